package templates

import (
	"fmt"
	"html/template"
)

// Text is a message for users, in English, with a %s for each value. It is also the message's ID in each catalogue.
type Text string

// functions is what templates may call. All text for users passes through t, rich or say.
func (s *Set) functions(words catalogue) template.FuncMap {
	site := s.site
	return template.FuncMap{
		"t": words.format,
		// rich sets each value in bold, and apart from the direction of the text around it.
		"rich": func(text Text, values ...string) template.HTML {
			marked := make([]any, len(values))
			for i, value := range values {
				marked[i] = "<b><bdi>" + template.HTMLEscapeString(value) + "</bdi></b>"
			}
			return template.HTML(fmt.Sprintf(template.HTMLEscapeString(words(text)), marked...))
		},
		"say":      func(phrase Phrase) string { return words.format(phrase.Text, phrase.Values...) },
		"language": func() string { return s.language },
		"isForm":   IsForm,
		"path":     func(path string) string { return site.Prefix + path },
		"url":      func(path string) string { return site.Origin + site.Prefix + path },
	}
}
