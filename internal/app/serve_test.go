package app_test

import (
	"net"
	"net/http"
	"strings"
	"testing"

	"keymaker/internal/apptest"
	"keymaker/internal/config"
)

func TestShutdownLetsARequestFinish(t *testing.T) {
	t.Parallel()
	s := apptest.Start(t)
	s.AddUser("alice")
	client := s.NewClient()
	code, address := client.Code(s.SignedIn("alice")), s.Address
	s.Synapse.Intercept(func(endpoint string, _ http.ResponseWriter) bool {
		if endpoint == "upsert_device" {
			go s.Stop()
			apptest.Eventually(t, "the listener has closed", func() bool {
				connection, err := new(net.Dialer).DialContext(t.Context(), "tcp", address)
				return err != nil || connection.Close() != nil
			})
		}
		return false
	})
	tokens := client.Redeem(code).Tokens()
	if s.Restart(); !s.Active(tokens.Access) {
		t.Error("the tokens were lost")
	}
}

func TestShutdownWritesTheUsesOfTokens(t *testing.T) {
	t.Parallel()
	s := apptest.Start(t)
	alice := s.AddUser("alice")
	s.Active(s.NewClient().Issue(alice, apptest.Scope("A")).Access)
	if s.Restart(); s.LiveGrants(alice)[0].FirstUsedAt == 0 {
		t.Error("the first use was lost")
	}
}

func TestSynapseMayIntrospectOverCleartextHTTP2(t *testing.T) {
	t.Parallel()
	s := apptest.Start(t)
	transport := &http.Transport{Protocols: new(http.Protocols)}
	transport.Protocols.SetUnencryptedHTTP2(true)
	defer transport.CloseIdleConnections()
	request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, s.URL+"/oauth2/introspect", strings.NewReader("token=x"))
	s.Must(err)
	request.Header.Set("Authorization", "Bearer "+apptest.HomeserverSecret)
	response, err := transport.RoundTrip(request)
	s.Must(err)
	s.Must(response.Body.Close())
	if response.ProtoMajor != 2 || response.StatusCode != http.StatusOK {
		t.Errorf("%s %s", response.Proto, response.Status)
	}
}

func TestReplicasShareSignInsAndRevocations(t *testing.T) {
	t.Parallel()
	one := apptest.Start(t)
	other := apptest.Start(t, func(cfg *config.Config) { cfg.Database, cfg.Homeserver = one.Config.Database, one.Config.Homeserver })
	one.AddUser("alice")
	client := one.NewClient()
	first := client.On(other).Redeem(client.Code(one.SignedIn("alice"))).Tokens()
	second := client.Refresh(first.Refresh).Tokens()
	if client.On(other).Refresh(first.Refresh).Tokens().Refresh != second.Refresh || !other.Active(second.Access) {
		t.Error("the replicas disagree on the chain")
	}
	if one.Revoke(second.Refresh).Expect(http.StatusOK); other.Active(second.Access) {
		t.Error("the revocation did not hold at once")
	}
}

func TestSigningInNeedsNoHomeserver(t *testing.T) {
	t.Parallel()
	s := apptest.Start(t, func(cfg *config.Config) { cfg.Homeserver.URL = "" })
	s.AddUser("alice")
	if !s.Active(s.NewClient().SignIn("alice").Access) || len(s.Synapse.Calls()) > 0 {
		t.Errorf("calls: %v", s.Synapse.Calls())
	}
}
