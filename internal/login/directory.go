package login

import (
	"slices"

	"keymaker/internal/account"
	"keymaker/storage"
)

// withDirectory is the one place that makes sure that the directory has its say in every way into its users' accounts.
// Someone who has been removed there must not get in with a passkey, a mailbox or a provider that they still hold.
func (e *Engine) withDirectory(flow *Flow, user *storage.User) ([][]string, error) {
	if !e.Accounts.InDirectory(user) {
		return flow.state.Paths, nil
	}
	if flow.Purpose == Recover {
		return nil, account.ErrDirectoryPassword
	}
	paths := slices.Clone(flow.state.Paths)
	for i, path := range paths {
		// A login token is the receipt for a flow that had the password.
		receipt := flow.Purpose == SignIn && slices.Equal(path, []string{Token})
		if !receipt && !slices.Contains(path, Password) {
			paths[i] = append(slices.Clone(path), Password)
		}
	}
	return paths, nil
}
