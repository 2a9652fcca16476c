package main

import (
	"github.com/spf13/cobra"

	"keymaker/internal/app"
	"keymaker/internal/config"
)

func serveCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "serve",
		Short: "Run the server",
		Long:  "Run the server. On SIGINT or SIGTERM it finishes the requests in progress, then exits.",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			cfg, err := config.Load(configFile(cmd))
			if err != nil {
				return err
			}
			server, err := app.New(cmd.Context(), cfg, app.Options{Log: cfg.Log.New(cmd.ErrOrStderr())})
			if err != nil {
				return err
			}
			defer server.Close()
			listeners, err := app.Listen(cmd.Context(), cfg)
			if err != nil {
				return err
			}
			return server.Serve(cmd.Context(), listeners)
		},
	}
}
