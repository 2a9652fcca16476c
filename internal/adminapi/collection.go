package adminapi

import (
	"context"
	"errors"
	"net/http"
	"strings"

	"github.com/gorilla/mux"

	"keymaker/storage"
)

// collection is one kind of resource: its rows, and how they appear in JSON:API.
type collection[Row, Attributes any] struct {
	h *Handler
	// path is under Prefix, kind is JSON:API's type, and noun is for people.
	path, kind, noun string
	show             func(Row) (id string, attributes Attributes, err error)
	find             func(ctx context.Context, id string) (*Row, error)
	// filter reads the parameters, and returns what lists by them.
	filter func(*query) lister[Row]
}

type lister[Row any] func(context.Context, storage.Page) (storage.Listing[Row], error)

func listBy[Row any](h *Handler, filter storage.Filter[Row]) lister[Row] {
	return func(ctx context.Context, page storage.Page) (storage.Listing[Row], error) {
		return storage.List(ctx, h.Store, filter, page)
	}
}

// byID finds a row, if it is of the collection's kind.
func byID[Row any](h *Handler, belongs func(*Row) bool) func(context.Context, string) (*Row, error) {
	return func(ctx context.Context, id string) (*Row, error) {
		row, err := storage.ByID[Row](ctx, h.Store, id)
		if err == nil && belongs != nil && !belongs(row) {
			err = storage.ErrNotFound
		}
		return row, err
	}
}

func (k collection[Row, Attributes]) endpoints() []endpoint {
	described := &query{}
	k.filter(described)
	described.page()
	return []endpoint{
		{method: http.MethodGet, path: k.path, summary: "List each " + k.noun, status: http.StatusOK, result: many[Attributes]{}, parameters: described.asked, run: k.list},
		k.action(http.MethodGet, "", "Read a "+k.noun, nil, nil),
	}
}

// action is an endpoint on one row, which answers with the row as it is afterwards.
func (k collection[Row, Attributes]) action(method, suffix, summary string, body any, act func(*call, *Row) error) endpoint {
	return endpoint{method: method, path: k.path + "/{id}" + suffix, summary: summary, status: http.StatusOK, body: body, result: single[Attributes]{},
		run: func(c *call) (any, error) {
			row, err := k.get(c.ctx, mux.Vars(c.r)["id"])
			if err == nil && act != nil {
				if err = act(c, row); err == nil {
					row, err = k.get(c.ctx, mux.Vars(c.r)["id"])
				}
			}
			return k.one(row, err)
		}}
}

// silent is an endpoint on one row that answers with nothing.
func (k collection[Row, Attributes]) silent(method, suffix, summary string, body any, act func(*call, *Row) error) endpoint {
	return endpoint{method: method, path: k.path + "/{id}" + suffix, summary: summary, status: http.StatusNoContent, body: body,
		run: func(c *call) (any, error) {
			row, err := k.get(c.ctx, mux.Vars(c.r)["id"])
			if err != nil {
				return nil, err
			}
			return nil, act(c, row)
		}}
}

// yielding is an endpoint that answers with the row that it makes or finds.
func (k collection[Row, Attributes]) yielding(method, suffix, summary string, status int, body any, yield func(*call) (*Row, error)) endpoint {
	return endpoint{method: method, path: k.path + suffix, summary: summary, status: status, body: body, result: single[Attributes]{},
		run: func(c *call) (any, error) { return k.one(yield(c)) }}
}

func (k collection[Row, Attributes]) get(ctx context.Context, id string) (*Row, error) {
	if !storage.IsID(id) {
		return nil, badRequest("The ID of a " + k.noun + " is a ULID.")
	}
	row, err := k.find(ctx, strings.ToUpper(id))
	if errors.Is(err, storage.ErrNotFound) {
		err = notFound("There is no " + k.noun + " with the ID " + id + ".")
	}
	return row, err
}

func (k collection[Row, Attributes]) resourceOf(row Row) (resource[Attributes], error) {
	id, attributes, err := k.show(row)
	return resource[Attributes]{Type: k.kind, ID: id, Attributes: attributes, Links: selfLink{k.h.Site.Prefix + Prefix + k.path + "/" + id}}, err
}

func (k collection[Row, Attributes]) one(row *Row, err error) (any, error) {
	if err != nil {
		return nil, err
	}
	shown, err := k.resourceOf(*row)
	return single[Attributes]{Data: shown, Links: shown.Links}, err
}

func (k collection[Row, Attributes]) list(c *call) (any, error) {
	q := &query{values: c.r.URL.Query()}
	list, page := k.filter(q), q.page()
	if err := q.finish(); err != nil {
		return nil, err
	}
	listing, err := list(c.ctx, page)
	if err != nil {
		return nil, err
	}
	document, shown := many[Attributes]{}, []resource[Attributes]{}
	var ids []string
	for _, row := range listing.Rows {
		item, err := k.resourceOf(row)
		if err != nil {
			return nil, err
		}
		item.Meta = &resourceMeta{Page: cursor{item.ID}}
		shown, ids = append(shown, item), append(ids, item.ID)
	}
	if page.Count {
		document.Meta = &countMeta{listing.Total}
	}
	if page.Size > 0 {
		document.Data = &shown
	}
	document.Links = linksOf(k.h.Site.Prefix+Prefix+k.path, q.values, page, ids, listing.More)
	return document, nil
}
