package templates

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/nicksnyder/go-i18n/v2/i18n"
	"golang.org/x/text/language"
)

// English has no catalogue: a message's ID is its English text.
const english = "en"

// maxPreferences is how much of a list of languages is read.
const maxPreferences = 256

// Languages lists the languages that there is text in.
func Languages() []string { return []string{english, "de", "fr", "es"} }

// FirstLanguage returns the first that we have of some BCP 47 tags, or "".
func FirstLanguage(tags ...string) string {
	for _, tag := range tags {
		base, _, _ := strings.Cut(strings.ReplaceAll(strings.ToLower(strings.TrimSpace(tag)), "_", "-"), "-")
		if slices.Contains(Languages(), base) {
			return base
		}
	}
	return ""
}

type preferencesKey struct{}

// WithLanguages notes what the reader of any page or message prefers, in the form of Accept-Language.
func WithLanguages(ctx context.Context, preferences string) context.Context {
	return context.WithValue(ctx, preferencesKey{}, preferences)
}

// preferredLanguage reads each entry by itself, so that a malformed one does not spoil the rest.
func preferredLanguage(ctx context.Context) (best string) {
	preferences, _ := ctx.Value(preferencesKey{}).(string)
	var bestWeight float32
	for entry := range strings.SplitSeq(preferences[:min(len(preferences), maxPreferences)], ",") {
		tags, weights, err := language.ParseAcceptLanguage(entry)
		if err != nil || len(tags) == 0 || weights[0] <= bestWeight {
			continue
		}
		if known := FirstLanguage(tags[0].String()); known != "" {
			best, bestWeight = known, weights[0]
		}
	}
	return best
}

// catalogue gives a message in one language, or in English if it lacks it.
type catalogue func(Text) string

func loadCatalogue(code string) (catalogue, error) {
	if code == english {
		return func(text Text) string { return string(text) }, nil
	}
	translations, err := readTranslations(code)
	if err != nil {
		return nil, err
	}
	// go-i18n's own loader would take a message such as "Description" for one of its keywords.
	messages := make([]*i18n.Message, 0, len(translations))
	for id, translation := range translations {
		messages = append(messages, &i18n.Message{ID: id, Other: translation})
	}
	tag := language.Make(code)
	bundle := i18n.NewBundle(tag)
	if err := bundle.AddMessages(tag, messages...); err != nil {
		return nil, err
	}
	localizer := i18n.NewLocalizer(bundle, code)
	return func(text Text) string {
		if translation, err := localizer.Localize(&i18n.LocalizeConfig{MessageID: string(text)}); err == nil {
			return translation
		}
		return string(text)
	}, nil
}

func readTranslations(code string) (translations map[string]string, err error) {
	data, err := files.ReadFile("locales/" + code + ".json")
	if err == nil {
		err = json.Unmarshal(data, &translations)
	}
	if err != nil {
		return nil, fmt.Errorf("read the catalogue %q: %w", code, err)
	}
	return translations, nil
}

// format fills in a message. A value that is itself a message is translated too.
func (c catalogue) format(text Text, values ...any) string {
	values = slices.Clone(values)
	for i, value := range values {
		if inner, isText := value.(Text); isText {
			values[i] = c(inner)
		}
	}
	return fmt.Sprintf(c(text), values...)
}
