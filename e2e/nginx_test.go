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

func TestSignInThroughTheExampleReverseProxy(t *testing.T) {
	t.Parallel()
	auth, matrix := "127.0.0.1:"+harness.FreePort(t), "127.0.0.1:"+harness.FreePort(t)
	stack := harness.NewStack(t, harness.Options{
		Issuer: "https://" + auth + "/",
		Env:    []string{"KEYMAKER_SERVER_TRUSTED_PROXIES=127.0.0.1", "KEYMAKER_RATE_LIMIT_ENABLED=true"},
	})

	// Each name gets a port of its own, since neither resolves here.
	certificate, key := harness.WriteCertificate(t)
	servers := strings.NewReplacer(
		"443 ssl;\n    server_name auth.example.org", auth+" ssl",
		"443 ssl;\n    server_name matrix.example.org", matrix+" ssl",
		"/etc/ssl/example.org/fullchain.pem", certificate, "/etc/ssl/example.org/privkey.pem", key,
		"http://127.0.0.1:8080", stack.Keymaker.URL, "http://127.0.0.1:8008", stack.Synapse.URL,
	).Replace(harness.ReadFile(t, harness.Path("deploy", "nginx.conf")))
	if strings.Count(servers, "listen 127.0.0.1:") != strings.Count(servers, "listen ") {
		t.Fatalf("a listener was not moved to loopback:\n%s", servers)
	}
	nginx, err := exec.LookPath("nginx")
	if err != nil {
		nginx = "/usr/sbin/nginx" // off an ordinary user's PATH on Debian
	}
	dir := t.TempDir()
	config := harness.WriteFile(t, dir, "nginx.conf", fmt.Sprintf(nginxMain, servers))
	proxy := harness.Server{Name: "nginx", Args: []string{nginx, "-e", "stderr", "-p", dir, "-c", config}, Health: "https://" + auth + "/health"}
	proxy.Launch(t)

	public := harness.Synapse{URL: "https://" + matrix}
	metadata := harness.Get(t, public.URL+"/_matrix/client/v1/auth_metadata", "").Want(t, http.StatusOK)
	if got := metadata.Field("authorization_endpoint"); got != "https://"+auth+"/authorize" {
		t.Fatalf("clients are sent to %s", got)
	}
	user := stack.Keymaker.AddUser(t)
	public.WantSession(t, stack.Keymaker.Register(t, elementWeb).SignIn(t, user, "PROXIED").Access, user, "PROXIED")

	query := "/_synapse/mas/query_user?localpart=" + user.Name
	harness.Get(t, stack.Synapse.URL+query, stack.Keymaker.Secret).Want(t, http.StatusOK)
	harness.Get(t, public.URL+query, stack.Keymaker.Secret).Want(t, http.StatusNotFound)
}
