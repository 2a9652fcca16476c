package app

import (
	"context"
	"errors"

	"keymaker/internal/courier"
	"keymaker/internal/event"
	"keymaker/internal/httpx"
	"keymaker/internal/mail"
	"keymaker/internal/peer"
	"keymaker/internal/validation"
	"keymaker/templates"
)

// buildMessages sets up the templates, and the ways that mail and text messages leave.
func (a *App) buildMessages() error {
	cfg := a.config
	site, err := a.brandedSite()
	if err != nil {
		return err
	}
	if a.templates, err = templates.New(site); err != nil {
		return err
	}
	a.Courier = &courier.Courier{Templates: a.templates, Log: a.log}
	if cfg.Mail.SMTPURL != "" {
		a.Courier.Mail, err = mail.New(mail.Options{URL: cfg.Mail.SMTPURL, From: cfg.Mail.From, CAFile: cfg.Mail.CAFile, AllowPlaintext: cfg.Mail.AllowPlaintext})
		if errors.Is(err, mail.ErrCAFile) {
			return cfg.Problem("mail.ca_file", err.Error())
		} else if err != nil {
			return cfg.Problem("mail.smtp_url", err.Error())
		}
		a.Accounts.Notify = a.notify
	}
	if sms := cfg.SMS; sms.WebhookURL != "" || len(sms.IdentityServers) > 0 {
		a.Courier.SMS = &courier.SMS{WebhookURL: sms.WebhookURL, WebhookSecret: sms.WebhookSecret, IdentityServers: sms.IdentityServers, HTTP: httpx.NewClient()}
	}
	a.Validations = &validation.Service{
		Store: a.Store, Master: a.master, Limiter: a.limiter, Courier: a.Courier, Accounts: a.Accounts, Site: a.site, Now: a.now,
	}
	return nil
}

func (a *App) notify(ctx context.Context, email, matrixID string, kind event.Kind) {
	request := templates.Request{UserID: matrixID}
	// Where an administrator was is not the user's to know.
	if from := peer.From(ctx); event.Actor(ctx) == "" {
		request.IP, request.UserAgent = from.Address(), from.UserAgent
	} else {
		// Nor does the administrator's language say anything of the user's.
		ctx = templates.WithLanguages(ctx, "")
	}
	a.Courier.Later(ctx, func(ctx context.Context) error {
		return a.Courier.SendMail(ctx, email, templates.Notice(kind.Text(), request, a.site.URL("/account/security")))
	})
}
