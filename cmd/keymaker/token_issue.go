package main

import (
	"errors"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"keymaker/internal/account"
	"keymaker/internal/app"
	"keymaker/internal/config"
	"keymaker/internal/event"
	"keymaker/internal/grant"
	"keymaker/scopes"
	"keymaker/storage"
)

func issueCommand() *cobra.Command {
	var wanted grant.Personal
	var lifetime string
	var admin bool
	cmd := knownUserCommand("issue", "Print a new personal token that acts as a user", func(cmd *cobra.Command, server *app.App, user *storage.User) error {
		length, err := config.ParseDuration(strings.TrimSpace(lifetime))
		if err != nil || length < 0 {
			return errors.New(`--lifetime takes a duration such as "12h" or "7d"; "0s" sets no limit`)
		}
		if length > 0 {
			wanted.Expires = time.Now().Add(length)
		}
		if admin {
			wanted.Scope = scopes.Set{scopes.API, scopes.SynapseAdmin, scopes.ServerAdmin}
		}
		wanted.UserID = user.ID
		tokens, err := server.Grants.IssuePersonal(cmd.Context(), wanted, account.NoProof)
		if err != nil {
			return err
		}
		server.Accounts.Announce(cmd.Context(), user, event.TokenCreated)
		cmd.Println(tokens.Access)
		return nil
	})
	cmd.Flags().StringVar(&wanted.Name, "name", "Command line", "the `NAME` under which the user sees it")
	cmd.Flags().StringVar(&lifetime, "lifetime", "30d", "how long it is valid; 0s for ever")
	cmd.Flags().BoolVar(&admin, "admin", false, "also open Keymaker's and Synapse's admin APIs; the user must be an administrator")
	return cmd
}
