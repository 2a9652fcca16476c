// Command keymaker is an OAuth 2.0 and OpenID Connect server for Matrix.
package main

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"keymaker/internal/app"
	"keymaker/internal/config"
	"keymaker/internal/event"
	"keymaker/internal/version"
)

// actor is who the audit log says ran a command.
const actor = "command line"

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	if err := rootCommand().ExecuteContext(ctx); err != nil {
		fmt.Fprintln(os.Stderr, "keymaker:", err)
		os.Exit(1)
	}
}

func rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:           "keymaker",
		Short:         "An OAuth 2.0 and OpenID Connect server for Matrix",
		Version:       version.String(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetOut(os.Stdout)
	root.PersistentFlags().String("config", "", "the config `FILE` (default $KEYMAKER_CONFIG, or "+config.DefaultFile+")")
	root.SetFlagErrorFunc(usageError)
	root.AddCommand(initCommand(), serveCommand(), userCommand(), inviteCommand(), importCommand(), tokenCommand(), healthCommand(), demoCommand())
	root.AddCommand(keysCommand(), backupCommand(), restoreCommand(), dbCommand(), configCommand(), doctorCommand(), versionCommand())
	return root
}

func usageError(cmd *cobra.Command, err error) error {
	return fmt.Errorf("%w\nSee %q", err, cmd.CommandPath()+" --help")
}

func configFile(cmd *cobra.Command) string { return cmd.Flag("config").Value.String() }

// withApp opens the database for a command.
func withApp(cmd *cobra.Command, run func(*app.App, *config.Config) error) error {
	cfg, err := config.Load(configFile(cmd))
	if err != nil {
		return err
	}
	server, err := app.New(cmd.Context(), cfg, app.Options{Log: newLog(cmd, slog.LevelWarn)})
	if err != nil {
		return err
	}
	defer server.Close()
	cmd.SetContext(event.As(cmd.Context(), actor))
	return run(server, cfg)
}

func newLog(cmd *cobra.Command, level slog.Level) *slog.Logger {
	return slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), &slog.HandlerOptions{Level: level}))
}
