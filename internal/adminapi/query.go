package adminapi

import (
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"keymaker/internal/httpx"
	"keymaker/storage"
)

const (
	defaultPageSize = 10
	maxPageSize     = 1000
)

// parameter describes one query parameter.
type parameter struct {
	name, kind string
	values     []string
}

// query reads a list's parameters, and notes each that it is asked for. Read with no values, it thus describes them.
type query struct {
	values url.Values
	asked  []parameter
	err    error
}

func (q *query) read(name, kind string, choices ...string) []string {
	q.asked = append(q.asked, parameter{name, kind, choices})
	values := q.values[name]
	for _, value := range values {
		if !httpx.IsText(value) || (choices != nil && !slices.Contains(choices, value)) {
			q.fail(name, "one of "+strings.Join(choices, ", "))
		}
	}
	return values
}

func (q *query) one(name, kind string, choices ...string) string {
	return append(q.read(name, kind, choices...), "")[0]
}

func (q *query) fail(name, wanted string) {
	q.err = badRequest(fmt.Sprintf("The parameter %s must be %s.", name, wanted))
}

func filter(name string) string { return "filter[" + name + "]" }

func (q *query) text(name string) string    { return q.one(filter(name), "string") }
func (q *query) texts(name string) []string { return q.read(filter(name), "array") }

func (q *query) choice(name string, choices ...string) string {
	return q.one(filter(name), "string", choices...)
}

// either is true for the first of two choices, false for the second, and nil for neither.
func (q *query) either(name, yes, no string) *bool {
	if chosen := q.choice(name, yes, no); chosen != "" {
		return new(chosen == yes)
	}
	return nil
}

func (q *query) flag(name string) *bool { return q.either(name, "true", "false") }

func (q *query) id(name string) string { return q.idAt(filter(name)) }

func (q *query) idAt(name string) string {
	id := q.one(name, "string")
	if id != "" && !storage.IsID(id) {
		q.fail(name, "a ULID")
	}
	return strings.ToUpper(id)
}

func (q *query) span(after, before string) storage.Span {
	return storage.Span{After: q.time(after), Before: q.time(before)}
}

func (q *query) time(name string) storage.Millis {
	text := q.one(filter(name), "string")
	// A plus sign that was not escaped arrives as a space.
	at, err := time.Parse(time.RFC3339, strings.ReplaceAll(text, " ", "+"))
	if text != "" && err != nil {
		q.fail(filter(name), "a time as in RFC 3339")
	}
	if text == "" {
		return 0
	}
	return max(1, storage.At(at))
}

func (q *query) size(name string) int {
	text := q.one(name, "integer")
	size, err := strconv.Atoi(text)
	if text != "" && (err != nil || size < 1) {
		q.fail(name, "a number from 1")
	}
	return min(size, maxPageSize)
}

func (q *query) page() storage.Page {
	first, last := q.size("page[first]"), q.size("page[last]")
	count := q.one("count", "string", "true", "false", "only")
	page := storage.Page{After: q.idAt("page[after]"), Before: q.idAt("page[before]"), Size: max(first, last), FromEnd: last > 0, Count: count != "false"}
	switch {
	case first > 0 && last > 0:
		q.fail("page[last]", "left out beside page[first]")
	case count == "only":
		page.Size = 0
	case page.Size == 0:
		page.Size = defaultPageSize
	}
	return page
}

// finish refuses a filter that nobody asked for: ignoring it would answer with rows that the caller meant to leave out.
func (q *query) finish() error {
	for name := range q.values {
		if strings.HasPrefix(name, "filter[") && !slices.ContainsFunc(q.asked, func(p parameter) bool { return p.name == name }) {
			return badRequest(fmt.Sprintf("There is no parameter %.60q here.", name))
		}
	}
	return q.err
}
