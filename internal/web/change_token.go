package web

import (
	"errors"
	"net/url"
	"strconv"
	"strings"

	"keymaker/internal/event"
	"keymaker/internal/grant"
	"keymaker/internal/macaroon"
	"keymaker/templates"
)

const maxTokenDays = 3650

var errTokenDays = errors.New("a token's lifetime is a number of days")

func (h *Handler) createToken(c *change) error {
	typed := c.r.PostForm
	var err error
	if c.posted() {
		var tokens *grant.Tokens
		if tokens, err = h.issueToken(c, typed); err == nil {
			h.Accounts.Announce(c.r.Context(), c.User, event.TokenCreated)
			return h.showOnce(c, "Your new token", "Copy it now, and keep it as safe as a password. It is not shown again.", []string{tokens.Access}, devicesPath)
		}
	}
	fields := []templates.Field{
		{Name: "name", Value: typed.Get("name"), Label: "Name", Hint: "What it is for, such as the name of the bot.", Required: true},
		{Name: "days", Value: typed.Get("days"), Type: "number", Label: "Days until it expires", Hint: "Leave this empty for a token that lasts until you revoke it."},
	}
	// Only the gateway can enforce limits, so without it a limited token would work nowhere.
	if h.HasGateway {
		fields = append(fields,
			templates.Field{Name: "room_id", Value: typed.Get("room_id"), Label: "Only for one room", Hint: "The room's ID, which starts with !. Leave this empty for all rooms."},
			templates.Field{Name: "read_only", Value: typed.Get("read_only"), Type: "checkbox", Label: "It may only read"})
	}
	return h.ask(c, "Create a token", "Whoever has a token can act as you, without your password.", templates.Form{Fields: fields, Submit: "Create"}, err, func(err error) int {
		switch {
		case errors.Is(err, errTokenDays):
			return 1
		case errors.Is(err, macaroon.ErrRoomID) && h.HasGateway:
			return 2
		}
		return 0
	})
}

func (h *Handler) issueToken(c *change, typed url.Values) (*grant.Tokens, error) {
	wanted := grant.Personal{
		UserID: c.UserID, Name: typed.Get("name"),
		Limits: macaroon.Limits{ReadOnly: typed.Has("read_only"), RoomID: strings.TrimSpace(typed.Get("room_id"))},
	}
	if text := strings.TrimSpace(typed.Get("days")); text != "" {
		days, err := strconv.Atoi(text)
		if err != nil || days < 1 || days > maxTokenDays {
			return nil, errTokenDays
		}
		wanted.Expires = h.Now().AddDate(0, 0, days)
	}
	return h.Grants.IssuePersonal(c.r.Context(), wanted, c.proof)
}
