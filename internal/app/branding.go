package app

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"

	"keymaker/internal/browser"
	"keymaker/internal/config"
	"keymaker/templates"
)

// brandedSite reads and checks what [branding] names.
func (a *App) brandedSite() (site templates.Site, err error) {
	cfg, brand := a.config, a.config.Branding
	site = templates.Site{
		Name: cmp.Or(strings.TrimSpace(brand.Name), cfg.Homeserver.Name), Prefix: a.site.Prefix, Origin: a.site.Origin,
		PrivacyURL: brand.PrivacyURL, TermsURL: brand.TermsURL, ImprintURL: brand.ImprintURL, HelpURL: brand.HelpURL,
	}
	if site.Language = templates.FirstLanguage(brand.Language); site.Language == "" {
		return site, cfg.Problem("branding.language", fmt.Sprintf("%q is not known: write one of %q", brand.Language, templates.Languages()))
	}
	if brand.Accent != "" {
		if site.Accent, err = templates.ParseAccent(brand.Accent); err != nil {
			return site, cfg.Problem("branding.accent", err.Error())
		}
	}
	if brand.Logo != "" {
		if a.logo, err = browser.ReadLogo(brand.Logo); err != nil {
			return site, cfg.Problem("branding.logo", err.Error())
		}
		site.LogoURL = a.site.URL(a.logo.Path)
	}
	if brand.Templates != "" {
		if site.Overrides, err = readOverrides(brand.Templates); err == nil {
			err = templates.Check(site)
		}
		if err != nil {
			return site, cfg.Problem("branding.templates", err.Error())
		}
	}
	return site, nil
}

func readOverrides(name string) (templates.Overrides, error) {
	if _, err := os.ReadDir(name); err != nil {
		return nil, err
	}
	overrides, folder := templates.Overrides{}, os.DirFS(name)
	// Unlike a walk, this follows symbolic links, which is how Kubernetes mounts a folder.
	outer, outerErr := fs.Glob(folder, "[^.]*.html")
	inner, innerErr := fs.Glob(folder, "[^.]*/[^.]*[^~]")
	for _, path := range append(outer, inner...) {
		if !overrides.Accepts(path) {
			return nil, fmt.Errorf("%s replaces no template: name it like pages/consent.html or mail/letter.txt, or pages/_name.html for a part of your own", path)
		}
		file, err := folder.Open(path)
		if err != nil {
			return nil, err
		}
		overrides[path], err = config.ReadText(file)
		if err = errors.Join(err, file.Close()); err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
	}
	return overrides, errors.Join(outerErr, innerErr)
}
