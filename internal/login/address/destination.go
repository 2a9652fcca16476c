package address

import (
	"cmp"
	"context"
	"strings"

	"keymaker/internal/account"
	"keymaker/internal/login"
	"keymaker/storage"
)

// destination picks where to send: the address that was typed, or else the first of the claimed user's.
// Whether that address is the user's is for the validation to judge, so that the answer never tells.
func (s Stage) destination(ctx context.Context, attempt *login.Attempt) (note, error) {
	flow, identifier := attempt.Flow, attempt.Identifier
	to := note{Address: account.Address{Medium: s.medium}}
	if flow.Purpose != login.Register && (flow.Subject != nil || !identifier.IsZero()) {
		to.Account = attempt.Claim.Key
	}
	typed, err := account.ParseAddressOf(s.medium, cmp.Or(attempt.Address, identifier.Name))
	switch {
	case err == nil:
		to.Address, to.SentTo = typed, typed.String()
	case attempt.Address != "" || to.Account == "":
		return to, err
	case identifier.Address.Medium == s.medium:
		to.Address, to.SentTo = identifier.Address, identifier.Address.String()
	case attempt.Claim.User != nil:
		addresses, err := s.validations.Store.AddressesOf(ctx, attempt.Claim.User.ID, s.medium)
		if err != nil {
			return to, err
		}
		if len(addresses) > 0 {
			to.Address.Value = addresses[0]
		}
		if flow.Subject != nil {
			if len(addresses) == 0 {
				return to, login.ErrNotSetUp
			}
			to.SentTo = masked(to.Address)
		}
	}
	return to, nil
}

// masked shows enough of an address for its owner to know it. One factor should not reveal where the next one goes.
func masked(address account.Address) string {
	if address.Medium == storage.Phone {
		return "•••" + address.Value[max(0, len(address.Value)-3):]
	}
	name, domain, _ := strings.Cut(address.Value, "@")
	return string([]rune(name + "•")[0]) + "•••@" + domain
}
