package macaroon

import (
	"bytes"
	"crypto/hmac"
	"crypto/sha256"
	"math/rand/v2"
	"testing"
)

func TestALinkIsTheStandardHMACAtEveryLength(t *testing.T) {
	random := rand.NewChaCha8([32]byte{})
	for length := range 600 {
		var key [sha256.Size]byte
		message := make([]byte, length)
		_, _ = random.Read(key[:])
		_, _ = random.Read(message)
		standard := hmac.New(sha256.New, key[:])
		standard.Write(message)
		if got := link(key, message); !bytes.Equal(got[:], standard.Sum(nil)) {
			t.Fatalf("the HMAC of %d bytes differs", length)
		}
	}
}
