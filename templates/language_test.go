package templates

import (
	"bytes"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"testing"
	"unicode"
)

var placeholder = regexp.MustCompile(`%(\[\d+\])?[a-z]`)

// placeholders lists each verb with the number of the value that it takes.
func placeholders(message string) (found []string) {
	next := 1
	for _, match := range placeholder.FindAllString(message, -1) {
		_, _ = fmt.Sscanf(match, "%%[%d]", &next)
		found = append(found, fmt.Sprint(next, match[len(match)-1:]))
		next++
	}
	slices.Sort(found)
	return append(found, fmt.Sprint(strings.Count(message, "%")))
}

func TestEveryCatalogueHasExactlyTheMessagesInUse(t *testing.T) {
	used := map[string]bool{}
	note := func(message string) {
		if strings.ContainsFunc(placeholder.ReplaceAllString(message, ""), unicode.IsLetter) {
			used[message] = true
		}
	}
	goMessages(t, note)
	templateMessages(t, note)
	for _, code := range Languages()[1:] {
		translations := must(readTranslations(code))(t)
		for _, message := range slices.Sorted(maps.Keys(used)) {
			if translation := translations[message]; translation == "" {
				t.Errorf("%s.json lacks %q", code, message)
			} else if !slices.Equal(placeholders(message), placeholders(translation)) {
				t.Errorf("%s.json has other placeholders for %q", code, message)
			}
			delete(translations, message)
		}
		for message := range translations {
			t.Errorf("%s.json has the unused %q", code, message)
		}
	}
}

func TestTheReadersLanguageIsChosen(t *testing.T) {
	set := must(New(Site{Language: "es"}))(t)
	for preferences, want := range map[string]string{
		"": "es", "*": "es", "ja": "es", "de": "de", "DE-at": "de", "en-GB,de": "en", "ja, fr-CA;q=0.8, en;q=0.7": "fr",
		"en;q=0.2,de;q=0.9": "de", "de;q=0": "es", "!!,fr": "fr", strings.Repeat("ja,", 9999) + "de": "es",
	} {
		page := must(set.For(WithLanguages(t.Context(), preferences)).Page(Home{}))(t)
		if page.Language != want || !bytes.Contains(page.HTML, []byte(`<html lang="`+want+`">`)) {
			t.Errorf("%.40q gives %s, want %s", preferences, page.Language, want)
		}
	}
}

func TestEverySampleRendersInEveryLanguage(t *testing.T) {
	for _, code := range Languages() {
		set := must(New(Site{Language: code}))(t)
		for name, view := range Samples() {
			if html := must(set.Page(view))(t).HTML; bytes.Contains(html, []byte("%!")) {
				t.Errorf("%s is garbled in %s: %s", name, code, html)
			}
		}
		for name, letter := range SampleLetters() {
			mail := must(set.Mail(letter))(t)
			if strings.Contains(mail.Text, string(letter.Opening)) != (code == english) || !strings.Contains(mail.HTML, `lang="`+code+`"`) {
				t.Errorf("%s is not in %s: %s", name, code, mail.HTML)
			}
		}
	}
}
