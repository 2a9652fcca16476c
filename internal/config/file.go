package config

import (
	"maps"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"
)

// applyFile returns an error only for text that is not TOML; it reports the rest.
func (l *loader) applyFile(text string) error {
	var document map[string]any
	if err := toml.Unmarshal([]byte(text), &document); err != nil {
		return syntaxError(l.file, text, err)
	}
	l.origins = keyOrigins(l.file, text)
	var known []string
	for _, section := range l.sections() {
		known = append(known, section.name)
		if raw, ok := document[section.name]; ok {
			l.applySection(section, raw)
			delete(document, section.name)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(document)) {
		if _, isTable := document[name].(map[string]any); !isTable && len(homesOf(name)) > 0 {
			l.addf(name, "stands outside any section: move it under %s", strings.Join(homesOf(name), " or "))
			continue
		}
		l.addf(name, "unknown section: did you mean %s?", header(nearest(name, known)))
	}
	return nil
}

func (l *loader) applySection(section table, raw any) {
	if !section.isList() {
		l.applyTable(section, raw)
		return
	}
	entries, ok := raw.([]any)
	if !ok {
		l.addf(section.name, "is a list: start each entry with %s", header(section.name))
	}
	for _, entry := range entries {
		l.applyTable(section.grow(), entry)
	}
}

func (l *loader) applyTable(t table, raw any) {
	values, ok := raw.(map[string]any)
	if !ok {
		l.addf(t.name, "is a section: write %s on a line of its own, with its keys below", header(t.name))
		return
	}
	var known []string
	for _, s := range t.settings() {
		known = append(known, s.names()...)
		l.applySetting(s, values)
	}
	for _, name := range slices.Sorted(maps.Keys(values)) {
		if slices.Contains(known, name) {
			continue
		}
		advice := "did you mean " + nearest(name, known) + "?"
		if homes := homesOf(name); len(homes) > 0 {
			advice += " If not, move it under " + strings.Join(homes, " or ")
		}
		l.addf(t.name+"."+name, "unknown key: %s", advice)
	}
}

func (l *loader) applySetting(s setting, values map[string]any) {
	raw, inline := values[s.name]
	rawPath, fromFile := values[s.name+fileSuffix]
	fromFile = fromFile && s.isSecret()
	switch {
	case inline && s.fileOnly():
		l.addf(s.key(), "may not stand in the config file: put it in a file of its own and name that in %s%s, or set %s",
			s.name, fileSuffix, variableName(s.key()))
	case inline && fromFile:
		l.addf(s.key(), "is also set by %s%s: remove one of the two", s.name, fileSuffix)
	case inline:
		if err := assign(s.value, raw); err != nil {
			l.addf(s.key(), "%v", err)
		}
	case fromFile:
		path, err := toString(rawPath)
		if err != nil {
			l.addf(s.key()+fileSuffix, "%v", err)
			return
		}
		l.secretFiles[s.key()] = path
	}
}

// homesOf returns the headers of the sections that have a key of this name.
func homesOf(name string) []string {
	var homes []string
	for _, s := range schema() {
		if slices.Contains(s.names(), name) {
			homes = append(homes, header(s.table))
		}
	}
	return homes
}

// header returns the line that starts a table: [server], or [[clients]].
func header(name string) string {
	name, _, _ = strings.Cut(name, "[")
	for _, section := range new(Config).sections() {
		if section.name == name && section.isList() {
			return "[[" + name + "]]"
		}
	}
	return "[" + name + "]"
}
