package apptest

import (
	"github.com/alexedwards/argon2id"

	"keymaker/internal/account"
	"keymaker/internal/grant"
	"keymaker/scopes"
	"keymaker/storage"
)

// Password is the password of every user whom AddUser makes.
const Password = "correct horse battery staple"

// A stored hash names its own cost, so a cheap one makes signing in quick without a switch in the server.
var cheapHash = &argon2id.Params{Memory: 8, Iterations: 1, Parallelism: 1, SaltLength: 16, KeyLength: 32}

// Admin makes a new user an administrator.
func Admin(draft *account.Draft) { draft.Admin = true }

// Email gives a new user a verified address, which must be in lower case.
func Email(address string) func(*account.Draft) {
	return func(draft *account.Draft) {
		draft.Addresses = append(draft.Addresses, account.Address{Medium: storage.Email, Value: address})
	}
}

// AddUser makes a user, here and on the homeserver.
func (s *Server) AddUser(localpart string, changes ...func(*account.Draft)) *storage.User {
	s.t.Helper()
	ctx := s.t.Context()
	hash, err := argon2id.CreateHash(Password, cheapHash)
	s.Must(err)
	draft := account.Draft{Localpart: localpart, PasswordHash: hash}
	for _, change := range changes {
		change(&draft)
	}
	var user *storage.User
	s.Must(s.Store.Transact(ctx, func(tx *storage.Store) error {
		user, err = s.Accounts.Insert(ctx, tx, draft)
		return err
	}))
	s.Homeserver.Flush(ctx, user.ID)
	user, err = s.Store.User(ctx, user.ID)
	s.Must(err)
	return user
}

// Scope is what a Matrix client asks for.
func Scope(deviceID string) string { return scopes.API + " " + scopes.DevicePrefix + deviceID }

// Issue signs a user in to the client without a browser, for tests in which signing in is not the point.
func (c *Client) Issue(user *storage.User, scope string) Tokens {
	c.server.t.Helper()
	set, err := scopes.Parse(scope)
	c.server.Must(err)
	issued, err := c.server.Grants.Issue(c.server.t.Context(), grant.Request{
		Kind: storage.OAuthGrant, UserID: user.ID, ClientID: c.ID, Scope: set, Name: "Test App", Refreshable: true,
	})
	c.server.Must(err)
	return Tokens{Access: issued.Access, Refresh: issued.Refresh, Scope: issued.Scope.String()}
}

// LiveGrants lists a user's grants, newest first.
func (s *Server) LiveGrants(user *storage.User) []storage.Grant {
	s.t.Helper()
	grants, err := s.Store.LiveGrants(s.t.Context(), user.ID)
	s.Must(err)
	return grants
}
