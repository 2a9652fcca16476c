package macaroon

import (
	"errors"
	"strings"
)

// ErrRoomID refuses what is not a room ID.
var ErrRoomID = errors.New("a room ID starts with ! and has no spaces; find it in the room's settings")

const maxRoomID = 255

// Limits is what a token may not do, although its grant may. Only the gateway can enforce them.
type Limits struct {
	ReadOnly bool
	// RoomID, if set, is the one room that the token is for.
	RoomID string
}

// Limited reports whether there is any limit.
func (l Limits) Limited() bool { return l != Limits{} }

// Caveats spells the limits.
func (l Limits) Caveats() ([]string, error) {
	var caveats []string
	if l.ReadOnly {
		caveats = append(caveats, "access = read")
	}
	if l.RoomID != "" {
		if !validRoomID(l.RoomID) {
			return nil, ErrRoomID
		}
		caveats = append(caveats, "room_id = "+l.RoomID)
	}
	return caveats, nil
}

// Rooms of version 12 and later have no server part.
func validRoomID(id string) bool {
	return len(id) > 1 && len(id) <= maxRoomID && id[0] == '!' && !strings.ContainsFunc(id, func(r rune) bool { return r <= ' ' || r > '~' })
}
