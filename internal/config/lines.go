package config

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"
)

// A lineIndex notes the line of each table and key, which the decoder forgets.
type lineIndex struct {
	file    string
	parser  unstable.Parser
	origins map[string]string
	entries map[string]int // how many entries each [[list]] has so far
}

// keyOrigins maps each key of a valid TOML text to its "file:line".
func keyOrigins(file, text string) map[string]string {
	index := lineIndex{file: file, origins: map[string]string{}, entries: map[string]int{}}
	index.parser.Reset([]byte(text))
	current := ""
	for index.parser.NextExpression() {
		node := index.parser.Expression()
		if node.Kind == unstable.KeyValue {
			index.addValue(index.addKey(current, node), node.Value())
		} else {
			current = index.addKey("", node)
		}
	}
	return index.origins
}

// addKey notes each part of a dotted key, and returns its full name.
func (x *lineIndex) addKey(name string, node *unstable.Node) string {
	for parts := node.Key(); parts.Next(); {
		part := parts.Node()
		name = strings.TrimPrefix(name+"."+string(part.Data), ".")
		x.note(name, part)
		if node.Kind == unstable.ArrayTable && parts.IsLast() {
			x.entries[name]++
		}
		if count := x.entries[name]; count > 0 {
			name = entryName(name, count-1)
			x.note(name, part)
		}
	}
	return name
}

func (x *lineIndex) addValue(name string, node *unstable.Node) {
	for i, children := 0, node.Children(); children.Next(); i++ {
		child := children.Node()
		if node.Kind == unstable.InlineTable {
			x.addValue(x.addKey(name, child), child.Value())
		} else {
			x.addValue(entryName(name, i), child)
		}
	}
}

func (x *lineIndex) note(name string, at *unstable.Node) {
	if _, seen := x.origins[name]; !seen {
		x.origins[name] = fmt.Sprintf("%s:%d", x.file, x.parser.Shape(at.Raw).Start.Line)
	}
}

var assignment = regexp.MustCompile(`^\s*(?:\w+\.)*([a-z_]+)\s*[=:]`)

// syntaxError explains text that is not TOML. The parser's own words can quote
// the value, so they are left out on a line that sets a secret.
func syntaxError(file, text string, err error) error {
	decodeErr, ok := errors.AsType[*toml.DecodeError](err)
	if !ok {
		return fmt.Errorf("%s: not valid TOML: %w", file, err)
	}
	row, _ := decodeErr.Position()
	lines := strings.Split(text, "\n")
	line := lines[min(max(row, 1), len(lines))-1]
	where := fmt.Sprintf("%s:%d", file, row)
	cause := strings.TrimPrefix(decodeErr.Error(), "toml: ")
	fix := `write key = "value", with text in straight double quotes, and close every quote and bracket`
	switch {
	case strings.Contains(cause, "already"):
		fix = "keep one of the two, or merge them"
	case strings.Contains(cause, "UTF-8"):
		fix = "save the file as UTF-8"
	case strings.ContainsRune(line, '\u00a0'):
		fix = "the line holds a no-break space, as text copied from a web page may; type a plain space instead"
	case strings.HasPrefix(line, "```"):
		fix = "remove the Markdown fence"
	case strings.Contains(line, `\`):
		fix = "put text that holds a backslash in 'single quotes'"
	}
	if match := assignment.FindStringSubmatch(line); match != nil {
		where += ": " + match[1]
		if slices.ContainsFunc(schema(), func(s setting) bool { return s.isSecret() && s.name == match[1] }) {
			return fmt.Errorf("%s: not valid TOML: %s", where, fix)
		}
	}
	return fmt.Errorf("%s: not valid TOML (%s): %s", where, cause, fix)
}
