// Package templates embeds the pages. Each has a typed view, and samples that the tests render.
package templates

import (
	"bytes"
	"embed"
	"fmt"
	"html/template"
	"io/fs"
	"path"
	"strings"

	"keymaker/static"
)

//go:embed all:pages mail
var files embed.FS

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
func (n needs) policy() string {
	policy := "default-src 'none'; base-uri 'none'; frame-ancestors 'none'; img-src data:; style-src "
	if n.guest != "" {
		// The widgets write styles of their own, and a hash in the list would switch 'unsafe-inline' off.
		return fmt.Sprintf("%s'unsafe-inline' %[2]s; script-src %[3]s %[2]s; frame-src %[2]s; connect-src %[2]s", policy, n.guest, n.script.Hash)
	}
	policy += static.Style.Hash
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
}

// Set is the parsed templates of a site.
type Set struct {
	site  Site
	pages map[string]*template.Template
	mail  mailTemplates
}

// Page is a rendered page.
type Page struct {
	HTML []byte
	// Policy is the content security policy under which it works.
	Policy string
}

// New parses the templates. A file whose name starts with _ is a part that every page may use.
func New(site Site) (*Set, error) {
	shared, err := template.New("").Funcs(functions(site)).ParseFS(files, "pages/_*.html")
	if err != nil {
		return nil, err
	}
	names, err := fs.Glob(files, "pages/[^_]*.html")
	if err != nil {
		return nil, err
	}
	set := &Set{site: site, pages: map[string]*template.Template{}}
	for _, name := range names {
		page, err := shared.Clone()
		if err == nil {
			page, err = page.ParseFS(files, name)
		}
		if err != nil {
			return nil, err
		}
		set.pages[strings.TrimSuffix(path.Base(name), ".html")] = page
	}
	set.mail, err = parseMail(site)
	return set, err
}

type layout struct {
	Site   Site
	View   View
	Style  template.CSS
	Script template.JS
}

// Page renders a view.
func (s *Set) Page(view View) (*Page, error) {
	data := layout{Site: s.site, View: view, Style: template.CSS(static.Style.Source)}
	var extra needs
	if page, special := view.(interface{ needs() needs }); special {
		extra = page.needs()
	}
	data.Script = template.JS(extra.script.Source)
	var html bytes.Buffer
	if err := s.pages[view.file()].ExecuteTemplate(&html, "layout", data); err != nil {
		return nil, fmt.Errorf("render %s: %w", view.file(), err)
	}
	return &Page{HTML: html.Bytes(), Policy: extra.policy()}, nil
}
