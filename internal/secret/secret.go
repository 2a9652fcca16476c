// Package secret makes unguessable strings, and the digests that are stored in their place.
package secret

import (
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"math/big"
)

// New returns 26 letters and digits that hold 130 random bits.
func New() string { return rand.Text() }

// From returns length random characters of an ASCII alphabet, for codes that people type.
func From(alphabet string, length int) string {
	text := make([]byte, length)
	for i := range text {
		// The system's source of randomness never returns an error: it ends the program instead.
		n, _ := rand.Int(rand.Reader, big.NewInt(int64(len(alphabet))))
		text[i] = alphabet[n.Int64()]
	}
	return string(text)
}

// Hash returns the digest under which a random secret is stored. It is too quick for a password.
func Hash(secret string) []byte {
	sum := sha256.Sum256([]byte(secret))
	return sum[:]
}

// Matches reports, in constant time, whether hash is the digest of secret.
func Matches(secret string, hash []byte) bool {
	return subtle.ConstantTimeCompare(Hash(secret), hash) == 1
}
