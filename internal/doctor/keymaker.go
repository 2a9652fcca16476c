package doctor

import (
	"context"
	"net/http"
	"time"

	"keymaker/internal/observe"
	"keymaker/storage"
)

const (
	discoveryPath = "/.well-known/openid-configuration"
	// The outbox is delivered every second, so a task this old is stuck.
	stuckAfter = time.Minute
)

func (d Deployment) server(ctx context.Context) Finding {
	switch health := get(ctx, d.Local, d.Listener, "/health"); {
	case health.err != nil:
		return failed(`Start "keymaker serve", and run doctor on the same machine with the same settings.`, "Keymaker at %s %s.", d.Listener, health)
	case !observe.IsOurs(health.header):
		return failed("Stop that program, or change server.listen.", "What listens at %s is not Keymaker.", d.Listener)
	case health.status != http.StatusOK:
		return failed("Its log names the cause; check that it can reach the database.", "Keymaker %s to a health check.", health)
	}
	if ask(ctx, d.Local, http.MethodPost, d.Listener+"/oauth2/introspect", d.Secret).status == http.StatusUnauthorized {
		return failed("Restart Keymaker, or run doctor with the config file and the environment that it runs with.",
			"The running Keymaker has another homeserver.secret than these settings.")
	}
	return ok("Keymaker answers at %s, and reaches its database.", d.Listener)
}

func (d Deployment) issuer(ctx context.Context) Finding {
	fix := "Set server.issuer to Keymaker's public URL and restart it, or have DNS and your proxy lead that URL to " + d.Listener + "."
	switch discovery := get(ctx, d.HTTP, d.Issuer, discoveryPath); {
	case discovery.status != http.StatusOK || discovery.Issuer == "":
		return failed(fix, "The issuer %s serves no discovery document: it %s.", d.Issuer, discovery)
	case discovery.Issuer != d.Issuer:
		return failed(fix, "The issuer is wrong: server.issuer is %q, but the server there calls itself %q.", d.Issuer, discovery.Issuer)
	}
	ours := d.Keys.PublicKeys()
	for _, key := range get(ctx, d.HTTP, d.Issuer, "/oauth2/keys.json").Keys {
		if len(ours.Key(key.Kid)) > 0 {
			return ok("%s serves discovery, and this database's keys.", d.Issuer)
		}
	}
	return failed(fix, "The issuer %s leads to another server: its keys are not this database's.", d.Issuer)
}

func (d Deployment) mail(ctx context.Context) Finding {
	if d.Mail == nil {
		return Finding{Status: Skipped, Detail: "mail.smtp_url is not set, so no mail is sent."}
	}
	if err := d.Mail.Probe(ctx); err != nil {
		return failed("Check the host, port, user and password in mail.smtp_url; a private certificate needs mail.ca_file.", "Cannot %v.", err)
	}
	return ok("The mail server accepts the connection. No mail was sent.")
}

func (d Deployment) outbox(ctx context.Context) Finding {
	backlog, err := d.Store.Backlog(ctx, storage.At(d.Now()))
	if err != nil {
		return failed("Check that the database is running.", "The outbox cannot be read: %v.", err)
	}
	if waited := d.Now().Sub(backlog.Since.Time()); backlog.Tasks > 0 && waited > stuckAfter {
		return failed("Mend the failures above, or read Keymaker's log for Synapse's answer. Nothing is lost: each change is retried.",
			"Changes have not reached Synapse: %d waiting, the oldest for %s.", backlog.Tasks, waited.Round(time.Second))
	}
	return ok("No change is stuck on its way to Synapse (%d under way).", backlog.Tasks)
}
