package formbrowser

import (
	"errors"
	"net/http"
	"net/url"
	"strings"

	"golang.org/x/net/html"
)

// A Page is the answer at which the browser came to rest.
type Page struct {
	URL    *url.URL
	Status int
	Header http.Header
	Body   string
	// Location is where a redirect left the browser's origins; otherwise nil.
	Location *url.URL
	Forms    []Form

	root *html.Node
}

func parsePage(response *http.Response, body string) (*Page, error) {
	p := &Page{URL: response.Request.URL, Status: response.StatusCode, Header: response.Header, Body: body}
	var err error
	if p.Location, err = response.Location(); err != nil && !errors.Is(err, http.ErrNoLocation) {
		return nil, err
	}
	if p.root, err = html.ParseWithOptions(strings.NewReader(body), html.ParseOptionEnableScripting(false)); err != nil {
		return nil, err
	}
	for node := range p.root.Descendants() {
		if isElement(node, "form") {
			form, err := parseForm(node, p.URL)
			if err != nil {
				return nil, err
			}
			p.Forms = append(p.Forms, form)
		}
	}
	return p, nil
}

// Text returns what a reader sees, with each run of white space as one space.
func (p *Page) Text() string { return text(p.root) }

// Link returns the address of the first link whose text contains label.
func (p *Page) Link(label string) (string, bool) {
	for node := range p.root.Descendants() {
		if isElement(node, "a") && strings.Contains(text(node), label) {
			if target, err := p.URL.Parse(attribute(node, "href")); err == nil {
				return target.String(), true
			}
		}
	}
	return "", false
}

// Form returns the first form that accepts the given fields, as Submit picks it.
func (p *Page) Form(fields url.Values) (Form, bool) {
	for _, form := range p.Forms {
		if form.accepts(fields) {
			return form, true
		}
	}
	return Form{}, false
}

func text(node *html.Node) string {
	var out strings.Builder
	writeText(&out, node)
	return strings.Join(strings.Fields(out.String()), " ")
}

func writeText(out *strings.Builder, node *html.Node) {
	if node.Type == html.TextNode {
		out.WriteString(node.Data)
		return
	}
	switch node.Data {
	case "head", "script", "style", "template":
		return
	case "a", "b", "bdi", "code", "em", "i", "small", "span", "strong":
	default:
		out.WriteByte(' ')
		defer out.WriteByte(' ')
	}
	for child := range node.ChildNodes() {
		writeText(out, child)
	}
}

func isElement(node *html.Node, name string) bool {
	return node.Type == html.ElementNode && node.Data == name
}

func lookUp(node *html.Node, name string) (string, bool) {
	for _, attr := range node.Attr {
		if attr.Key == name {
			return attr.Val, true
		}
	}
	return "", false
}

func attribute(node *html.Node, name string) string {
	value, _ := lookUp(node, name)
	return value
}

func has(node *html.Node, name string) bool {
	_, ok := lookUp(node, name)
	return ok
}
