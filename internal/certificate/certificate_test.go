package certificate_test

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"keymaker/internal/certificate"
)

// issue writes a new pair, as a Windows editor would save it.
func issue(t *testing.T, files certificate.Files) {
	public, private, keyErr := ed25519.GenerateKey(rand.Reader)
	leaf, leafErr := x509.CreateCertificate(rand.Reader, &x509.Certificate{}, &x509.Certificate{}, public, private)
	key, encodeErr := x509.MarshalPKCS8PrivateKey(private)
	write := func(name, kind string, der []byte) error {
		text := string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}))
		return os.WriteFile(name, []byte("\uFEFF"+strings.ReplaceAll(text, "\n", "\r\n")), 0o600)
	}
	if err := errors.Join(keyErr, leafErr, encodeErr, write(files.Certificate, "CERTIFICATE", leaf), write(files.Key, "PRIVATE KEY", key)); err != nil {
		t.Fatal(err)
	}
}

func TestARenewalIsPickedUpOnlyOnceItIsWhole(t *testing.T) {
	folder, log := t.TempDir(), &strings.Builder{}
	files := certificate.Files{Certificate: filepath.Join(folder, "chain"), Key: filepath.Join(folder, "key")}
	if _, err := files.ServerConfig(slog.Default()); err == nil {
		t.Fatal("missing files were accepted")
	}
	issue(t, files)
	settings, err := files.ServerConfig(slog.New(slog.NewTextHandler(log, nil)))
	if err != nil {
		t.Fatal(err)
	}
	servesTheFile := func() error {
		server, client := net.Pipe()
		defer client.Close()
		go func() { _ = tls.Server(server, settings).Handshake() }()
		return tls.Client(client, files.PinnedConfig()).HandshakeContext(t.Context())
	}
	served := func() *tls.Certificate {
		pair, _ := settings.GetCertificate(nil)
		return pair
	}
	first := served()
	issue(t, certificate.Files{Certificate: files.Certificate, Key: filepath.Join(folder, "elsewhere")})
	if during, again := served(), served(); during != first || again != first || strings.Count(log.String(), "\n") != 1 {
		t.Errorf("half a renewal must keep the old pair, and warn once: %s", log)
	}
	if files.PinnedConfig().VerifyConnection(tls.ConnectionState{PeerCertificates: []*x509.Certificate{first.Leaf}}) == nil {
		t.Error("the pin accepts a certificate that is not in the file")
	}
	issue(t, files)
	if err := servesTheFile(); err != nil {
		t.Errorf("after the renewal: %v", err)
	}
}
