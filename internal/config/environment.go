package config

import (
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"
)

const (
	variablePrefix = "KEYMAKER_"
	configVariable = variablePrefix + "CONFIG"
)

// foreignVariable matches NAME=value pairs that share our prefix and are not
// settings: the test suite's, and those that Kubernetes makes for a service
// whose name starts with "keymaker".
var foreignVariable = regexp.MustCompile(`^KEYMAKER_(CONFIG=|TEST_|(\w+_)?(` +
	`SERVICE_(HOST|PORT\w*)=|PORT_\d+_(TCP|UDP|SCTP)\w*=|PORT=(tcp|udp|sctp)://))`)

// readEnvironment returns our variables. An empty one counts as unset, since
// Compose files pass on variables that nobody defined.
func readEnvironment() map[string]string {
	variables := map[string]string{}
	for _, pair := range os.Environ() {
		name, value, _ := strings.Cut(pair, "=")
		value = strings.TrimSpace(value)
		if strings.HasPrefix(name, variablePrefix) && value != "" && !foreignVariable.MatchString(pair) {
			variables[name] = value
		}
	}
	return variables
}

// variableName turns "clients[0].id" into KEYMAKER_CLIENTS_0_ID.
func variableName(key string) string {
	return variablePrefix + strings.ToUpper(strings.NewReplacer(".", "_", "[", "_", "]", "").Replace(key))
}

func (l *loader) applyEnvironment(variables map[string]string) {
	names := slices.Sorted(maps.Keys(variables))
	l.addEntries(names)
	for _, s := range l.settings() {
		l.applyVariable(s, variables)
	}
	var known []string
	for _, s := range append(l.settings(), schema()...) {
		for _, name := range s.names() {
			known = append(known, variableName(s.table+"."+name))
		}
	}
	for _, name := range names {
		if !slices.Contains(known, name) {
			l.unknownVariable(name, known)
		}
	}
}

// addEntries lengthens each list while variables describe its next entry.
func (l *loader) addEntries(names []string) {
	for _, list := range l.sections() {
		for list.isList() {
			next := entryName(list.name, list.value.Len())
			prefix := variableName(next) + "_"
			if !slices.ContainsFunc(names, func(name string) bool { return strings.HasPrefix(name, prefix) }) {
				break
			}
			list.grow()
			l.origins[next] = prefix + "*"
		}
	}
}

func (l *loader) applyVariable(s setting, variables map[string]string) {
	name, fileName := variableName(s.key()), variableName(s.key()+fileSuffix)
	text, direct := variables[name]
	path, fromFile := variables[fileName]
	fromFile = fromFile && s.isSecret()
	if direct {
		l.origins[s.key()] = name
	}
	switch {
	case direct && fromFile:
		l.addf(s.key(), "is also set by %s: unset one of the two", fileName)
	case direct:
		delete(l.secretFiles, s.key())
		if err := assignText(s.value, text); err != nil {
			l.addf(s.key(), "%v", err)
		}
	case fromFile:
		l.origins[s.key()+fileSuffix] = fileName
		l.secretFiles[s.key()] = path
	}
}

var entryVariable = regexp.MustCompile(`_\d+_`)

func (l *loader) unknownVariable(name string, known []string) {
	advice := "did you mean " + nearest(name, known) + "?"
	if entryVariable.MatchString(name) {
		advice += " A list's entries count from 0, without gaps"
	}
	l.origins[name] = "environment"
	l.addf(name, "unknown variable: %s", advice)
}
