package main

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"keymaker/internal/account"
	"keymaker/internal/app"
	"keymaker/internal/config"
	"keymaker/storage"
)

// Rows are aligned in stretches of this many, so that a long list is never held whole.
const alignedRows = 1000

func listUsersCommand() *cobra.Command {
	filter := storage.UserFilter{Addresses: true}
	cmd := &cobra.Command{
		Use: "list", Short: "List users, oldest first", Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			filter.Search = strings.TrimSpace(filter.Search)
			filter.Admin, filter.Locked, filter.Deactivated = givenBool(cmd, "admin"), givenBool(cmd, "locked"), givenBool(cmd, "deactivated")
			return withApp(cmd, func(server *app.App, _ *config.Config) error {
				if wantsJSON(cmd) {
					return printUsersJSON(cmd, server.Accounts, filter)
				}
				return printUsers(cmd, server.Accounts, filter)
			})
		},
	}
	cmd.Flags().StringVar(&filter.Search, "search", "", "only those with this `TEXT` in their name or an address")
	cmd.Flags().Bool("admin", false, "only administrators; with =false, only the others")
	cmd.Flags().Bool("locked", false, "only locked users; with =false, only the others")
	cmd.Flags().Bool("deactivated", false, "only deactivated users; with =false, only the others")
	return withJSONFlag(cmd)
}

func givenBool(cmd *cobra.Command, name string) *bool {
	if flag := cmd.Flag(name); flag.Changed {
		return new(flag.Value.String() == "true")
	}
	return nil
}

func printUsers(cmd *cobra.Command, accounts *account.Service, filter storage.UserFilter) error {
	table, count := newTable(cmd), 0
	row(table, "USER", "STATE", "ADMIN", "CREATED", "NAME")
	err := accounts.Each(cmd.Context(), filter, func(user account.Summary) error {
		row(table, user.UserID, user.State, user.Admin, user.CreatedAt, user.DisplayName)
		if count++; count%alignedRows == 0 {
			return table.Flush()
		}
		return nil
	})
	if err != nil {
		return err
	}
	return table.Flush()
}

func printUsersJSON(cmd *cobra.Command, accounts *account.Service, filter storage.UserFilter) error {
	cmd.Print("[")
	separator := ""
	err := accounts.Each(cmd.Context(), filter, func(user account.Summary) error {
		line, err := json.Marshal(user)
		if err == nil {
			_, err = fmt.Fprintf(cmd.OutOrStdout(), "%s\n  %s", separator, line)
		}
		separator = ","
		return err
	})
	if err == nil {
		cmd.Println("\n]")
	}
	return err
}

func showUserCommand() *cobra.Command {
	return withJSONFlag(knownUserCommand("show", "Show a user, with their addresses, factors and devices",
		func(cmd *cobra.Command, server *app.App, user *storage.User) error {
			details, err := server.Accounts.Describe(cmd.Context(), user)
			if err != nil {
				return err
			}
			return show(cmd, details, func(table io.Writer) {
				row(table, "user", details.UserID)
				row(table, "id", details.ID)
				row(table, "name", details.DisplayName)
				row(table, "state", details.State)
				row(table, "admin", details.Admin)
				row(table, "created", details.CreatedAt)
				row(table, "password", details.HasPassword)
				row(table, "addresses", strings.Join(details.Addresses, ", "))
				row(table, "factors", strings.Join(details.Factors, ", "))
				row(table, "providers", strings.Join(details.Providers, ", "))
				if len(details.Devices) > 0 {
					row(table)
					row(table, "DEVICE", "KIND", "LAST SEEN", "NAME")
				}
				for _, device := range details.Devices {
					row(table, device.ID, device.Kind, device.LastSeen, device.Name)
				}
			})
		}))
}
