package importer

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
)

const maxSettingsFile = 4 << 20

// Settings is Synapse's configuration.
type Settings struct {
	keys map[string]setting
}

type setting struct {
	file  string
	value *yaml.Node
}

// ReadSettings reads files and folders as Synapse does: a folder's *.yaml files count in the order of their names,
// and a later file replaces the whole of a top-level key.
func ReadSettings(paths ...string) (*Settings, error) {
	s := &Settings{keys: map[string]setting{}}
	for _, path := range paths {
		files := []string{path}
		if entries, err := os.ReadDir(path); err == nil {
			files = nil
			for _, entry := range entries {
				if !entry.IsDir() && strings.HasSuffix(entry.Name(), ".yaml") {
					files = append(files, filepath.Join(path, entry.Name()))
				}
			}
		}
		for _, file := range files {
			if err := s.read(file); err != nil {
				return nil, fmt.Errorf("%s: %w", file, err)
			}
		}
	}
	if s.ServerName() == "" {
		return nil, fmt.Errorf("%s has no server_name: give --synapse-config once for each file or folder that Synapse is started with", strings.Join(paths, ", "))
	}
	return s, nil
}

func (s *Settings) read(name string) error {
	file, err := os.Open(name)
	if err != nil {
		return errors.Unwrap(err)
	}
	defer file.Close()
	content, err := io.ReadAll(io.LimitReader(file, maxSettingsFile+1))
	if err != nil {
		return err
	}
	if len(content) > maxSettingsFile {
		return errors.New("it is over 4 MiB, and so hardly Synapse's configuration")
	}
	var document yaml.Node
	if err := yaml.Unmarshal(content, &document); err != nil && !utf8.Valid(content) {
		return fmt.Errorf("%w; save it as UTF-8", err)
	} else if err != nil || len(document.Content) == 0 {
		return err
	}
	root := document.Content[0]
	if root.Kind != yaml.MappingNode && root.Tag != "!!null" {
		return errors.New("it holds no YAML keys, and so is not Synapse's configuration")
	}
	for key, value := range entries(root) {
		s.keys[key] = setting{name, value}
	}
	return nil
}

// entries reads a mapping with its aliases and merges. Of a key that is given twice the last counts, as in Synapse.
func entries(node *yaml.Node) map[string]*yaml.Node {
	found, seen := map[string]*yaml.Node{}, map[*yaml.Node]bool{}
	var add func(node *yaml.Node)
	add = func(node *yaml.Node) {
		if node = resolve(node); seen[node] {
			return
		}
		seen[node] = true
		if node.Kind == yaml.SequenceNode {
			for _, merged := range slices.Backward(node.Content) {
				add(merged)
			}
			return
		}
		own := map[string]*yaml.Node{}
		for pair := range slices.Chunk(node.Content, 2) {
			if pair[0].Tag == "!!merge" {
				add(pair[1])
			} else {
				own[pair[0].Value] = resolve(pair[1])
			}
		}
		maps.Copy(found, own)
	}
	add(node)
	return found
}

func resolve(node *yaml.Node) *yaml.Node {
	switch {
	case node == nil:
		return &yaml.Node{Tag: "!!null"}
	case node.Alias != nil:
		return node.Alias
	}
	return node
}

// at follows a dotted path. What is missing is null.
func (s *Settings) at(path string) *yaml.Node {
	keys := strings.Split(path, ".")
	node := resolve(s.keys[keys[0]].value)
	for _, key := range keys[1:] {
		node = resolve(entries(node)[key])
	}
	return node
}

func textOf(node *yaml.Node) string {
	if node = resolve(node); node.Tag == "!!null" {
		return ""
	}
	return node.Value
}

// isOn reports whether Python would take a value as true.
func isOn(node *yaml.Node) bool {
	return len(node.Content) > 0 || !slices.Contains([]string{"", "false", "no", "off", "0"}, strings.ToLower(textOf(node)))
}

// ServerName is the name of the homeserver.
func (s *Settings) ServerName() string { return textOf(s.at("server_name")) }

func (s *Settings) pepper() string { return textOf(s.at("password_config.pepper")) }

// issuers gives the issuer of each OpenID provider, by the name under which Synapse stores its users.
func (s *Settings) issuers() map[string]string {
	issuers := map[string]string{}
	for _, node := range append(slices.Clone(s.at("oidc_providers").Content), s.at("oidc_config")) {
		provider, name := entries(node), "oidc"
		if id := textOf(provider["idp_id"]); id != "" && id != name {
			name += "-" + id
		}
		if issuer := textOf(provider["issuer"]); issuer != "" {
			issuers[name] = issuer
		}
	}
	return issuers
}
