// Package templates embeds the pages, the mail and their translations. Each page has a typed view, and samples that the tests render.
package templates

import (
	"bytes"
	"cmp"
	"context"
	"embed"
	"errors"
	"fmt"
	"html/template"
	"io/fs"
	"path"
	"strings"
	"sync"

	"keymaker/static"
)

//go:embed all:pages mail locales
var files embed.FS

// partFiles hold the parts that every page may use.
const partFiles = "pages/_*.html"

// View is the data of one page.
type View interface {
	// file names the page's template.
	file() string
}

// needs is what a page may do beyond showing itself.
type needs struct {
	script static.Asset
	// guest is the sources of another service's widget, and fetches lets the script call its own origin.
	guest   string
	fetches bool
}

// There is no form-action: browsers apply it to every redirect after a form, an app's own included.
func (n needs) policy(style static.Asset, logoURL string) string {
	policy := "default-src 'none'; base-uri 'none'; frame-ancestors 'none'; img-src " + strings.TrimSpace("data: "+logoURL) + "; style-src "
	if n.guest != "" {
		// The widgets write styles of their own, and a hash in the list would switch 'unsafe-inline' off.
		return fmt.Sprintf("%s'unsafe-inline' %[2]s; script-src %[3]s %[2]s; frame-src %[2]s; connect-src %[2]s", policy, n.guest, n.script.Hash)
	}
	policy += style.Hash
	if n.script.Hash != "" {
		policy += "; script-src " + n.script.Hash
	}
	if n.fetches {
		policy += "; connect-src 'self'"
	}
	return policy
}

// Site is what every page knows.
type Site struct {
	Name string
	// Prefix comes before each of our paths.
	Prefix string
	// Origin is the issuer's. A page may also be shown on the homeserver's.
	Origin string

	// The rest is the operator's choice, and may be empty. Language is for readers who prefer none that we have.
	Language                                  string
	LogoURL                                   string
	Accent                                    *Accent
	PrivacyURL, TermsURL, ImprintURL, HelpURL string
	Overrides                                 Overrides
}

// Set is the templates of a site in one language. Each catalogue and template is read when it is first needed.
type Set struct {
	site      Site
	style     static.Asset
	language  string
	catalogue func() (catalogue, error)
	pages     map[string]func() (*template.Template, error)
	mail      func() (mailTemplates, error)
	// byLanguage holds this set and its siblings, and under "" the site's default.
	byLanguage map[string]*Set
}

// Page is a rendered page.
type Page struct {
	HTML []byte
	// Policy is the content security policy under which it works.
	Policy   string
	Language string
}

// New returns the set in the site's default language.
func New(site Site) (*Set, error) {
	names, err := fs.Glob(files, "pages/[^_]*.html")
	if err != nil {
		return nil, err
	}
	style := static.Style
	if site.Accent != nil {
		style = static.NewAsset(style.Source + site.Accent.style())
	}
	site.Accent = cmp.Or(site.Accent, &defaultAccent)
	byLanguage := map[string]*Set{}
	for _, code := range Languages() {
		set := &Set{site: site, style: style, language: code, pages: map[string]func() (*template.Template, error){}, byLanguage: byLanguage}
		set.catalogue = sync.OnceValues(func() (catalogue, error) { return loadCatalogue(code) })
		set.mail = sync.OnceValues(set.parseMail)
		for _, name := range names {
			set.pages[strings.TrimSuffix(path.Base(name), ".html")] = sync.OnceValues(func() (*template.Template, error) { return set.parsePage(name) })
		}
		byLanguage[code] = set
	}
	byLanguage[""] = byLanguage[FirstLanguage(site.Language, english)]
	return byLanguage[""], nil
}

// For returns the set in the language that a context's reader prefers.
func (s *Set) For(ctx context.Context) *Set { return s.byLanguage[preferredLanguage(ctx)] }

func (s *Set) parsePage(file string) (*template.Template, error) {
	words, catalogueErr := s.catalogue()
	parts, partsErr := s.site.Overrides.parts()
	if err := errors.Join(catalogueErr, partsErr); err != nil {
		return nil, err
	}
	page := template.New("").Funcs(s.functions(words))
	for _, name := range append(parts, file) {
		source, err := s.site.Overrides.source(name)
		if err == nil {
			_, err = page.New(name).Parse(source)
		}
		if err != nil {
			return nil, err
		}
	}
	return page, nil
}

type layout struct {
	Site   Site
	View   View
	Style  template.CSS
	Script template.JS
}

// Page renders a view.
func (s *Set) Page(view View) (*Page, error) {
	data := layout{Site: s.site, View: view, Style: template.CSS(s.style.Source)}
	var extra needs
	if page, special := view.(interface{ needs() needs }); special {
		extra = page.needs()
	}
	data.Script = template.JS(extra.script.Source)
	var html bytes.Buffer
	page, err := s.pages[view.file()]()
	if err == nil {
		err = page.ExecuteTemplate(&html, "layout", data)
	}
	if err != nil {
		return nil, fmt.Errorf("render pages/%s.html: %w", view.file(), err)
	}
	return &Page{HTML: html.Bytes(), Policy: extra.policy(s.style, s.site.LogoURL), Language: s.language}, nil
}
