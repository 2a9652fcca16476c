package adminapi

import (
	"maps"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"keymaker/internal/httpx"
	"keymaker/storage"
)

func linksOf(path string, asked url.Values, page storage.Page, ids []string, more bool) pageLinks {
	links, size := pageLinks{Self: httpx.WithQuery(path, asked)}, strconv.Itoa(page.Size)
	if page.Size == 0 {
		return links
	}
	link := func(pairs ...string) string {
		values := maps.Clone(asked)
		maps.DeleteFunc(values, func(name string, _ []string) bool { return strings.HasPrefix(name, "page[") })
		for pair := range slices.Chunk(pairs, 2) {
			values.Set("page["+pair[0]+"]", pair[1])
		}
		return httpx.WithQuery(path, values)
	}
	links.First, links.Last = link("first", size), link("last", size)
	if len(ids) > 0 && ((more && !page.FromEnd) || page.Before != "") {
		links.Next = link("after", ids[len(ids)-1], "first", size)
	}
	if len(ids) > 0 && ((more && page.FromEnd) || page.After != "") {
		links.Prev = link("before", ids[0], "last", size)
	}
	return links
}

// withConfigured adds to a page of stored rows those that come from the config, as if they were stored too.
func withConfigured[Row any](stored storage.Listing[Row], configured []Row, idOf func(Row) string, page storage.Page) storage.Listing[Row] {
	rows := slices.DeleteFunc(slices.Concat(stored.Rows, configured), func(row Row) bool {
		return idOf(row) <= page.After || (page.Before != "" && idOf(row) >= page.Before)
	})
	slices.SortFunc(rows, func(a, b Row) int { return strings.Compare(idOf(a), idOf(b)) })
	listing := storage.Listing[Row]{More: stored.More || len(rows) > page.Size, Total: stored.Total + int64(len(configured))}
	if size := min(len(rows), page.Size); page.FromEnd {
		listing.Rows = rows[len(rows)-size:]
	} else {
		listing.Rows = rows[:size]
	}
	return listing
}
