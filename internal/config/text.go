package config

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const maxTextSize = 1 << 20

// ReadText reads up to 1 MiB of text as editors and shells save it: it follows
// and drops a byte order mark (UTF-8 or UTF-16), and turns every line end into \n.
func ReadText(r io.Reader) (string, error) {
	data, err := io.ReadAll(io.LimitReader(r, maxTextSize+1))
	if err != nil {
		return "", err
	}
	if len(data) > maxTextSize {
		return "", errors.New("it is larger than 1 MiB")
	}
	text, _, err := transform.String(unicode.BOMOverride(transform.Nop), string(data))
	return strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(text), err
}

func readText(path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer func() { _ = file.Close() }()
	return ReadText(file)
}

// readSecret sets s from a file. A path that cannot be read is not quoted: it
// may be the secret itself, put under the wrong key.
func (l *loader) readSecret(s setting, path string) {
	key := s.key() + fileSuffix
	l.origins[s.key()] = l.origins[key]
	text, err := readText(path)
	if err != nil {
		if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
			err = pathErr.Err
		}
		l.addf(key, "cannot read the file (%v): name a readable file that holds the secret; a relative path starts at %s", err, l.folder)
		return
	}
	if s.fileOnly() {
		if err := checkPrivate(path); err != nil {
			l.addf(key, "%v", err)
			return
		}
	}
	if text = strings.TrimSpace(text); text == "" {
		l.addf(key, "%s is empty: put the secret in it", path)
	}
	s.value.SetString(text)
}

// checkPrivate lets the file's group in, which is how Kubernetes shares a secret.
func checkPrivate(path string) error {
	info, err := os.Stat(path)
	if err != nil {
		return err
	}
	if info.Mode().Perm()&0o006 != 0 {
		return fmt.Errorf("the file is open to every user of this machine (mode %04o): run chmod 600 %s", info.Mode().Perm(), path)
	}
	return nil
}
