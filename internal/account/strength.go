package account

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/trustelem/zxcvbn/frequency"
	"golang.org/x/text/unicode/norm"
)

const (
	minPassword = 8
	// Digits alone are mostly dates and phone numbers.
	minDigitsOnly = 12
	// This many digits or signs around a known word add too little.
	maxDecoration = 5
	minDistinct   = 5
)

var (
	runs     = []string{"abcdefghijklmnopqrstuvwxyz", "01234567890123456789", "qwertyuiopasdfghjklzxcvbnm", "qwertzuiopasdfghjklyxcvbnm", "azertyuiopqsdfghjklmwxcvbn"}
	disguise = strings.NewReplacer("4", "a", "@", "a", "3", "e", "1", "i", "!", "i", "0", "o", "5", "s", "$", "s", "7", "t")
)

// guessable applies NIST SP 800-63B, section 5.1.1.2: it refuses what is short, repetitive, a run of keys, a common
// password, or one word or name with little around it. It uses zxcvbn's lists but not its matcher,
// whose index would hold 10 MB from the start, a quarter of all that the server may idle in.
func guessable(password string, context ...string) bool {
	text := strings.ToLower(norm.NFKC.String(password))
	length := utf8.RuneCountInString(text)
	if length < minPassword || len(slices.Compact(slices.Sorted(slices.Values([]rune(text))))) < minDistinct ||
		(length < minDigitsOnly && strings.Trim(text, "0123456789-./ ") == "") {
		return true
	}
	forms := []string{text}
	if core := strings.TrimFunc(text, func(r rune) bool { return !unicode.IsLetter(r) }); length-utf8.RuneCountInString(core) <= maxDecoration {
		forms = append(forms, core)
	}
	return slices.ContainsFunc(forms, func(form string) bool {
		// A text that repeats itself is as good as one round of it.
		form = form[:strings.Index((form + form)[1:], form)+1]
		return len(form) <= 3 || isKnown(form, context) || isKnown(disguise.Replace(form), context)
	})
}

func isKnown(word string, context []string) bool {
	reversed := []rune(word)
	slices.Reverse(reversed)
	if slices.ContainsFunc(runs, func(run string) bool { return strings.Contains(run, word) || strings.Contains(run, string(reversed)) }) ||
		slices.ContainsFunc(context, func(name string) bool { return strings.EqualFold(name, word) }) {
		return true
	}
	for _, list := range frequency.FrequencyLists {
		if slices.Contains(list, word) || slices.Contains(list, string(reversed)) {
			return true
		}
	}
	return false
}
