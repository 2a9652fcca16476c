package demo

import (
	"context"
	_ "embed"
	"errors"
	"html/template"
	"net/http"
	"net/url"
	"sync"

	"keymaker/internal/macaroon"
)

const (
	callbackPath = "/callback"
	maxVisits    = 1000
)

//go:embed result.html
var resultText string

var resultPage = template.Must(template.New("").Parse(resultText))

// A site is the demo's app as a person meets it: it sends them to Keymaker, and
// shows what it got when they come back.
type site struct {
	client *client

	mu     sync.Mutex
	visits map[string]*visit // by state
}

// A visit keeps its result, so that a reload does not redeem the code again.
type visit struct {
	attempt
	once   sync.Once
	result result
}

type result struct {
	Title, Explanation string
	Token              string
	Caveats            []string
	Introspection      introspection
}

func newSite(c *client) http.Handler {
	s := &site{client: c, visits: map[string]*visit{}}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /{$}", s.start)
	mux.HandleFunc("GET "+callbackPath, s.finish)
	return mux
}

func (s *site) start(w http.ResponseWriter, r *http.Request) {
	v := &visit{attempt: newAttempt()}
	s.mu.Lock()
	if len(s.visits) == maxVisits {
		clear(s.visits)
	}
	s.visits[v.state] = v
	s.mu.Unlock()
	http.Redirect(w, r, s.client.authorizeURL(v.attempt), http.StatusSeeOther)
}

func (s *site) finish(w http.ResponseWriter, r *http.Request) {
	s.mu.Lock()
	v, known := s.visits[r.URL.Query().Get("state")]
	s.mu.Unlock()
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.Header().Set("Content-Security-Policy", "default-src 'none'; style-src 'unsafe-inline'")
	if !known {
		w.WriteHeader(http.StatusBadRequest)
		_ = resultPage.Execute(w, result{Title: "This link is out of date", Explanation: "The demo did not start this sign-in."})
		return
	}
	v.once.Do(func() {
		var err error
		v.result, err = s.complete(context.WithoutCancel(r.Context()), v.attempt, r.URL.Query())
		if errors.Is(err, errDenied) {
			v.result = result{Title: "You denied access", Explanation: "The demo app got no tokens."}
		} else if err != nil {
			v.result = result{Title: "The sign-in failed", Explanation: err.Error()}
		}
	})
	_ = resultPage.Execute(w, v.result)
}

func (s *site) complete(ctx context.Context, a attempt, answer url.Values) (result, error) {
	issued, err := s.client.redeem(ctx, a, answer)
	if err != nil {
		return result{}, err
	}
	token, err := macaroon.Inspect(issued.Access)
	if err != nil {
		return result{}, err
	}
	seen, err := s.client.introspect(ctx, issued.Access)
	return result{
		Title:       "Signed in as " + token.UserID,
		Explanation: "The demo app traded its code for tokens. A Matrix app would now send the access token to your homeserver.",
		Token:       abbreviate(issued.Access), Caveats: token.Caveats, Introspection: seen,
	}, err
}
