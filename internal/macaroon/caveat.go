package macaroon

import (
	"strconv"
	"strings"
	"time"
)

const genCaveat = "gen = 1"

// Conditions is what all the caveats of a token demand together.
type Conditions struct {
	Type Type
	// UserID is empty in a token that a client holds on its own behalf.
	UserID string
	// The token is valid from NotBefore and until just before Expires. A zero time sets no bound.
	NotBefore, Expires time.Time
	Limits
}

// ValidAt checks the time caveats.
func (c *Conditions) ValidAt(now time.Time) error {
	if now.Before(c.NotBefore) {
		return invalid("it is not valid yet")
	}
	if !c.Expires.IsZero() && !now.Before(c.Expires) {
		return ErrExpired
	}
	return nil
}

// ExpiresAt spells the caveat that ends a token at a given time.
func ExpiresAt(at time.Time) string { return "time < " + strconv.FormatInt(at.UnixMilli(), 10) }

// Inherited returns the holder's caveats as they pass from a refresh token to the access token that it yields.
// A repeated type caveat would void that token, so a caveat that is always true takes its place.
func (t *Token) Inherited() []string {
	var caveats []string
	for _, caveat := range t.Added() {
		if strings.HasPrefix(caveat, "type ") {
			caveat = genCaveat
		}
		caveats = append(caveats, caveat)
	}
	return caveats
}

func (c *Conditions) caveats() []string {
	caveats := []string{genCaveat}
	if c.UserID != "" {
		caveats = append(caveats, "user_id = "+c.UserID)
	}
	caveats = append(caveats, "type = "+string(c.Type))
	if !c.Expires.IsZero() {
		caveats = append(caveats, ExpiresAt(c.Expires))
	}
	return caveats
}

// add narrows the conditions by one caveat, "key operator value". Whatever is not understood voids the token.
func (c *Conditions) add(caveat string) error {
	key, rest, _ := strings.Cut(caveat, " ")
	operator, value, _ := strings.Cut(rest, " ")
	met := false
	switch {
	case value == "":
	case key == "time":
		met = c.addTime(operator, value)
	case operator != "=":
	case key == "gen":
		met = value == "1"
	case key == "type":
		met = Type(value) == c.Type
	case key == "access":
		met, c.ReadOnly = value == "read", true
	case key == "room_id":
		met = validRoomID(value) && (c.RoomID == "" || c.RoomID == value)
		c.RoomID = value
	case key == "user_id":
		met = c.UserID == "" || c.UserID == value
		c.UserID = value
	}
	if !met {
		return invalid("the caveat %.80q is unknown, malformed or can never be met", caveat)
	}
	return nil
}

func (c *Conditions) addTime(operator, value string) bool {
	millis, err := strconv.ParseUint(value, 10, 62)
	if err != nil {
		return false
	}
	at := time.UnixMilli(int64(millis))
	switch operator {
	case "<":
		c.endBy(at)
	case ">":
		c.startBy(at.Add(time.Millisecond))
	case "==":
		c.startBy(at)
		c.endBy(at.Add(time.Millisecond))
	default:
		return false
	}
	return true
}

func (c *Conditions) startBy(at time.Time) {
	if at.After(c.NotBefore) {
		c.NotBefore = at
	}
}

func (c *Conditions) endBy(at time.Time) {
	if c.Expires.IsZero() || at.Before(c.Expires) {
		c.Expires = at
	}
}
