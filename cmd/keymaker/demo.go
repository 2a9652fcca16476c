package main

import (
	"log/slog"

	"github.com/spf13/cobra"

	"keymaker/internal/demo"
)

func demoCommand() *cobra.Command {
	var once bool
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Walk through a sign-in on a throw-away server",
		Long: "Start a throw-away server on loopback, walk through a sign-in over HTTP, and print\n" +
			"a link for doing the same in a browser. It needs no config and no other server.",
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return demo.Run(cmd.Context(), demo.Options{Out: cmd.OutOrStdout(), Log: newLog(cmd, slog.LevelWarn), Once: once})
		},
	}
	cmd.Flags().BoolVar(&once, "once", false, "exit after the walk, with an error if a step failed")
	return cmd
}
