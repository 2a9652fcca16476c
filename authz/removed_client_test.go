package authz_test

import (
	"net/http"
	"testing"

	"keymaker/internal/config"
	"keymaker/storage"
)

func TestAClientThatLeavesTheConfigCannotRefreshAsAPublicOne(t *testing.T) {
	// Operators who come from Matrix Authentication Service have IDs of the same form as registered clients'.
	id := storage.NewID()
	f := start(t, func(cfg *config.Config) {
		cfg.Clients = []config.Client{{ID: id, Name: "Portal", Secret: plainSecret, GrantTypes: []string{"refresh_token"}}}
	})
	token := f.Client(id).Issue(f.alice, "openid").Refresh
	token = f.Client(id).Refresh(token, "client_secret", plainSecret).Tokens().Refresh
	f.Restart(func(cfg *config.Config) { cfg.Clients = nil })
	for range 2 {
		f.Client(id).Refresh(token).ExpectError(http.StatusUnauthorized, "invalid_client")
	}
}
