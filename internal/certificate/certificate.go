// Package certificate serves TLS from a pair of files, and follows them when they are renewed.
package certificate

import (
	"bytes"
	"crypto/tls"
	"encoding/pem"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"sync"
)

// Files is a certificate chain and its key, in PEM.
type Files struct{ Certificate, Key string }

// ServerConfig reads the files now, and again at each handshake, of which that is a small part.
// While they are unreadable or do not match, as in the middle of a renewal, the last good pair serves.
func (f Files) ServerConfig(log *slog.Logger) (*tls.Config, error) {
	follower := &follower{files: f, log: log}
	if err := follower.reload(); err != nil {
		return nil, err
	}
	return &tls.Config{MinVersion: tls.VersionTLS12, NextProtos: []string{"h2", "http/1.1"}, GetCertificate: follower.get}, nil
}

// PinnedConfig is for reaching our own listener by its address, which the certificate seldom names.
// It accepts the certificate in the file and no other.
func (f Files) PinnedConfig() *tls.Config {
	return &tls.Config{MinVersion: tls.VersionTLS12, InsecureSkipVerify: true, VerifyConnection: func(state tls.ConnectionState) error {
		rest, err := read(f.Certificate)
		if err != nil {
			return err
		}
		for block, rest := pem.Decode(rest); block != nil; block, rest = pem.Decode(rest) {
			if bytes.Equal(block.Bytes, state.PeerCertificates[0].Raw) {
				return nil
			}
		}
		return fmt.Errorf("the server's certificate is not the one in %s", f.Certificate)
	}}
}

type follower struct {
	files Files
	log   *slog.Logger

	mutex      sync.Mutex
	chain, key []byte
	current    *tls.Certificate
	failing    bool
}

func (f *follower) get(*tls.ClientHelloInfo) (*tls.Certificate, error) {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	err := f.reload()
	if err != nil && !f.failing {
		f.log.Warn("the TLS files cannot be used, so the previous certificate still serves", "error", err)
	}
	f.failing = err != nil
	return f.current, nil
}

func (f *follower) reload() error {
	chain, chainErr := read(f.files.Certificate)
	key, keyErr := read(f.files.Key)
	if err := errors.Join(chainErr, keyErr); err != nil {
		return err
	}
	if f.current != nil && bytes.Equal(chain, f.chain) && bytes.Equal(key, f.key) {
		return nil
	}
	pair, err := tls.X509KeyPair(chain, key)
	if err == nil {
		f.chain, f.key, f.current = chain, key, &pair
	}
	return err
}

func read(name string) ([]byte, error) {
	data, err := os.ReadFile(name)
	return bytes.TrimPrefix(data, []byte("\uFEFF")), err
}
