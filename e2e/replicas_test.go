//go:build e2e

package e2e

import (
	"fmt"
	"net/http"
	"net/url"
	"path/filepath"
	"strings"
	"testing"

	"keymaker/e2e/harness"
)

const roundRobin = `
upstream main { %[1]s }
upstream gateway { %[2]s }
server { listen %[3]s; location / { proxy_pass http://main; proxy_set_header Host $http_host; add_header X-Replica $upstream_addr always; } }
server { listen %[4]s; location / { proxy_pass http://gateway; proxy_set_header Host $http_host; add_header X-Replica $upstream_addr always; } }
`

// deployment is three Keymakers on one PostgreSQL, behind an nginx that takes them in turn.
type deployment struct {
	cluster  *harness.Cluster
	replicas []*harness.Keymaker
	// public is Keymaker as seen through nginx.
	public  *harness.Keymaker
	synapse *harness.Synapse
}

func deploy(t *testing.T, env ...string) *deployment {
	t.Helper()
	address := func() string { return "127.0.0.1:" + harness.FreePort(t) }
	front, frontGateway, synapsePort := address(), address(), harness.FreePort(t)
	mains, gateways := []string{address(), address(), address()}, []string{address(), address(), address()}
	servers := func(addresses []string) string {
		return "server " + strings.Join(addresses, " max_fails=0; server ") + " max_fails=0;"
	}
	proxy := nginxServing(t, fmt.Sprintf(roundRobin, servers(mains), servers(gateways), front, frontGateway))
	proxy.Health = "tcp://" + front
	proxy.Launch(t)

	d := &deployment{cluster: harness.NewCluster(t)}
	config := filepath.Join(t.TempDir(), "keymaker.toml")
	initial := &harness.Keymaker{Server: &harness.Server{}, ConfigFile: config}
	initial.Run(t, "", "init", "--server-name", harness.ServerName, "--issuer", "http://"+front+"/", "--listen", mains[0],
		"--homeserver", "http://127.0.0.1:"+synapsePort, "--gateway", gateways[0], "--database", d.cluster.URL)
	for i := range mains {
		d.replicas = append(d.replicas, harness.Serve(t, config, "http://"+mains[i], &harness.Server{
			Args: []string{harness.Binary(), "serve", "--config", config},
			Env:  append([]string{"KEYMAKER_SERVER_LISTEN=" + mains[i], "KEYMAKER_GATEWAY_LISTEN=" + gateways[i]}, env...),
		}))
	}
	public := *d.replicas[0]
	public.URL, public.Gateway = "http://"+front, &harness.Synapse{URL: "http://" + frontGateway}
	d.public = &public
	d.synapse = harness.NewSynapse(t, synapsePort, fmt.Sprintf("matrix_authentication_service: {enabled: true, endpoint: %q, secret: %q}\n", public.URL, public.Secret))
	return d
}

func TestAnyStepOfAnyFlowMayLandOnAnyReplica(t *testing.T) {
	t.Parallel()
	mail := harness.Mail(t)
	d := deploy(t, append(mail.Env(), harness.Flows("LOGIN_REAUTH_FLOWS", "password email.code"), "KEYMAKER_REGISTRATION_ENABLED=true")...)
	gateway, email := d.public.Gateway, harness.NewAddress()
	user, app := d.public.AddUser(t, "--email", email), d.public.NativeApp(t)

	used := map[string]bool{}
	for range d.replicas {
		used[harness.Get(t, d.public.URL+"/health", "").Header.Get("X-Replica")] = true
	}
	if len(used) != len(d.replicas) {
		t.Fatalf("nginx used only %v", used)
	}

	// The code flow, a refresh and its retry, and a message through Synapse.
	first := app.SignIn(t, user, "LAPTOP")
	tokens, retried := app.Refresh(t, first.Refresh).Tokens(t), app.Refresh(t, first.Refresh).Tokens(t)
	if tokens.Refresh != retried.Refresh {
		t.Error("a retry on another replica forked the chain")
	}
	roomWith(t, gateway, tokens.Access, "11", "hello")

	// Registration, and a UIA of two stages in four requests.
	newcomer := harness.NewUser()
	gateway.Confirmed(t, http.MethodPost, "/register", "", harness.Object{"username": newcomer.Name, "password": newcomer.Password}, harness.Object{"type": "m.login.dummy"}).Session(t)
	phone := gateway.LogIn(t, user)
	remove := func(auth harness.Object) harness.Reply {
		return gateway.Client(t, http.MethodDelete, "/devices/"+phone.Device, tokens.Access, harness.Object{"auth": auth})
	}
	session := remove(nil).Want(t, http.StatusUnauthorized).Field("session")
	remove(harness.With(user.PasswordAuth(), "session", session)).Want(t, http.StatusUnauthorized)
	byMail := harness.Object{"type": "m.login.email.code", "session": session}
	remove(byMail).Want(t, http.StatusUnauthorized)
	remove(harness.With(byMail, "code", mail.Take(t, email).Code)).Want(t, http.StatusOK)

	// A revocation on one replica holds on the others at their next request.
	for _, replica := range d.replicas {
		if !replica.Introspect(t, tokens.Access).Active || replica.Introspect(t, phone.Access).Active {
			t.Fatalf("%s disagrees about who is signed in", replica.URL)
		}
	}
	harness.PostForm(t, d.replicas[0].URL+"/oauth2/revoke", url.Values{"token": {tokens.Refresh}}).Want(t, http.StatusOK)
	for _, replica := range d.replicas {
		if replica.Introspect(t, tokens.Access).Active {
			t.Errorf("%s still accepts a revoked token", replica.URL)
		}
	}

	// Ten guesses are all that one address gets at an account, however they are spread.
	wrong := harness.With(newcomer.PasswordAuth(), "password", "wrong")
	for range 10 {
		gateway.Post(t, "/login", "", wrong).WantErrcode(t, http.StatusForbidden, "M_FORBIDDEN")
	}
	for range d.replicas {
		gateway.Post(t, "/login", "", wrong).WantErrcode(t, http.StatusTooManyRequests, "M_LIMIT_EXCEEDED")
	}
}
