package config

import (
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// loadExample loads config.example.toml, changed by edit.
func loadExample(t *testing.T, edit func(string) string) (*Config, []string) {
	t.Helper()
	text, err := os.ReadFile("../../config.example.toml")
	if err != nil {
		t.Fatal(err)
	}
	edited := edit(string(text))
	file := install(t, edited)
	write(t, filepath.Join(filepath.Dir(file), "homeserver.secret"), sharedSecret)
	return mustLoad(t, file), strings.Split(edited, "\n")
}

func TestTheExampleLoadsAsItIs(t *testing.T) {
	c, _ := loadExample(t, func(text string) string { return text })
	equal(t, "tokens", c.Tokens, Default().Tokens)
}

func TestTheExampleExplainsEveryKeyAndShowsItsDefault(t *testing.T) {
	commentedOut := regexp.MustCompile(`(?m)^#([a-z\[])`)
	c, lines := loadExample(t, func(text string) string { return commentedOut.ReplaceAllString(text, "$1") })
	required := []string{"server.issuer", "keys.master_secret", "homeserver.name", "homeserver.secret"}
	defaults := schema()
	fillDefaults(defaults)
	if len(c.settings()) != len(defaults) {
		t.Fatal("the example must have one entry in each list")
	}
	for i, s := range c.settings() {
		number, err := strconv.Atoi(strings.TrimPrefix(c.origins[s.key()], c.file+":"))
		if err != nil {
			t.Errorf("%s is not in the example", s.key())
			continue
		}
		if !strings.HasPrefix(lines[number-2], "# ") {
			t.Errorf("%s has no comment above it", s.key())
		}
		if s.tag.Get("path") != "" {
			s.value.SetString(filepath.Base(s.value.String()))
		}
		if strings.HasSuffix(lines[number-1], "# example") || slices.Contains(required, s.key()) {
			if !defaults[i].value.IsZero() {
				t.Errorf("%s has a default, which the example does not show", s.key())
			}
		} else if s.value.Kind() != reflect.Slice || s.value.Len()+defaults[i].value.Len() > 0 {
			equal(t, s.key(), s.value.Interface(), defaults[i].value.Interface())
		}
	}
}

func TestNoTwoKeysShareAVariable(t *testing.T) {
	seen := map[string]bool{}
	for _, s := range schema() {
		for _, name := range s.names() {
			variable := variableName(s.table + "." + name)
			if seen[variable] || foreignVariable.MatchString(variable+"=x") {
				t.Errorf("%s is taken", variable)
			}
			seen[variable] = true
		}
	}
}
