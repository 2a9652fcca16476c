package templates

import (
	"fmt"
	"html/template"
)

// Text is a message for users, in English, with a %s for each value.
type Text string

// functions is what templates may call. All text for users passes through t or rich.
func functions(site Site) template.FuncMap {
	return template.FuncMap{
		"t": func(text Text, values ...any) string { return fmt.Sprintf(string(text), values...) },
		// rich sets each value in bold, and apart from the direction of the text around it.
		"rich": func(text Text, values ...string) template.HTML {
			marked := make([]any, len(values))
			for i, value := range values {
				marked[i] = "<b><bdi>" + template.HTMLEscapeString(value) + "</bdi></b>"
			}
			return template.HTML(fmt.Sprintf(template.HTMLEscapeString(string(text)), marked...))
		},
		"say":    func(phrase Phrase) string { return fmt.Sprintf(string(phrase.Text), phrase.Values...) },
		"isForm": IsForm,
		"path":   func(path string) string { return site.Prefix + path },
		"url":    func(path string) string { return site.Origin + site.Prefix + path },
	}
}
