package grant

import (
	"context"
	"crypto/sha512"
	"crypto/subtle"
	"errors"
	"fmt"
	"time"

	"keymaker/internal/macaroon"
	"keymaker/internal/secret"
	"keymaker/storage"
)

// ErrForeign is the ErrInvalid of a token that we neither issued nor imported. It may be an application service's.
var ErrForeign = fmt.Errorf("%w: it is not one of ours", ErrInvalid)

// ImportedToken ties an opaque token of another server to a generation of the grant with this ID and handle.
// The token then obeys the same rules as our own, and refreshing it yields macaroons.
func ImportedToken(raw string, tokenType macaroon.Type, expires time.Time, grantID, handle string, generation int64) storage.ImportedToken {
	return storage.ImportedToken{
		TokenHash: secret.Hash(raw), GrantID: grantID, Type: string(tokenType), Generation: generation,
		MaskedHandle: mask(raw, []byte(handle)), ExpiresAt: storage.At(expires),
	}
}

func (s *Service) findImported(ctx context.Context, raw string) (*Held, error) {
	if raw == "" || len(raw) > macaroon.MaxLength {
		return nil, ErrForeign
	}
	row, err := s.Store.ImportedToken(ctx, secret.Hash(raw))
	if errors.Is(err, storage.ErrNotFound) {
		return nil, ErrForeign
	}
	if err != nil {
		return nil, err
	}
	token := &macaroon.Token{
		Identifier: macaroon.Identifier{Handle: string(mask(raw, row.MaskedHandle)), Generation: row.Generation},
		Conditions: macaroon.Conditions{Type: macaroon.Type(row.Type), Expires: row.ExpiresAt.Time()},
	}
	grant, err := s.liveGrant(ctx, token.Handle)
	if err != nil {
		return nil, err
	}
	return &Held{Token: token, Grant: grant}, nil
}

// mask hides a handle under a token, or reveals it again. The database alone thus never yields a handle.
func mask(raw string, handle []byte) []byte {
	pad := sha512.Sum512([]byte("keymaker handle\x00" + raw))
	masked := make([]byte, len(handle))
	subtle.XORBytes(masked, handle, pad[:])
	return masked
}
