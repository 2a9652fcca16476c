package main

import (
	"errors"
	"net/url"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"keymaker/internal/app"
	"keymaker/internal/config"
	"keymaker/internal/login"
	"keymaker/internal/login/invitation"
)

func inviteCommand() *cobra.Command {
	var token, lifetime string
	var uses int64
	cmd := &cobra.Command{
		Use:   "invite",
		Short: "Make a registration token, and print it with its sign-up link",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			terms := invitation.Terms{Token: token}
			length, err := config.ParseDuration(lifetime)
			if err != nil || length < 0 || uses < 0 {
				return errors.New(`--lifetime takes a duration such as "12h" or "7d", and --uses a count; 0 sets no limit`)
			}
			if length > 0 {
				terms.Expires = time.Now().Add(length)
			}
			if uses > 0 {
				terms.UseLimit = &uses
			}
			return withApp(cmd, func(keymaker *app.App, cfg *config.Config) error {
				_, token, err := keymaker.Invitations.Create(cmd.Context(), terms)
				if err != nil {
					return err
				}
				if !keymaker.Engine.Policy.Uses(login.Register, login.RegistrationToken) {
					cmd.PrintErrln(`Nothing asks for it yet: set registration.enabled, and put "m.login.registration_token" in registration.flows.`)
				}
				cmd.Println(token)
				cmd.Println(strings.TrimRight(cfg.Server.Issuer, "/") + "/register?token=" + url.QueryEscape(token))
				return nil
			})
		},
	}
	cmd.Flags().StringVar(&token, "token", "", "the `TOKEN` to use, rather than a random one")
	cmd.Flags().StringVar(&lifetime, "lifetime", "7d", "how long it is valid; 0s for ever")
	cmd.Flags().Int64Var(&uses, "uses", 1, "how many accounts it can make; 0 for any number")
	return cmd
}
