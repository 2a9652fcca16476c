package config

import (
	"fmt"
	"reflect"
)

// fileSuffix turns a secret's key into the key that names a file holding it.
const fileSuffix = "_file"

// A table is one [section], or one entry of a [[list]] such as clients[0].
type table struct {
	name  string
	value reflect.Value
}

// A setting is one key of a table, with the field that holds its value.
type setting struct {
	table, name string
	tag         reflect.StructTag
	value       reflect.Value
}

func (s setting) key() string    { return s.table + "." + s.name }
func (s setting) isSecret() bool { return s.tag.Get("secret") != "" }
func (s setting) fileOnly() bool { return s.tag.Get("secret") == "file" }

// names returns the keys that can set s.
func (s setting) names() []string {
	if s.isSecret() {
		return []string{s.name, s.name + fileSuffix}
	}
	return []string{s.name}
}

func (t table) settings() []setting {
	var all []setting
	for field, value := range t.value.Fields() {
		if name := field.Tag.Get("key"); name != "" {
			all = append(all, setting{table: t.name, name: name, tag: field.Tag, value: value})
		}
	}
	return all
}

func (t table) isList() bool { return t.value.Kind() == reflect.Slice }

func (t table) entry(i int) table {
	return table{name: entryName(t.name, i), value: t.value.Index(i)}
}

// grow adds an empty entry to a list and returns it.
func (t table) grow() table {
	t.value.Set(reflect.Append(t.value, reflect.Zero(t.value.Type().Elem())))
	return t.entry(t.value.Len() - 1)
}

func entryName(list string, i int) string { return fmt.Sprintf("%s[%d]", list, i) }

// sections returns the top level of c: its tables and its lists of tables.
func (c *Config) sections() []table {
	var all []table
	for _, s := range (table{value: reflect.ValueOf(c).Elem()}).settings() {
		all = append(all, table{name: s.name, value: s.value})
	}
	return all
}

// settings returns every key of every section and list entry that c has.
func (c *Config) settings() []setting {
	var all []setting
	for _, section := range c.sections() {
		if !section.isList() {
			all = append(all, section.settings()...)
			continue
		}
		for i := range section.value.Len() {
			all = append(all, section.entry(i).settings()...)
		}
	}
	return all
}

// schema returns every key there is, with one entry standing for each list.
func schema() []setting {
	c := &Config{}
	for _, section := range c.sections() {
		if section.isList() {
			section.grow()
		}
	}
	return c.settings()
}

// Default returns the settings that hold where the operator sets nothing. It
// lacks the required keys, so it does not pass Validate as it is.
func Default() *Config {
	c := &Config{}
	fillDefaults(c.settings())
	return c
}

func fillDefaults(settings []setting) {
	for _, s := range settings {
		text, ok := s.tag.Lookup("default")
		if !ok || !s.value.IsZero() {
			continue
		}
		if err := assignText(s.value, text); err != nil {
			panic(fmt.Sprintf("config: the default of %s %v", s.key(), err))
		}
	}
}

func (c *Config) fillEntryDefaults() {
	for _, section := range c.sections() {
		for i := 0; section.isList() && i < section.value.Len(); i++ {
			fillDefaults(section.entry(i).settings())
		}
	}
}
