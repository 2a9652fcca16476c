package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"

	"golang.org/x/term"

	"keymaker/internal/config"
)

func passwordFromStdin(ctx context.Context) (string, error) {
	text, err := interruptible(ctx, func() (string, error) { return config.ReadText(os.Stdin) })
	if err != nil {
		return "", fmt.Errorf("cannot read the password: %w", err)
	}
	password := strings.TrimRight(text, "\n")
	switch {
	case password == "":
		return "", errors.New("standard input is empty: pipe the password in")
	case strings.Contains(password, "\n"):
		return "", errors.New("standard input has several lines: give the password alone, on one line")
	}
	return password, nil
}

func passwordFromTerminal(ctx context.Context) (string, error) {
	if !term.IsTerminal(int(os.Stdin.Fd())) {
		return "", errors.New("there is no terminal to ask for a password on: pipe it in, with --password-stdin")
	}
	password, err := askHidden(ctx, "Password: ")
	if err != nil {
		return "", err
	}
	if password == "" {
		return "", errors.New("the password is empty; nothing was changed")
	}
	again, err := askHidden(ctx, "Password again: ")
	if err == nil && again != password {
		err = errors.New("the two passwords differ; nothing was changed")
	}
	return password, err
}

// askHidden reads a line without echo, and turns echo back on even after Ctrl-C.
func askHidden(ctx context.Context, prompt string) (string, error) {
	fd := int(os.Stdin.Fd())
	state, err := term.GetState(fd)
	if err != nil {
		return "", err
	}
	defer func() { _ = term.Restore(fd, state) }()
	fmt.Fprint(os.Stderr, prompt)
	defer fmt.Fprintln(os.Stderr)
	return interruptible(ctx, func() (string, error) {
		line, err := term.ReadPassword(fd)
		return string(line), err
	})
}

// interruptible gives up on a read at Ctrl-C, which main has turned into the end of ctx.
func interruptible(ctx context.Context, read func() (string, error)) (string, error) {
	var text string
	done := make(chan error, 1)
	go func() {
		var err error
		text, err = read()
		done <- err
	}()
	select {
	case err := <-done:
		return text, err
	case <-ctx.Done():
		return "", errors.New("interrupted; nothing was changed")
	}
}
