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

//go:embed all:pages
var files embed.FS

// View is the data of one page.
type View interface {
	// file names the page's template.
	file() string
}

// scripted is a view that runs a script.
type scripted interface{ script() static.Asset }

// Site is what every page knows.
type Site struct {
	Name string
	// Prefix comes before each of our paths.
	Prefix string
}

// Set is the parsed templates of a site.
type Set struct {
	site  Site
	pages map[string]*template.Template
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
	return set, nil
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
	// There is no form-action: browsers apply it to every redirect after a form, an app's own included.
	policy := "default-src 'none'; base-uri 'none'; frame-ancestors 'none'; img-src data:; style-src " + static.Style.Hash
	if page, runs := view.(scripted); runs {
		data.Script = template.JS(page.script().Source)
		policy += "; script-src " + page.script().Hash
	}
	var html bytes.Buffer
	if err := s.pages[view.file()].ExecuteTemplate(&html, "layout", data); err != nil {
		return nil, fmt.Errorf("render %s: %w", view.file(), err)
	}
	return &Page{HTML: html.Bytes(), Policy: policy}, nil
}
