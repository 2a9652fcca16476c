package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"keymaker/internal/account"
	"keymaker/internal/app"
	"keymaker/internal/config"
	"keymaker/storage"
)

// knownUserCommand makes a command that takes the name of a user who exists.
func knownUserCommand(verb, short string, run func(*cobra.Command, *app.App, *storage.User) error) *cobra.Command {
	return &cobra.Command{
		Use: verb + " NAME", Short: short, Args: oneName, ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, args []string) error {
			return withApp(cmd, func(server *app.App, _ *config.Config) error {
				user, err := server.Accounts.Find(cmd.Context(), args[0])
				if err != nil {
					return err
				}
				return run(cmd, server, user)
			})
		},
	}
}

func passwdCommand() *cobra.Command {
	var fromStdin bool
	var change account.PasswordChange
	cmd := knownUserCommand("passwd", "Set a user's password, and end their browser sign-ins", func(cmd *cobra.Command, server *app.App, user *storage.User) error {
		read := passwordFromTerminal
		if fromStdin {
			read = passwordFromStdin
		}
		password, err := read(cmd.Context())
		if err != nil {
			return err
		}
		if change.Hash, err = server.Accounts.HashNewPassword(cmd.Context(), password, user.Localpart); err != nil {
			return err
		}
		return announce(cmd, server, user, "Set the password of", server.Accounts.SetPassword(cmd.Context(), user.ID, change, account.NoProof))
	})
	cmd.Flags().BoolVar(&fromStdin, "password-stdin", false, "read the password from standard input, rather than ask for it")
	cmd.Flags().BoolVar(&change.SignOutDevices, "sign-out", false, "also sign out all their devices, which then lose their encryption keys")
	return cmd
}

func recoveryLinkCommand() *cobra.Command {
	return knownUserCommand("recovery-link", "Print a link at which a user can set a new password, once, within a day",
		func(cmd *cobra.Command, server *app.App, user *storage.User) error {
			if !server.Engine.Policy.UsesPasswords() {
				return errors.New("no flow in login.flows asks for a password, so a new one would not help")
			}
			link, err := server.Rescue.NewLink(cmd.Context(), user.ID)
			if err == nil {
				cmd.Println(link)
			}
			return err
		})
}

func resetFactorsCommand() *cobra.Command {
	return knownUserCommand("reset-factors", "Remove a user's authenticator apps, passkeys and recovery codes",
		func(cmd *cobra.Command, server *app.App, user *storage.User) error {
			return announce(cmd, server, user, "Removed the second factors of", server.Factors.Reset(cmd.Context(), user.ID))
		})
}

func reactivateCommand() *cobra.Command {
	return knownUserCommand("reactivate", "Open a deactivated account again, without its devices and addresses",
		func(cmd *cobra.Command, server *app.App, user *storage.User) error {
			if user.DeactivatedAt == 0 {
				return fmt.Errorf("%s is not deactivated", server.Accounts.ServerName.UserID(user.Localpart))
			}
			return announce(cmd, server, user, "Reactivated", server.Accounts.Reactivate(cmd.Context(), user.ID))
		})
}

// announce says what was done to a user, unless it failed.
func announce(cmd *cobra.Command, server *app.App, user *storage.User, done string, err error) error {
	if err == nil {
		cmd.Println(done, server.Accounts.ServerName.UserID(user.Localpart))
	}
	return err
}
