//go:build e2e

package harness

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"net/http/httptest"
	"testing"
)

// loopbackCertificate is the standard library's test certificate for 127.0.0.1.
var loopbackCertificate = func() tls.Certificate {
	server := httptest.NewTLSServer(nil)
	defer server.Close()
	certificate := server.TLS.Certificates[0]
	certificate.Leaf = server.Certificate()
	return certificate
}()

func trustLoopback() *tls.Config {
	roots := x509.NewCertPool()
	roots.AddCert(loopbackCertificate.Leaf)
	return &tls.Config{RootCAs: roots}
}

// WriteCertificate saves a certificate for 127.0.0.1 that HTTP trusts, and its key, as PEM.
func WriteCertificate(t testing.TB) (certificateFile, keyFile string) {
	t.Helper()
	key, err := x509.MarshalPKCS8PrivateKey(loopbackCertificate.PrivateKey)
	Must(t, err)
	write := func(kind string, der []byte) string {
		return WriteFile(t, t.TempDir(), "tls.pem", string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der})))
	}
	return write("CERTIFICATE", loopbackCertificate.Leaf.Raw), write("PRIVATE KEY", key)
}
