// Package keys owns the master secret and all that rests on it: derived keys, sealed values,
// and the ring of keys that sign tokens and ID tokens.
package keys

import (
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"

	"golang.org/x/crypto/chacha20poly1305"
)

// MinMasterLength is the length of the shortest master secret.
const MinMasterLength = 32

// Master derives every other key from the operator's one secret.
type Master struct {
	sealer    cipher.AEAD
	digestKey []byte
}

// NewMaster derives the keys.
func NewMaster(secret string) (*Master, error) {
	if len(secret) < MinMasterLength {
		return nil, fmt.Errorf("the master secret needs %d characters or more", MinMasterLength)
	}
	sealKey, sealErr := hkdf.Key(sha256.New, []byte(secret), nil, "keymaker seal", chacha20poly1305.KeySize)
	digestKey, digestErr := hkdf.Key(sha256.New, []byte(secret), nil, "keymaker digest", sha256.Size)
	sealer, cipherErr := chacha20poly1305.NewX(sealKey)
	if err := errors.Join(sealErr, digestErr, cipherErr); err != nil {
		return nil, fmt.Errorf("derive keys: %w", err)
	}
	return &Master{sealer: sealer, digestKey: digestKey}, nil
}

// Seal encrypts a value. It opens only for the same purpose, so that it cannot be moved to another row.
func (m *Master) Seal(purpose string, value []byte) []byte {
	nonce := make([]byte, m.sealer.NonceSize())
	_, _ = rand.Read(nonce) // never fails
	return m.sealer.Seal(nonce, nonce, value, []byte(purpose))
}

// Open decrypts what Seal made.
func (m *Master) Open(purpose string, sealed []byte) ([]byte, error) {
	size := m.sealer.NonceSize()
	if len(sealed) < size {
		return nil, errors.New("a sealed value is cut short")
	}
	value, err := m.sealer.Open(nil, sealed[:size], sealed[size:], []byte(purpose))
	if err != nil {
		return nil, fmt.Errorf("open a sealed value: %w", err)
	}
	return value, nil
}

// Digest is a keyed hash, for values so short that a plain hash of them could be searched.
func (m *Master) Digest(purpose, value string) []byte {
	mac := hmac.New(sha256.New, m.digestKey)
	mac.Write([]byte(purpose + "\x00" + value))
	return mac.Sum(nil)
}
