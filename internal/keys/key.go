package keys

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/base64"
	"fmt"
	"time"

	"github.com/go-jose/go-jose/v4"

	"keymaker/storage"
)

const tokenAlgorithm = "macaroon"

var algorithms = []string{tokenAlgorithm, string(jose.RS256), string(jose.ES256)}

// key is an opened key: a secret for macaroons, or a private JWK for ID tokens.
type key struct {
	id        uint32
	algorithm string
	activeAt  time.Time
	secret    []byte
	jwk       jose.JSONWebKey
}

// generate makes one key of each algorithm, numbered from firstID.
func generate(master *Master, firstID int64, now, activeAt time.Time) ([]storage.Key, error) {
	var rows []storage.Key
	for i, algorithm := range algorithms {
		material, err := newMaterial(algorithm)
		if err != nil {
			return nil, fmt.Errorf("make a %s key: %w", algorithm, err)
		}
		row := storage.Key{ID: firstID + int64(i), Algorithm: algorithm, CreatedAt: storage.At(now), ActiveAt: storage.At(activeAt)}
		row.Sealed = master.Seal(purposeOf(row), material)
		rows = append(rows, row)
	}
	return rows, nil
}

func newMaterial(algorithm string) ([]byte, error) {
	var private crypto.Signer
	var err error
	switch algorithm {
	case string(jose.RS256):
		private, err = rsa.GenerateKey(rand.Reader, 2048)
	case string(jose.ES256):
		private, err = ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	default:
		secret := make([]byte, 32)
		_, err = rand.Read(secret)
		return secret, err
	}
	if err != nil {
		return nil, err
	}
	return x509.MarshalPKCS8PrivateKey(private)
}

func open(master *Master, row storage.Key) (key, error) {
	material, err := master.Open(purposeOf(row), row.Sealed)
	if err != nil {
		return key{}, ErrWrongMaster
	}
	opened := key{id: uint32(row.ID), algorithm: row.Algorithm, activeAt: row.ActiveAt.Time()}
	if row.Algorithm == tokenAlgorithm {
		opened.secret = material
		return opened, nil
	}
	private, err := x509.ParsePKCS8PrivateKey(material)
	if err != nil {
		return key{}, fmt.Errorf("read key %d: %w", row.ID, err)
	}
	opened.jwk = jose.JSONWebKey{Key: private, Algorithm: row.Algorithm, Use: "sig"}
	thumbprint, err := opened.jwk.Thumbprint(crypto.SHA256)
	if err != nil {
		return key{}, fmt.Errorf("name key %d: %w", row.ID, err)
	}
	opened.jwk.KeyID = base64.RawURLEncoding.EncodeToString(thumbprint)
	return opened, nil
}

func purposeOf(row storage.Key) string { return fmt.Sprintf("key %d %s", row.ID, row.Algorithm) }
