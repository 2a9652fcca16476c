package account

import (
	"cmp"
	"context"
	"time"

	"keymaker/storage"
)

const listPage = 1000

// Summary is what an operator sees of a user in a list.
type Summary struct {
	ID          string    `json:"id"`
	UserID      string    `json:"user_id"`
	DisplayName string    `json:"display_name"`
	Admin       bool      `json:"admin"`
	State       string    `json:"state"`
	CreatedAt   time.Time `json:"created_at"`
}

// Details is all that an operator sees of one user. It holds no secret.
type Details struct {
	Summary
	HasPassword bool     `json:"has_password"`
	Addresses   []string `json:"addresses"`
	Factors     []string `json:"factors"`
	Providers   []string `json:"providers"`
	Devices     []Device `json:"devices"`
}

// Device is one of a user's live grants.
type Device struct {
	ID       string            `json:"device_id"`
	Name     string            `json:"name"`
	Kind     storage.GrantKind `json:"kind"`
	LastSeen time.Time         `json:"last_seen_at,omitzero"`
}

func (s *Service) summarise(user *storage.User) Summary {
	state := "active"
	if user.DeactivatedAt != 0 {
		state = "deactivated"
	} else if user.LockedAt != 0 {
		state = "locked"
	}
	return Summary{user.ID, s.ServerName.UserID(user.Localpart), user.DisplayName, user.Admin, state, user.CreatedAt.Time()}
}

// Each visits the users that a filter picks, oldest first, with only a page of them in memory.
func (s *Service) Each(ctx context.Context, filter storage.UserFilter, visit func(Summary) error) error {
	for page := (storage.Page{Size: listPage}); ; {
		listing, err := storage.List[storage.User](ctx, s.Store, filter, page)
		if err != nil {
			return err
		}
		for _, user := range listing.Rows {
			if err := visit(s.summarise(&user)); err != nil {
				return err
			}
			page.After = user.ID
		}
		if !listing.More {
			return nil
		}
	}
}

// Describe gathers a user's details.
func (s *Service) Describe(ctx context.Context, user *storage.User) (details Details, err error) {
	details = Details{Summary: s.summarise(user), HasPassword: user.PasswordHash != ""}
	addresses, addressErr := s.Store.Addresses(ctx, user.ID)
	factors, factorErr := s.Store.Factors(ctx, user.ID, storage.TOTP, storage.Passkey)
	links, linkErr := s.Store.UpstreamLinks(ctx, user.ID)
	grants, grantErr := s.Store.LiveGrants(ctx, user.ID)
	details.Addresses = convert(addresses, func(a storage.Address) string { return a.Address })
	details.Factors = convert(factors, func(f storage.Factor) string { return string(f.Kind) })
	details.Providers = convert(links, func(l storage.UpstreamLink) string { return l.ProviderID })
	details.Devices = convert(grants, func(g storage.Grant) Device { return Device{g.DeviceID, g.Name, g.Kind, g.LastSeenAt.Time()} })
	return details, cmp.Or(addressErr, factorErr, linkErr, grantErr)
}

func convert[From, To any](list []From, one func(From) To) []To {
	converted := make([]To, len(list))
	for i, item := range list {
		converted[i] = one(item)
	}
	return converted
}
