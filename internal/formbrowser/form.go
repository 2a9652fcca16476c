package formbrowser

import (
	"cmp"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"golang.org/x/net/html"
)

// A Form is one form of a page.
type Form struct {
	Method string
	Action *url.URL
	// Values is what the form sends untouched: hidden, prefilled and checked fields.
	Values url.Values
	// Buttons holds the values of its named buttons.
	Buttons url.Values

	origin string          // of the page that holds the form
	fields map[string]bool // every field's name, unchecked boxes included
}

func parseForm(node *html.Node, page *url.URL) (Form, error) {
	action, err := page.Parse(attribute(node, "action"))
	form := Form{
		Method: strings.ToUpper(cmp.Or(attribute(node, "method"), http.MethodGet)), Action: action,
		Values: url.Values{}, Buttons: url.Values{}, origin: origin(page), fields: map[string]bool{},
	}
	for control := range node.Descendants() {
		if name := attribute(control, "name"); name != "" && !has(control, "disabled") {
			form.add(name, control)
		}
	}
	return form, err
}

func (f Form) add(name string, control *html.Node) {
	kind, value := strings.ToLower(attribute(control, "type")), attribute(control, "value")
	switch {
	case control.Data == "button" || kind == "submit":
		f.Buttons.Add(name, value)
		return
	case kind == "checkbox" || kind == "radio":
		if has(control, "checked") {
			f.Values.Add(name, cmp.Or(value, "on"))
		}
	case control.Data == "input":
		f.Values.Add(name, value)
	case control.Data == "textarea":
		f.Values.Add(name, text(control))
	case control.Data == "select":
		for option := range control.Descendants() {
			if isElement(option, "option") && (has(option, "selected") || !f.Values.Has(name)) {
				f.Values.Set(name, cmp.Or(attribute(option, "value"), text(option)))
			}
		}
	}
	f.fields[name] = true
}

func (f Form) accepts(fields url.Values) bool {
	for name := range fields {
		if !f.fields[name] && !slices.Contains(f.Buttons[name], fields.Get(name)) {
			return false
		}
	}
	return true
}

// fieldNames leaves the values out of an error: one may be a password.
func fieldNames(fields url.Values) []string { return slices.Sorted(maps.Keys(fields)) }
