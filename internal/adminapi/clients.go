package adminapi

import (
	"context"
	"errors"
	"slices"
	"strings"

	"keymaker/internal/clients"
	"keymaker/storage"
)

type clientAttributes struct {
	ClientID     string   `json:"client_id"`
	Name         *string  `json:"client_name"`
	URI          *string  `json:"client_uri"`
	LogoURI      *string  `json:"logo_uri"`
	RedirectURIs []string `json:"redirect_uris"`
	GrantTypes   []string `json:"grant_types"`
	Static       bool     `json:"is_static"`
}

func clientID(client clients.Client) string { return storage.IDFor(client.ID) }

// clientIDs turns the API's IDs into those that the clients use. They differ for static clients.
func (h *Handler) clientIDs(ids []string) []string {
	var own []string
	for _, id := range ids {
		id = strings.ToUpper(id)
		for name := range h.Clients.Static {
			if storage.IDFor(name) == id {
				id = name
				break
			}
		}
		own = append(own, id)
	}
	return own
}

func (h *Handler) clientEndpoints() []endpoint {
	return collection[clients.Client, clientAttributes]{
		h: h, path: "/oauth2-clients", kind: "oauth2-client", noun: "client", filter: h.filterClients,
		show: func(c clients.Client) (string, clientAttributes, error) {
			return clientID(c), clientAttributes{
				c.ID, optional(c.Name), optional(c.URI), optional(c.LogoURI), append([]string{}, c.RedirectURIs...),
				slices.Compact(slices.Sorted(slices.Values(c.GrantTypes))), c.Static,
			}, nil
		},
		find: func(ctx context.Context, id string) (*clients.Client, error) {
			client, err := h.Clients.Find(ctx, h.clientIDs([]string{id})[0])
			if errors.Is(err, clients.ErrUnknown) {
				err = storage.ErrNotFound
			}
			return client, err
		},
	}.endpoints()
}

func (h *Handler) filterClients(q *query) lister[clients.Client] {
	kind := q.choice("client-kind", "dynamic", "static")
	picked := storage.ClientFilter{Name: q.text("client-name"), URI: q.text("client-uri"), GrantType: q.text("grant-type"), HasGrants: q.flag("has-active-sessions")}
	return func(ctx context.Context, page storage.Page) (listing storage.Listing[clients.Client], err error) {
		var static []clients.Client
		if kind != "static" {
			listing, err = h.registeredClients(ctx, picked, page)
		}
		if kind != "dynamic" && err == nil {
			static, err = h.staticClients(ctx, picked)
		}
		return withConfigured(listing, static, clientID, page), err
	}
}

func (h *Handler) registeredClients(ctx context.Context, picked storage.ClientFilter, page storage.Page) (storage.Listing[clients.Client], error) {
	rows, err := storage.List(ctx, h.Store, picked, page)
	listing := storage.Listing[clients.Client]{More: rows.More, Total: rows.Total}
	for _, row := range rows.Rows {
		client, err := clients.FromRow(row)
		if err != nil {
			return listing, err
		}
		listing.Rows = append(listing.Rows, *client)
	}
	return listing, err
}

func (h *Handler) staticClients(ctx context.Context, picked storage.ClientFilter) ([]clients.Client, error) {
	holds := func(text, part string) bool { return strings.Contains(strings.ToLower(text), strings.ToLower(part)) }
	var matching []clients.Client
	for _, client := range h.Clients.Static {
		if !holds(client.Name, picked.Name) || !holds(client.URI, picked.URI) || (picked.GrantType != "" && !slices.Contains(client.GrantTypes, picked.GrantType)) {
			continue
		}
		if picked.HasGrants != nil {
			live, err := storage.List(ctx, h.Store, storage.GrantFilter{Clients: []string{client.ID}, Live: new(true)}, storage.Page{Size: 1})
			if err != nil {
				return nil, err
			}
			if *picked.HasGrants != (len(live.Rows) > 0) {
				continue
			}
		}
		matching = append(matching, *client)
	}
	return matching, nil
}
