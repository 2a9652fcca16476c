//go:build e2e

package e2e

import (
	"fmt"
	"net/http"
	"os/exec"
	"strings"
	"testing"

	"keymaker/e2e/harness"
)

const nginxMain = `daemon off;
master_process off;
pid nginx.pid;
error_log stderr;
events {}
http {
	access_log off;
	client_body_temp_path body;
	proxy_temp_path proxy;
	fastcgi_temp_path fastcgi;
	uwsgi_temp_path uwsgi;
	scgi_temp_path scgi;
	%s
}`

const caddyMain = "{\n\tadmin off\n\tauto_https off\n\tservers {\n\t\tprotocols h1\n\t}\n}\n"

// sites is an example's two host names. Each gets a port of its own, since neither resolves here.
type sites struct{ auth, matrix, certificate, key string }

func (s sites) nginx(t *testing.T, example string) *harness.Server {
	servers := strings.NewReplacer(
		"443 ssl;\n    server_name auth.example.org", s.auth+" ssl",
		"443 ssl;\n    server_name matrix.example.org", s.matrix+" ssl",
		"/etc/ssl/example.org/fullchain.pem", s.certificate, "/etc/ssl/example.org/privkey.pem", s.key,
	).Replace(example)
	if strings.Count(servers, "listen 127.0.0.1:") != strings.Count(servers, "listen ") {
		t.Fatalf("a listener was not moved to loopback:\n%s", servers)
	}
	return nginxServing(t, servers)
}

func nginxServing(t *testing.T, servers string) *harness.Server {
	nginx, err := exec.LookPath("nginx")
	if err != nil {
		nginx = "/usr/sbin/nginx" // off an ordinary user's PATH on Debian
	}
	dir := t.TempDir()
	config := harness.WriteFile(t, dir, "nginx.conf", fmt.Sprintf(nginxMain, servers))
	return &harness.Server{Name: "nginx", Args: []string{nginx, "-e", "stderr", "-p", dir, "-c", config}}
}

func (s sites) caddy(t *testing.T, example string) *harness.Server {
	site := func(address string) string {
		_, port, _ := strings.Cut(address, ":")
		return fmt.Sprintf("https://:%s {\n\tbind 127.0.0.1\n\ttls %s %s", port, s.certificate, s.key)
	}
	servers := strings.NewReplacer("auth.example.org {", site(s.auth), "matrix.example.org {", site(s.matrix)).Replace(example)
	if strings.Contains(servers, "example.org") {
		t.Fatalf("a site was not moved to loopback:\n%s", servers)
	}
	dir := t.TempDir()
	return &harness.Server{
		Name: "caddy", Env: []string{"XDG_CONFIG_HOME=" + dir, "XDG_DATA_HOME=" + dir},
		Args: []string{"caddy", "run", "--config", harness.WriteFile(t, dir, "Caddyfile", caddyMain+servers)},
	}
}

func TestExampleReverseProxies(t *testing.T) {
	t.Parallel()
	for file, configure := range map[string]func(sites, *testing.T, string) *harness.Server{
		"nginx.conf": sites.nginx, "nginx-no-gateway.conf": sites.nginx, "Caddyfile": sites.caddy, "Caddyfile-no-gateway": sites.caddy,
	} {
		t.Run(file, func(t *testing.T) {
			t.Parallel()
			s := sites{auth: "127.0.0.1:" + harness.FreePort(t), matrix: "127.0.0.1:" + harness.FreePort(t)}
			s.certificate, s.key = harness.WriteCertificate(t)
			synapse, public := harness.Shared(t).Synapse, &harness.Synapse{URL: "https://" + s.matrix}
			keymaker := harness.Replica(t, harness.Options{Env: []string{
				"KEYMAKER_SERVER_ISSUER=https://" + s.auth + "/", "KEYMAKER_HOMESERVER_PUBLIC_URL=" + public.URL, "KEYMAKER_SERVER_TRUSTED_PROXIES=127.0.0.1",
			}})
			proxy := configure(s, t, strings.NewReplacer(
				"127.0.0.1:8080", loopbackOf(keymaker.URL), "127.0.0.1:8081", loopbackOf(keymaker.Gateway.URL), "127.0.0.1:8008", loopbackOf(synapse.URL),
			).Replace(harness.ReadFile(t, harness.Path("deploy", file))))
			proxy.Health = "https://" + s.auth + "/health"
			proxy.Launch(t)
			harness.Eventually(t, "the second site", (&harness.Server{Health: public.URL + "/_matrix/client/versions"}).Ready)

			user := keymaker.AddUser(t)
			public.WantSession(t, keymaker.Register(t, elementWeb).SignIn(t, user, "PROXIED").Access, user, "PROXIED")
			token := public.LogIn(t, user).Access
			public.Client(t, http.MethodPut, "/devices/PROXIED", token, harness.Object{"display_name": "Renamed"}).Want(t, http.StatusOK)
			public.Confirmed(t, http.MethodDelete, "/devices/PROXIED", token, harness.Object{}, user.PasswordAuth()).Want(t, http.StatusOK)
			actAsBridge(t, public)
			wantOurPathsRouted(t, public, keymaker)

			const query = "/_synapse/mas/is_localpart_available"
			for _, path := range []string{query, query + "/../../../_matrix/x", "/_matrix/.." + query} {
				harness.Get(t, public.URL+path+"?localpart=nobody", keymaker.Secret).Want(t, http.StatusNotFound)
			}
			harness.Get(t, public.URL+"/_synapse/admin/v1/server_version", "").Want(t, http.StatusNotFound)
		})
	}
}

func loopbackOf(url string) string { return "127.0.0.1" + url[strings.LastIndex(url, ":"):] }

// wantOurPathsRouted checks that the proxy gives Keymaker's own answer on each of its paths.
func wantOurPathsRouted(t *testing.T, public *harness.Synapse, keymaker *harness.Keymaker) {
	t.Helper()
	for request := range strings.FieldsFuncSeq(`GET r0/login,POST api/v1/login,POST v1/login/get_token,GET v3/login/sso/redirect,POST v3/refresh
		POST v3/logout,POST v3/logout/all,POST v3/register,GET v3/register/available,GET v1/register/m.login.registration_token/validity
		POST v3/register/email/requestToken,POST v3/account/password,POST v3/account/password/msisdn/requestToken,POST v3/account/deactivate
		GET v3/account/3pid,POST v3/account/3pid/add,POST v3/account/3pid/delete,POST v3/account/3pid/email/requestToken,DELETE v3/devices/A
		POST v3/delete_devices,GET v3/auth/m.login.dummy/fallback/web,POST unstable/keymaker/submit_token,GET /_matrix/static/client/login/
		GET /.well-known/matrix/client`, func(c rune) bool { return c == ',' || c == '\n' }) {
		method, path, _ := strings.Cut(strings.TrimSpace(request), " ")
		if !strings.HasPrefix(path, "/") {
			path = "/_matrix/client/" + path
		}
		got, want := harness.SendJSON(t, method, public.URL+path, "", nil), harness.SendJSON(t, method, keymaker.URL+path, "", nil)
		if got.String() != want.String() || want.Status == http.StatusNotFound {
			t.Errorf("%s %s: the proxy says %.200s, and Keymaker %.200s", method, path, got, want)
		}
	}
}
