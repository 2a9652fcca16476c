package config

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// DefaultFile is read from the working directory when nothing names a file.
const DefaultFile = "keymaker.toml"

// Path returns the config file to use: the given one, else the one that
// KEYMAKER_CONFIG names, else DefaultFile.
func Path(given string) string {
	if given != "" {
		return given
	}
	if named := strings.TrimSpace(os.Getenv(configVariable)); named != "" {
		return named
	}
	return DefaultFile
}

// Load reads the file that Path(path) names, lays the environment over it, and
// validates the result. When nothing names a file, the environment alone will do.
func Load(path string) (*Config, error) {
	file, variables := Path(path), readEnvironment()
	text, err := readText(file)
	switch {
	case errors.Is(err, fs.ErrNotExist) && path == "" && file == DefaultFile && len(variables) > 0:
		file = ""
	case errors.Is(err, fs.ErrNotExist):
		return nil, fmt.Errorf(`there is no config file %s: name yours with --config, or write one with "keymaker init"`, file)
	case err != nil:
		return nil, fmt.Errorf("cannot read the config file: %w", err)
	}
	c, err := parse(file, text, variables)
	if err != nil {
		return nil, err
	}
	if err := c.Validate(); err != nil {
		return nil, err
	}
	return c, nil
}

// A loader fills a Config from the file, then the environment, then secret files.
type loader struct {
	report
	folder      string
	secretFiles map[string]string // by the secret's key; read last, since a variable may override one
}

func parse(file, text string, variables map[string]string) (*Config, error) {
	folder, err := filepath.Abs(filepath.Dir(file))
	if err != nil {
		return nil, fmt.Errorf("cannot find the config file's folder: %w", err)
	}
	c := Default()
	c.file, c.origins = file, map[string]string{}
	l := loader{report: report{Config: c}, folder: folder, secretFiles: map[string]string{}}
	if err := l.applyFile(text); err != nil {
		return nil, err
	}
	l.applyEnvironment(variables)
	for _, s := range c.settings() {
		if path, ok := l.secretFiles[s.key()]; ok {
			l.readSecret(s, l.resolve(path))
		}
		if s.tag.Get("path") != "" && isFilePath(s.value.String()) {
			s.value.SetString(l.resolve(s.value.String()))
		}
	}
	return c, l.err()
}

func (l *loader) resolve(path string) string {
	if filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(l.folder, path)
}

// isFilePath tells a path from a URL or a driver's connection string.
func isFilePath(value string) bool {
	for _, mark := range []string{"://", ":memory:", "host=", "dbname="} {
		if strings.Contains(value, mark) {
			return false
		}
	}
	scheme, _, _ := strings.Cut(value, ":")
	return value != "" && scheme != "file" && scheme != "sqlite"
}
