package mail_test

import (
	"context"
	"errors"
	"net"
	"strings"
	"testing"
	"time"

	"keymaker/internal/mail"
	"keymaker/internal/mail/mailtest"
)

const alice = "alice@example.org"

func newSender(t *testing.T, options mail.Options) *mail.Sender {
	t.Helper()
	options.From = "Keymaker <auth@example.org>"
	sender, err := mail.New(options)
	if err != nil {
		t.Fatal(err)
	}
	return sender
}

func TestMessagesArriveAsSentAndInOrder(t *testing.T) {
	server := mailtest.Start(t)
	sender := newSender(t, mail.Options{URL: server.URL})
	long := "https://example.org/?t=" + strings.Repeat("a=b", 400)
	messages := []mail.Message{
		{To: alice, Subject: "Grüße, 世界 " + strings.Repeat("long ", 30) + "end", Text: "Ünï\n.\n" + long + "\n", HTML: `<a href="` + long + `">ü</a>`},
		{To: alice, Subject: "Text only", Text: "123456\n"},
	}
	for _, message := range messages {
		if err := sender.Send(t.Context(), message); err != nil {
			t.Fatal(err)
		}
	}
	for _, want := range messages {
		if got := server.Wait(t, alice); got != want {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
}

func TestTransportSecurityAndCredentials(t *testing.T) {
	plain, startTLS, implicit := mailtest.Options{}, mailtest.Options{StartTLS: true}, mailtest.Options{ImplicitTLS: true}
	guarded := mailtest.Options{Username: "me@x", Password: "canary/1"}
	guardedLogin := mailtest.Options{StartTLS: true, Username: "me@x", Password: "canary/1", Mechanism: "LOGIN"}
	for _, test := range []struct {
		name, url        string
		server           mailtest.Options
		trust, plaintext bool
		refusal          string
	}{
		{name: "remote without STARTTLS", url: "smtp://example.com", server: plain, refusal: "STARTTLS"},
		{name: "remote with plaintext allowed", url: "smtp://example.com", server: plain, plaintext: true},
		{name: "remote STARTTLS", url: "smtp://example.com", server: startTLS, trust: true},
		{name: "untrusted STARTTLS", url: "smtp://example.com", server: startTLS, refusal: "certificate"},
		{name: "untrusted STARTTLS is no reason for plaintext", url: "smtp://example.com", server: startTLS, plaintext: true, refusal: "certificate"},
		{name: "untrusted STARTTLS on loopback", url: "smtp://127.0.0.1", server: startTLS, refusal: "certificate"},
		{name: "loopback with STARTTLS turned off", url: "smtp://127.0.0.1", server: startTLS, plaintext: true},
		{name: "another host's certificate", url: "smtp://mail.invalid", server: startTLS, trust: true, refusal: "certificate"},
		{name: "smtps", url: "smtps://example.com", server: implicit, trust: true},
		{name: "untrusted smtps", url: "smtps://example.com", server: implicit, plaintext: true, refusal: "certificate"},
		{name: "smtps to a plain server", url: "smtps://localhost", server: plain, plaintext: true, refusal: "tls"},
		{name: "PLAIN", url: "smtp://me%40x:canary%2F1@localhost", server: guarded},
		{name: "LOGIN", url: "smtp://me%40x:canary%2F1@example.com", server: guardedLogin, trust: true},
		{name: "wrong password", url: "smtp://me%40x:canary2@localhost", server: guarded, refusal: "AUTH failed"},
		{name: "no password", url: "smtp://localhost", server: guarded, refusal: "authenticate"},
	} {
		t.Run(test.name, func(t *testing.T) {
			server := mailtest.StartWith(t, test.server)
			options := mail.Options{URL: test.url, AllowPlaintext: test.plaintext}
			if test.trust {
				options.CAFile = server.CAFile
			}
			sender := newSender(t, options)
			_, address, _ := strings.Cut(server.URL, "://")
			sender.DialInstead(address)

			err := sender.Send(t.Context(), mail.Message{To: alice, Subject: "Hello", Text: "Hello"})
			if test.refusal == "" {
				if err != nil || server.Count(alice) != 1 {
					t.Fatalf("%d messages arrived: %v", server.Count(alice), err)
				}
				return
			}
			if err == nil || !strings.Contains(err.Error(), test.refusal) || strings.Contains(err.Error(), "canary") || server.Count(alice) != 0 {
				t.Fatalf("%d messages arrived, with error %v; want none, and %q without the password", server.Count(alice), err, test.refusal)
			}
		})
	}
}

func TestHeadersCannotBeInjected(t *testing.T) {
	server := mailtest.Start(t)
	sender := newSender(t, mail.Options{URL: server.URL})
	for _, to := range []string{
		"", "alice", alice + "\r\nBcc: eve@example.org", alice + ", eve@example.org", `"` + alice + `" <eve@example.org>`,
		`"a> <b"@example.org`, strings.Repeat("a", 250) + "@example.org",
	} {
		if err := sender.Send(t.Context(), mail.Message{To: to, Text: "x"}); !errors.Is(err, mail.ErrBadAddress) {
			t.Errorf("to %q: got %v, want ErrBadAddress", to, err)
		}
	}
	if err := sender.Send(t.Context(), mail.Message{To: alice, Subject: "Hi\r\nBcc: eve@example.org\r\n\r\nbody", Text: "x\n"}); err != nil {
		t.Fatal(err)
	}
	if got := server.Wait(t, alice); got.Subject != "Hi Bcc: eve@example.org body" || got.Text != "x\n" || server.Count("eve@example.org") != 0 {
		t.Errorf("got %+v", got)
	}
}

func TestASilentServerDoesNotOutlastTheContext(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	err = newSender(t, mail.Options{URL: "smtp://" + listener.Addr().String()}).Send(ctx, mail.Message{To: alice})
	if !errors.Is(err, context.DeadlineExceeded) || !errors.Is(err, net.ErrClosed) {
		t.Fatalf("got %v, want the deadline to close the connection", err)
	}
}

func TestBadOptionsAreRefusedWithoutQuotingThePassword(t *testing.T) {
	for want, options := range map[string]mail.Options{
		"must be like":       {URL: "smtp://me:canary%zz@host", From: alice},
		"smtps://":           {URL: "https://me:canary@host", From: alice},
		"port":               {URL: "smtp://me:canary@host:99999", From: alice},
		"not a mail address": {URL: "smtp://host", From: "auth"},
		"no such file":       {URL: "smtp://host", From: alice, CAFile: "missing.pem"},
		"no PEM certificate": {URL: "smtp://host", From: alice, CAFile: "mail.go"},
	} {
		if _, err := mail.New(options); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "canary") {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
