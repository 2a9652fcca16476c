package main

import (
	"io"
	"time"

	"github.com/spf13/cobra"

	"keymaker/internal/app"
	"keymaker/internal/config"
	"keymaker/internal/keys"
)

func keysCommand() *cobra.Command {
	return group("keys", "List, rotate and retire the keys that sign tokens", listKeysCommand(), rotateKeysCommand(), retireKeysCommand())
}

// appCommand makes a command that takes no argument, and opens the database for it.
func appCommand(verb, short string, run func(*cobra.Command, *app.App, *config.Config) error) *cobra.Command {
	return &cobra.Command{
		Use: verb, Short: short, Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return withApp(cmd, func(server *app.App, cfg *config.Config) error { return run(cmd, server, cfg) })
		},
	}
}

func listKeysCommand() *cobra.Command {
	return withJSONFlag(appCommand("list", "List the keys, and what each is used for", func(cmd *cobra.Command, server *app.App, _ *config.Config) error {
		list, err := server.Keys.List(cmd.Context())
		if err != nil {
			return err
		}
		return show(cmd, list, func(table io.Writer) {
			row(table, "ID", "ALGORITHM", "STATE", "SIGNS FROM", "RETIRED")
			for _, key := range list {
				row(table, key.ID, key.Algorithm, key.State, key.ActiveAt, key.RetiredAt)
			}
		})
	}))
}

func rotateKeysCommand() *cobra.Command {
	return appCommand("rotate", "Make new keys; nobody is signed out", func(cmd *cobra.Command, server *app.App, _ *config.Config) error {
		activeAt, err := server.Keys.Rotate(cmd.Context())
		if err == nil {
			cmd.Printf("Made new keys. They sign from %s, by when every replica has read them.\n", timestamp(activeAt))
			cmd.Println(`Nobody is signed out: the old keys verify until "keymaker keys retire".`)
		}
		return err
	})
}

type holderView struct {
	Holder   string    `json:"holder"`
	DeviceID string    `json:"device_id"`
	Name     string    `json:"name"`
	LastSeen time.Time `json:"last_seen_at,omitzero"`
}

type retirementView struct {
	Keys     []int64      `json:"keys"`
	SignsOut []holderView `json:"signs_out"`
	Retired  bool         `json:"retired"`
}

func retireKeysCommand() *cobra.Command {
	var confirmed bool
	cmd := appCommand("retire", "Show whom retiring the replaced keys would sign out; with --yes, retire them",
		func(cmd *cobra.Command, server *app.App, cfg *config.Config) error {
			plan, err := server.Keys.PlanRetirement(cmd.Context(), cfg.Tokens.AccessLifetime)
			if err == nil && confirmed {
				err = server.Keys.Retire(cmd.Context(), plan)
			}
			if err != nil {
				return err
			}
			view := retirementView{Keys: plan.KeyIDs, SignsOut: []holderView{}, Retired: confirmed}
			for _, holder := range plan.Holders {
				name := "client " + holder.ClientID
				if holder.Localpart != "" {
					name = server.Accounts.ServerName.UserID(holder.Localpart)
				}
				view.SignsOut = append(view.SignsOut, holderView{name, holder.DeviceID, holder.Name, holder.LastSeenAt.Time()})
			}
			return show(cmd, view, view.write)
		})
	cmd.Flags().BoolVar(&confirmed, "yes", false, "retire the keys, and sign out those listed")
	return withJSONFlag(cmd)
}

func (v retirementView) write(table io.Writer) {
	if len(v.SignsOut) == 0 {
		row(table, "Retiring the replaced keys signs nobody out.")
	} else {
		row(table, "Retiring the replaced keys signs out these devices and tokens, which have not been renewed since the rotation.")
		row(table, "A device that is signed out loses its encryption keys.")
		row(table, "HOLDER", "DEVICE", "LAST SEEN", "NAME")
	}
	for _, holder := range v.SignsOut {
		row(table, holder.Holder, holder.DeviceID, holder.LastSeen, holder.Name)
	}
	if v.Retired {
		row(table, "Retired. Every replica follows within "+keys.ReloadEvery.String()+".")
	} else {
		row(table, "Nothing was changed. To retire them, add --yes.")
	}
}
