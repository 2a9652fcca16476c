package authz

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"strings"

	"github.com/go-jose/go-jose/v4"
	josejwt "github.com/go-jose/go-jose/v4/jwt"
	"github.com/ory/fosite/token/jwt"

	"keymaker/internal/keys"
)

// algorithmHeader tells the signer which key to use. fosite strips "alg" from the headers that it passes on.
const algorithmHeader = "keymaker_alg"

// signer signs ID tokens with go-jose v4. fosite's own signer is built on v3, and cannot use our keys.
type signer struct{ keys *keys.Ring }

var _ jwt.Signer = signer{}

func (s signer) Generate(ctx context.Context, claims jwt.MapClaims, header jwt.Mapper) (token, signature string, err error) {
	name, _ := header.Get(algorithmHeader).(string)
	algorithm := jose.SignatureAlgorithm(name)
	joseSigner, err := jose.NewSigner(
		jose.SigningKey{Algorithm: algorithm, Key: s.keys.SigningKey(algorithm)}, (&jose.SignerOptions{}).WithType("JWT"))
	if err != nil {
		return "", "", fmt.Errorf("sign an ID token: %w", err)
	}
	if token, err = josejwt.Signed(joseSigner).Claims(map[string]any(claims)).Serialize(); err != nil {
		return "", "", fmt.Errorf("sign an ID token: %w", err)
	}
	signature, err = s.GetSignature(ctx, token)
	return token, signature, err
}

// Decode checks the signature alone: an ID token that has expired is still a good hint.
func (s signer) Decode(_ context.Context, token string) (*jwt.Token, error) {
	parsed, err := josejwt.ParseSigned(token, []jose.SignatureAlgorithm{jose.RS256, jose.ES256})
	if err != nil {
		return nil, err
	}
	decoded := &jwt.Token{}
	return decoded, parsed.Claims(s.keys.PublicKeys(), (*map[string]any)(&decoded.Claims))
}

func (s signer) Validate(ctx context.Context, token string) (string, error) {
	if _, err := s.Decode(ctx, token); err != nil {
		return "", err
	}
	return s.GetSignature(ctx, token)
}

func (signer) GetSignature(_ context.Context, token string) (string, error) {
	parts := strings.Split(token, ".")
	if len(parts) != 3 {
		return "", errors.New("a JWT has three parts")
	}
	return parts[2], nil
}

func (signer) Hash(_ context.Context, in []byte) ([]byte, error) {
	sum := sha256.Sum256(in)
	return sum[:], nil
}

func (signer) GetSigningMethodLength(context.Context) int { return sha256.Size }
