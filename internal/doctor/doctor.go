// Package doctor checks a live deployment from the outside, and says how to mend what it finds.
// It contacts only the addresses that it is given: it follows no redirect, and no address in an answer.
package doctor

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"keymaker/internal/keys"
	"keymaker/internal/mail"
	"keymaker/storage"
)

// Deployment is what the operator says there is. Apart from Issuer, the addresses have no last slash.
type Deployment struct {
	Issuer, Listener string
	// Synapse is where we reach the homeserver, and PublicURL where clients do. Either may be empty.
	Synapse, PublicURL string
	// WellKnown is the site that serves /.well-known/matrix/client for the server name.
	WellKnown string
	Secret    string

	Store *storage.Store
	Keys  *keys.Ring
	// Mail is nil without a mail server.
	Mail *mail.Sender
	Now  func() time.Time
	// HTTP is for public addresses, Direct for Synapse, and Local for our own listener.
	HTTP, Direct, Local *http.Client
}

// Status is how a check ended.
type Status string

// The statuses. Only Failed means that something is broken.
const (
	OK      Status = "ok"
	Warning Status = "warning"
	Failed  Status = "failed"
	Skipped Status = "skipped"
)

// Finding is the result of one check.
type Finding struct {
	Check  string `json:"check"`
	Status Status `json:"status"`
	Detail string `json:"detail"`
	Fix    string `json:"fix,omitempty"`
}

func ok(format string, args ...any) Finding {
	return Finding{Status: OK, Detail: fmt.Sprintf(format, args...)}
}

func failed(fix, format string, args ...any) Finding {
	return Finding{Status: Failed, Detail: fmt.Sprintf(format, args...), Fix: fix}
}

// CannotStart is the whole diagnosis when the database or the settings cannot be used.
func CannotStart(cause error) []Finding {
	return []Finding{{"start", Failed, cause.Error(), "Correct that setting, or start the database, and run doctor again."}}
}

// Examine runs every check. One that depends on another is skipped unless that passed, so that a cause is named once.
func (d Deployment) Examine(ctx context.Context) []Finding {
	var findings []Finding
	passed := map[string]bool{}
	for _, check := range []struct {
		name  string
		run   func(context.Context) Finding
		needs []string
	}{
		{"server", d.server, nil},
		{"issuer", d.issuer, []string{"server"}},
		{"synapse", d.synapse, nil},
		{"delegation", d.delegation, []string{"synapse"}},
		{"secret to synapse", d.secretToSynapse, []string{"delegation"}},
		{"secret from synapse", d.secretFromSynapse, []string{"server", "delegation"}},
		{"synapse's issuer", d.synapsesIssuer, []string{"server", "delegation"}},
		{"legacy paths", d.legacyPaths, []string{"server"}},
		{"well-known", d.wellKnown, nil},
		{"mail", d.mail, nil},
		{"outbox", d.outbox, nil},
	} {
		finding := Finding{}
		for _, need := range check.needs {
			if !passed[need] {
				finding = Finding{Status: Skipped, Detail: fmt.Sprintf("The check %q must pass first.", need)}
			}
		}
		if finding.Status == "" {
			finding = check.run(ctx)
		}
		finding.Check, passed[check.name] = check.name, finding.Status == OK
		findings = append(findings, finding)
	}
	return findings
}

// answer is a response, with the fields of every document that a check reads.
type answer struct {
	status int
	header http.Header
	err    error

	Errcode    string
	Issuer     string
	Versions   []string
	Keys       []struct{ Kid string }
	Homeserver struct {
		BaseURL string `json:"base_url"`
	} `json:"m.homeserver"`
}

// String says what happened, for a finding.
func (a answer) String() string {
	if a.err != nil {
		return "does not answer (" + a.err.Error() + ")"
	}
	return fmt.Sprintf("answers %d %s", a.status, http.StatusText(a.status))
}

func ask(ctx context.Context, client *http.Client, method, address, bearer string) (a answer) {
	request, err := http.NewRequestWithContext(ctx, method, address, http.NoBody)
	if err != nil {
		return answer{err: err}
	}
	if bearer != "" {
		request.Header.Set("Authorization", "Bearer "+bearer)
	}
	response, err := client.Do(request)
	if err != nil {
		return answer{err: err}
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	_ = json.Unmarshal(body, &a) // each check says which field it misses
	a.status, a.header, a.err = response.StatusCode, response.Header, err
	return a
}

func get(ctx context.Context, client *http.Client, base, path string) answer {
	return ask(ctx, client, http.MethodGet, strings.TrimRight(base, "/")+path, "")
}
