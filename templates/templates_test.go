package templates

import (
	"bytes"
	"os"
	"path/filepath"
	"reflect"
	"testing"
)

const markup = `javascript:"'><script>alert(1)</script>`

func render(t *testing.T, site Site, view View) (*Set, []byte) {
	t.Helper()
	set, err := New(site)
	if err != nil {
		t.Fatal(err)
	}
	page, err := set.Page(view)
	if err != nil {
		t.Fatal(err)
	}
	return set, page.HTML
}

// With -artifacts, the pages are kept to be looked at.
func TestEveryPageHasASampleThatRenders(t *testing.T) {
	set, _ := render(t, Site{}, Home{})
	for name, view := range Samples() {
		_, html := render(t, Site{Name: "example.org"}, view)
		if bytes.Contains(html, []byte("%!")) || bytes.Contains(html, []byte("ZgotmplZ")) {
			t.Errorf("%s is garbled: %s", name, html)
		}
		if err := os.WriteFile(filepath.Join(t.ArtifactDir(), name+".html"), html, 0o600); err != nil {
			t.Fatal(err)
		}
		delete(set.pages, view.file())
	}
	for file := range set.pages {
		t.Errorf("%s has no sample", file)
	}
}

// poisoned returns a copy with markup in each plain string that is set. Named string types hold only our own values.
func poisoned(value reflect.Value) reflect.Value {
	result := reflect.New(value.Type()).Elem()
	result.Set(value)
	switch {
	case value.Type() == reflect.TypeFor[string]() && value.Len() > 0:
		result.SetString(markup)
	case value.Kind() == reflect.Struct:
		for i := range value.NumField() {
			if field := value.Type().Field(i); field.IsExported() && field.Name != "Type" {
				result.Field(i).Set(poisoned(value.Field(i)))
			}
		}
	case value.Kind() == reflect.Slice:
		result.SetZero()
		for i := range value.Len() {
			result.Set(reflect.Append(result, poisoned(value.Index(i))))
		}
	case value.Kind() == reflect.Map:
		result.Set(reflect.MakeMap(value.Type()))
		for key, element := range value.Seq2() {
			result.SetMapIndex(poisoned(key), poisoned(element))
		}
	}
	return result
}

func TestMarkupInAnyFieldStaysText(t *testing.T) {
	for name, view := range Samples() {
		_, html := render(t, Site{Name: markup}, poisoned(reflect.ValueOf(view)).Interface().(View))
		for _, live := range []string{"<script>alert", `href="javascript:`, `action="javascript:`, `"'>`} {
			if bytes.Contains(html, []byte(live)) {
				t.Errorf("%s holds %s", name, live)
			}
		}
	}
}
