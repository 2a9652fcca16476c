package macaroon

import (
	"fmt"
	"strconv"
	"strings"
)

const identifierVersion = "1"

// Identifier is the signed part of a token that finds its key and its row.
type Identifier struct {
	KeyID uint32
	// Handle is the random name of the grant. Only its hash is stored.
	Handle     string
	Generation int64
	// OwnCaveats counts the caveats that we wrote; any after them are a holder's.
	OwnCaveats int
}

// String spells the identifier as text, which every macaroon library can carry.
func (id Identifier) String() string {
	return fmt.Sprintf("%s.%d.%s.%d.%d", identifierVersion, id.KeyID, id.Handle, id.Generation, id.OwnCaveats)
}

func parseIdentifier(text string) (Identifier, error) {
	parts := strings.SplitN(text, ".", 6)
	if len(parts) != 5 || parts[0] != identifierVersion || parts[2] == "" {
		return Identifier{}, invalid("its identifier is not one of ours")
	}
	keyID, keyErr := strconv.ParseUint(parts[1], 10, 32)
	generation, generationErr := strconv.ParseUint(parts[3], 10, 62)
	own, ownErr := strconv.ParseUint(parts[4], 10, 8)
	if keyErr != nil || generationErr != nil || ownErr != nil {
		return Identifier{}, invalid("its identifier is malformed")
	}
	return Identifier{KeyID: uint32(keyID), Handle: parts[2], Generation: int64(generation), OwnCaveats: int(own)}, nil
}
