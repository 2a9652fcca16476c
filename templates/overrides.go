package templates

import (
	"fmt"
	"io/fs"
	"maps"
	"path"
	"slices"
	"strings"
)

// Overrides holds the operator's templates, by their path under this folder.
type Overrides map[string]string

// Accepts reports whether a path names one of our templates, or a new part.
func (Overrides) Accepts(name string) bool {
	isPart, _ := path.Match(partFiles, name)
	_, err := fs.Stat(files, name)
	return isPart || (err == nil && !strings.HasPrefix(name, "locales/"))
}

func (o Overrides) source(name string) (string, error) {
	if source, overridden := o[name]; overridden {
		return source, nil
	}
	source, err := files.ReadFile(name)
	return string(source), err
}

// parts lists the operator's parts after ours, so that theirs may redefine any single one.
func (o Overrides) parts() ([]string, error) {
	names, err := fs.Glob(files, partFiles)
	for _, name := range slices.Sorted(maps.Keys(o)) {
		if isPart, _ := path.Match(partFiles, name); isPart && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names, err
}

// Check renders every sample in every language, so that a broken override stops the start and not a sign-in.
func Check(site Site) error {
	for _, code := range Languages() {
		site.Language = code
		set, err := New(site)
		if err != nil {
			return err
		}
		samples, letters := Samples(), SampleLetters()
		for _, name := range slices.Sorted(maps.Keys(samples)) {
			if _, err := set.Page(samples[name]); err != nil {
				return fmt.Errorf("with the sample %q: %w", name, err)
			}
		}
		for _, name := range slices.Sorted(maps.Keys(letters)) {
			if _, err := set.Mail(letters[name]); err != nil {
				return fmt.Errorf("with the sample %q: %w", name, err)
			}
		}
	}
	return nil
}
