package main

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"keymaker/internal/config"
	"keymaker/internal/macaroon"
)

const tokenSource = "The token comes from standard input, or from an argument, where other users of this computer can see it."

func tokenCommand() *cobra.Command {
	return group("token", "Issue a token; narrow or read one, with no server and no config", issueCommand(), narrowCommand(), inspectCommand())
}

func narrowCommand() *cobra.Command {
	var limits macaroon.Limits
	var lifetime string
	cmd := &cobra.Command{
		Use:   "narrow [TOKEN]",
		Short: "Print a copy of a token that can do less",
		Long:  "Print a copy of a token that can do less. With --read-only or --room, it works only through the gateway.\n" + tokenSource,
		Args:  cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			caveats, err := chosenCaveats(cmd, limits, lifetime)
			if err != nil {
				return err
			}
			raw, token, err := readToken(cmd, args)
			switch room := strings.TrimSpace(limits.RoomID); {
			case err != nil:
				return err
			case token.Type != macaroon.Access && token.Type != macaroon.Refresh:
				return fmt.Errorf("this is a %s token: give an access token or a refresh token", token.Type)
			case errors.Is(token.ValidAt(time.Now()), macaroon.ErrExpired):
				return fmt.Errorf("the token expired at %s, and so would its copy", token.Expires.UTC().Format(time.RFC3339))
			case room != "" && token.RoomID != "" && room != token.RoomID:
				return fmt.Errorf("the token is already limited to the room %s: narrow the token that it was made from", token.RoomID)
			}
			narrowed, err := macaroon.Narrow(raw, caveats...)
			if err == nil {
				cmd.Println(narrowed)
			}
			return err
		},
	}
	cmd.Flags().BoolVar(&limits.ReadOnly, "read-only", false, "it can read, and change nothing")
	cmd.Flags().StringVar(&limits.RoomID, "room", "", "it works only in the room with this `ID`, such as '!abc:example.org'")
	cmd.Flags().StringVar(&lifetime, "lifetime", "", "it ends after this `DURATION`, such as 10m or 7d, or with the original if that is sooner")
	return cmd
}

// chosenCaveats refuses an empty value: an unset shell variable must not yield a wider token than was meant.
func chosenCaveats(cmd *cobra.Command, limits macaroon.Limits, lifetime string) ([]string, error) {
	limits.RoomID = strings.TrimSpace(limits.RoomID)
	caveats, err := limits.Caveats()
	if err != nil || (cmd.Flags().Changed("room") && limits.RoomID == "") {
		return nil, fmt.Errorf("--room: %w", macaroon.ErrRoomID)
	}
	if cmd.Flags().Changed("lifetime") {
		length, err := config.ParseDuration(strings.TrimSpace(lifetime))
		if err != nil || length < time.Second {
			return nil, errors.New(`--lifetime takes a duration of a second or more, such as "10m" or "7d"`)
		}
		caveats = append(caveats, macaroon.ExpiresAt(time.Now().Add(length)))
	}
	if len(caveats) == 0 {
		return nil, errors.New("say how to narrow it: --read-only, --room or --lifetime")
	}
	return caveats, nil
}

func inspectCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "inspect [TOKEN]",
		Short: "Print what a token says of itself",
		Long:  "Print what a token says of itself. Only the server can tell whether it is genuine, and not revoked.\n" + tokenSource,
		Args:  cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			_, token, err := readToken(cmd, args)
			if err == nil {
				describeToken(cmd, token)
			}
			return err
		},
	}
}

func describeToken(cmd *cobra.Command, token *macaroon.Token) {
	// Anyone can write a caveat, so its control characters must not reach the terminal.
	line := func(label, value string) { cmd.Printf("%-9s%s\n", label, strings.Trim(fmt.Sprintf("%q", value), `"`)) }
	access, room, expires := "read and write", "any", "never"
	if token.ReadOnly {
		access = "read only"
	}
	if token.RoomID != "" {
		room = token.RoomID
	}
	if !token.Expires.IsZero() {
		expires = token.Expires.UTC().Format(time.RFC3339)
	}
	if errors.Is(token.ValidAt(time.Now()), macaroon.ErrExpired) {
		expires += " (expired)"
	}
	line("type", string(token.Type))
	if token.UserID != "" {
		line("user", token.UserID)
	}
	line("access", access)
	line("room", room)
	if !token.NotBefore.IsZero() {
		line("starts", token.NotBefore.UTC().Format(time.RFC3339))
	}
	line("expires", expires)
	for _, caveat := range token.Added() {
		line("added", caveat)
	}
	cmd.PrintErrln("Not checked: whether the token is genuine, and whether it has been revoked.")
}

func readToken(cmd *cobra.Command, args []string) (raw string, token *macaroon.Token, err error) {
	switch {
	case len(args) == 1 && args[0] != "-":
		raw = args[0]
	case term.IsTerminal(int(os.Stdin.Fd())):
		raw, err = askHidden(cmd.Context(), "Token: ")
	default:
		raw, err = interruptible(cmd.Context(), func() (string, error) { return config.ReadText(os.Stdin) })
	}
	if err != nil {
		return "", nil, fmt.Errorf("cannot read the token: %w", err)
	}
	if raw = strings.TrimSpace(raw); raw == "" {
		return "", nil, errors.New("there is no token: pipe it in, or give it as an argument")
	}
	token, err = macaroon.Inspect(raw)
	return raw, token, err
}
