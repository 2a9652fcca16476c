package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/url"
	"strings"
	"time"

	"keymaker/internal/formbrowser"
	"keymaker/internal/macaroon"
)

// A walk goes through one sign-in's whole life over HTTP, and checks each answer.
type walk struct {
	out      io.Writer
	client   *client
	password string

	browser *formbrowser.Browser
	page    *formbrowser.Page
	attempt attempt
	tokens  tokens
}

func (w *walk) run(ctx context.Context) error {
	for i, step := range []struct {
		title string
		run   func(context.Context) error
	}{
		{"The app discovers the server", w.discover},
		{"The app registers itself", w.register},
		{"The user signs in", w.signIn},
		{"The user consents", w.consent},
		{"The app redeems the code for tokens", w.redeem},
		{"The homeserver introspects the access token", w.introspect},
		{"The app narrows a copy of its token, offline", w.narrow},
		{"The app refreshes its tokens", w.refresh},
		{"The app revokes its tokens", w.revoke},
	} {
		_, _ = fmt.Fprintf(w.out, "\n%d. %s\n", i+1, step.title)
		if err := step.run(ctx); err != nil {
			return fmt.Errorf("step %d failed: %w", i+1, err)
		}
	}
	return nil
}

func (w *walk) show(label string, value any) {
	_, _ = fmt.Fprintf(w.out, "   %-14s %v\n", label, value)
}

func (w *walk) discover(ctx context.Context) error {
	if err := w.client.discover(ctx); err != nil {
		return err
	}
	w.show("authorize at", w.client.endpoints.Authorization)
	w.show("tokens at", w.client.endpoints.Token)
	return nil
}

func (w *walk) register(ctx context.Context) error {
	if err := w.client.register(ctx); err != nil {
		return err
	}
	w.show("client_id", w.client.id)
	return nil
}

func (w *walk) signIn(ctx context.Context) error {
	w.browser, w.attempt = formbrowser.New(w.client.issuer), newAttempt()
	form, err := w.browser.Get(ctx, w.client.authorizeURL(w.attempt))
	if err != nil {
		return err
	}
	if w.page, err = w.browser.Submit(ctx, form, url.Values{"username": {username}, "password": {w.password}}); err != nil {
		return err
	}
	w.show("page", form.URL.Path)
	w.show("username", username)
	return nil
}

func (w *walk) consent(ctx context.Context) error {
	back, err := w.browser.Submit(ctx, w.page, url.Values{"decision": {"allow"}})
	if err != nil {
		return err
	}
	if back.Location == nil || !strings.HasPrefix(back.Location.String(), w.client.redirectURI+"?") {
		return fmt.Errorf("the user was not sent back to the app: %s", back.Text())
	}
	w.show("page", w.page.URL.Path)
	w.show("device", w.attempt.device)
	w.show("sent back to", w.client.redirectURI)
	w.page = back
	return nil
}

func (w *walk) redeem(ctx context.Context) (err error) {
	if w.tokens, err = w.client.redeem(ctx, w.attempt, w.page.Location.Query()); err != nil {
		return err
	}
	return errors.Join(w.showToken("access token", w.tokens.Access), w.showToken("refresh token", w.tokens.Refresh))
}

func (w *walk) showToken(label, raw string) error {
	token, err := macaroon.Inspect(raw)
	if err != nil {
		return fmt.Errorf("the %s: %w", label, err)
	}
	w.show(label, abbreviate(raw))
	for _, caveat := range token.Caveats {
		w.show("  caveat", caveat)
	}
	return nil
}

// abbreviate keeps a token's end, where its signature makes it differ from others.
func abbreviate(token string) string { return token[:8] + "…" + token[len(token)-8:] }

// requireActive checks that the homeserver would take a token as this user's, on this device.
func (w *walk) requireActive(ctx context.Context, token string) (introspection, error) {
	answer, err := w.client.introspect(ctx, token)
	if err == nil && (!answer.Active || answer.Username != username || answer.DeviceID != w.attempt.device) {
		err = fmt.Errorf("introspection gave %+v", answer)
	}
	return answer, err
}

func (w *walk) introspect(ctx context.Context) error {
	answer, err := w.requireActive(ctx, w.tokens.Access)
	if err != nil {
		return err
	}
	w.show("active", answer.Active)
	w.show("username", answer.Username)
	w.show("device_id", answer.DeviceID)
	w.show("scope", answer.Scope)
	w.show("expires_in", answer.ExpiresIn)
	return nil
}

func (w *walk) narrow(ctx context.Context) error {
	caveat := macaroon.ExpiresAt(time.Now().Add(time.Minute))
	narrowed, err := macaroon.Narrow(w.tokens.Access, caveat)
	if err != nil {
		return err
	}
	answer, err := w.requireActive(ctx, narrowed)
	if err != nil {
		return err
	}
	if answer.ExpiresIn > 60 {
		return fmt.Errorf("a token narrowed to a minute lives for %d seconds", answer.ExpiresIn)
	}
	w.show("added caveat", caveat)
	w.show("expires_in", answer.ExpiresIn)
	return nil
}

func (w *walk) refresh(ctx context.Context) error {
	fresh, err := w.client.refresh(ctx, w.tokens.Refresh)
	if err != nil {
		return err
	}
	retried, err := w.client.refresh(ctx, w.tokens.Refresh)
	if err != nil {
		return err
	}
	if !macaroon.HasPrefix(fresh.Refresh) || fresh.Refresh == w.tokens.Refresh || retried.Refresh != fresh.Refresh {
		return errors.New("a refresh and its retry must give one new refresh token")
	}
	if _, err := w.requireActive(ctx, fresh.Access); err != nil {
		return err
	}
	w.tokens = fresh
	w.show("access token", abbreviate(fresh.Access))
	w.show("refresh token", abbreviate(fresh.Refresh))
	w.show("on a retry", abbreviate(retried.Refresh)+" (the same, so a lost answer signs nobody out)")
	return nil
}

func (w *walk) revoke(ctx context.Context) error {
	if err := w.client.revoke(ctx, w.tokens.Refresh); err != nil {
		return err
	}
	answer, err := w.client.introspect(ctx, w.tokens.Access)
	if err != nil {
		return err
	}
	if answer.Active {
		return errors.New("the access token still works")
	}
	w.show("active", answer.Active)
	return nil
}
