package adminapi

import (
	"context"
	"errors"
	"net/http"
	"time"

	"keymaker/internal/account"
	"keymaker/internal/login/upstream"
	"keymaker/storage"
)

const maxSubject = 255

type linkAttributes struct {
	CreatedAt  time.Time `json:"created_at"`
	ProviderID string    `json:"provider_id"`
	Subject    string    `json:"subject"`
	UserID     string    `json:"user_id"`
	Label      *string   `json:"human_account_name"`
}

type newLink struct {
	UserID     string `json:"user_id"`
	ProviderID string `json:"provider_id"`
	Subject    string `json:"subject"`
	Label      string `json:"human_account_name,omitempty"`
}

type providerAttributes struct {
	Issuer    string  `json:"issuer"`
	HumanName string  `json:"human_name"`
	BrandName *string `json:"brand_name"`
	// A provider lives in the config, which has no dates, so CreatedAt is the start of 1970.
	CreatedAt     time.Time  `json:"created_at"`
	DisabledAt    *time.Time `json:"disabled_at"`
	TokenRequired bool       `json:"registration_token_required"`
}

func providerID(provider *upstream.Provider) string { return storage.IDFor(provider.ID) }

func (h *Handler) providers() collection[*upstream.Provider, providerAttributes] {
	return collection[*upstream.Provider, providerAttributes]{
		h: h, path: "/upstream-oauth-providers", kind: "upstream-oauth-provider", noun: "upstream provider",
		show: func(p *upstream.Provider) (string, providerAttributes, error) {
			return providerID(p), providerAttributes{Issuer: p.Issuer, HumanName: p.Name, BrandName: optional(p.Brand), CreatedAt: time.Unix(0, 0).UTC()}, nil
		},
		find: func(_ context.Context, id string) (**upstream.Provider, error) {
			for _, provider := range h.Upstream.Providers {
				if providerID(provider) == id {
					return &provider, nil
				}
			}
			return nil, storage.ErrNotFound
		},
		filter: func(q *query) lister[*upstream.Provider] {
			configured := h.Upstream.Providers
			if enabled := q.flag("enabled"); enabled != nil && !*enabled {
				configured = nil
			}
			return func(_ context.Context, page storage.Page) (storage.Listing[*upstream.Provider], error) {
				return withConfigured(storage.Listing[*upstream.Provider]{}, configured, providerID, page), nil
			}
		},
	}
}

func (h *Handler) upstreamEndpoints() []endpoint {
	links := collection[storage.UpstreamLink, linkAttributes]{
		h: h, path: "/upstream-oauth-links", kind: "upstream-oauth-link", noun: "upstream link", find: byID[storage.UpstreamLink](h, nil),
		show: func(l storage.UpstreamLink) (string, linkAttributes, error) {
			return l.ID, linkAttributes{l.CreatedAt.Time(), storage.IDFor(l.ProviderID), l.Subject, l.UserID, optional(l.Label)}, nil
		},
		filter: h.filterLinks,
	}
	create := links.yielding(http.MethodPost, "", "Link an identity at a provider to a user", http.StatusCreated, newLink{}, h.createLink)
	create.repeatable = true
	return append(append(h.providers().endpoints(), links.endpoints()...),
		create,
		links.silent(http.MethodDelete, "", "Remove a link", nil, func(c *call, l *storage.UpstreamLink) error {
			return h.Upstream.Unlink(c.ctx, *l, account.NoProof, account.NoProof)
		}),
	)
}

func (h *Handler) filterLinks(q *query) lister[storage.UpstreamLink] {
	picked := storage.UpstreamLinkFilter{UserID: q.id("user"), Subject: q.text("subject"), Label: q.text("human-account-name")}
	id := q.id("provider")
	return ofUser(h, picked.UserID, func(ctx context.Context, page storage.Page) (storage.Listing[storage.UpstreamLink], error) {
		if id != "" {
			provider, err := h.providers().get(ctx, id)
			if err != nil {
				return storage.Listing[storage.UpstreamLink]{}, err
			}
			picked.ProviderID = (*provider).ID
		}
		return storage.List(ctx, h.Store, picked, page)
	})
}

func (h *Handler) createLink(c *call) (*storage.UpstreamLink, error) {
	var wanted newLink
	if err := decode(c.r, &wanted); err != nil {
		return nil, err
	}
	if wanted.Subject == "" || len(wanted.Subject) > maxSubject || len(wanted.Label) > maxSubject {
		return nil, badRequest("subject has 1 to 255 bytes, and human_account_name up to 255.")
	}
	user, err := h.users().get(c.ctx, wanted.UserID)
	if err != nil {
		return nil, err
	}
	provider, err := h.providers().get(c.ctx, wanted.ProviderID)
	if err != nil {
		return nil, err
	}
	identity := &upstream.Identity{Provider: (*provider).ID, Subject: wanted.Subject, Name: wanted.Label}
	linkErr := h.Upstream.Link(c.ctx, identity, user.ID, account.NoProof)
	if linkErr != nil && !errors.Is(linkErr, upstream.ErrLinkTaken) {
		return nil, linkErr
	}
	link, err := first(h, c, storage.UpstreamLinkFilter{ProviderID: identity.Provider, Subject: identity.Subject})
	if err == nil && linkErr != nil {
		if c.status = http.StatusOK; link.UserID != user.ID {
			return nil, linkErr
		}
	}
	return link, err
}
