//go:build e2e

package e2e

import (
	"net/http"
	"strings"
	"testing"

	"github.com/go-ldap/ldap/v3"

	"keymaker/e2e/harness"
)

func directoryOptions(slapd *harness.Slapd, env ...string) harness.Options {
	return harness.Options{TOML: slapd.TOML(), Env: append([]string{"KEYMAKER_LDAP_URL=" + slapd.URL, "KEYMAKER_LDAP_CA_FILE=" + slapd.CAFile}, env...)}
}

func tryPassword(t *testing.T, k *harness.Keymaker, name, password string) harness.Reply {
	t.Helper()
	return harness.SendJSON(t, http.MethodPost, k.URL+"/_matrix/client/v3/login", "", harness.User{Name: name, Password: password}.PasswordAuth())
}

func TestTheDirectoryDecidesWhoSignsIn(t *testing.T) {
	slapd := harness.NewSlapd(t)
	stack := harness.NewStack(t, directoryOptions(slapd))
	k, alice := stack.Keymaker, slapd.Hire(t, harness.NewUser())

	for _, wrong := range [][2]string{
		{alice.Name, ""}, {alice.Name, "wrong"}, {"*", alice.Password}, {alice.Name[:6] + "*", alice.Password},
		{alice.Name + ")(uid=*", alice.Password}, {`\`, alice.Password}, {"@" + alice.Name + ":elsewhere.test", alice.Password},
	} {
		tryPassword(t, k, wrong[0], wrong[1]).WantErrcode(t, http.StatusForbidden, "M_FORBIDDEN")
	}
	var session harness.Session
	for _, spelling := range []string{alice.Name + "@mail.test", " " + strings.ToUpper(alice.Name), alice.ID} {
		session = tryPassword(t, k, spelling, alice.Password).Session(t)
		stack.Synapse.WantSession(t, session.Access, alice, session.Device)
	}
	k.NativeApp(t).SignIn(t, alice, "PAGES")
	if name := stack.Synapse.Client(t, http.MethodGet, "/profile/"+alice.ID, session.Access, nil).Field("displayname"); name != "Zoë Staff" {
		t.Errorf("the display name is %q", name)
	}
	(&harness.Synapse{URL: k.URL}).Confirmed(t, http.MethodPost, "/account/password", session.Access,
		harness.Object{"new_password": "a local way round"}, alice.PasswordAuth()).WantErrcode(t, http.StatusForbidden, "M_FORBIDDEN")
	tryPassword(t, k, alice.Name, "a local way round").Want(t, http.StatusForbidden)

	// A new name is the same person, and a newcomer with the old name is not.
	slapd.Admin(t, func(c *ldap.Conn) error {
		return c.ModifyDN(ldap.NewModifyDNRequest(alice.DN(), "uid=married", true, ""))
	})
	successor := slapd.Hire(t, alice)
	tryPassword(t, k, alice.Name, successor.Password).Want(t, http.StatusForbidden)
	if got := tryPassword(t, k, "married", alice.Password).Session(t).User; got != alice.ID {
		t.Errorf("after a change of name she is %s", got)
	}
	leave := ldap.NewModifyRequest(harness.User{Name: "married"}.DN(), nil)
	leave.Replace("employeeType", []string{"former"})
	slapd.Admin(t, func(c *ldap.Conn) error { return c.Modify(leave) })
	tryPassword(t, k, alice.Name, alice.Password).Want(t, http.StatusForbidden)

	local, theirs := k.AddUser(t), harness.NewUser()
	harness.SendJSON(t, http.MethodPost, stack.Synapse.URL+"/_synapse/mas/provision_user", k.Secret, harness.Object{"localpart": theirs.Name}).Want(t, http.StatusCreated)
	namesakes := []harness.User{slapd.Hire(t, local), slapd.Hire(t, theirs)}
	for _, namesake := range namesakes {
		tryPassword(t, k, namesake.Name, namesake.Password).Want(t, http.StatusForbidden)
		tryPassword(t, k, namesake.Name+"@mail.test", namesake.Password).Want(t, http.StatusForbidden)
	}
	slapd.Stop()
	tryPassword(t, k, alice.Name, alice.Password).WantErrcode(t, http.StatusServiceUnavailable, "M_UNKNOWN")
	before := tryPassword(t, k, local.Name, local.Password).Session(t)
	slapd.Start(t)

	k.Stop()
	k.Env = append(k.Env, "KEYMAKER_LDAP_ADOPT_EXISTING=true")
	k.Start(t)
	for _, namesake := range namesakes {
		tryPassword(t, k, namesake.Name, "wrong").Want(t, http.StatusForbidden)
		adopted := tryPassword(t, k, namesake.Name, namesake.Password).Session(t)
		stack.Synapse.WantSession(t, adopted.Access, namesake, adopted.Device)
	}
	tryPassword(t, k, local.Name, local.Password).Want(t, http.StatusForbidden)
	stack.Synapse.WantSession(t, before.Access, local, before.Device)
	tryPassword(t, k, alice.Name+"@mail.test", successor.Password).Want(t, http.StatusForbidden)
	if strings.Contains(k.Log(), alice.Password) {
		t.Error("the log holds a password")
	}
}

func TestTheDirectoryIsReachedOnlyOverTrustedTLS(t *testing.T) {
	slapd := harness.NewSlapd(t)
	alice := slapd.Hire(t, harness.NewUser())
	for _, c := range []struct {
		name, url, setting, logged string
		status                     int
	}{
		{"LDAPS", slapd.SecureURL, "CA_FILE=" + slapd.CAFile, "", 200},
		{"plain text by choice", slapd.URL, "ALLOW_PLAINTEXT=true", "", 200},
		{"untrusted LDAPS", slapd.SecureURL, "ALLOW_PLAINTEXT=true", "unknown authority", 503},
		{"untrusted StartTLS", slapd.URL, "ALLOW_PLAINTEXT=false", "unknown authority", 503},
		{"another host's certificate", strings.Replace(slapd.SecureURL, "127.0.0.1", "localhost", 1), "CA_FILE=" + slapd.CAFile, "not localhost", 503},
	} {
		t.Run(c.name, func(t *testing.T) {
			k := harness.NewKeymaker(t, harness.Options{TOML: slapd.TOML(), Env: []string{"KEYMAKER_LDAP_URL=" + c.url, "KEYMAKER_LDAP_" + c.setting}})
			binds := strings.Count(slapd.Log(), " BIND ")
			tryPassword(t, k, alice.Name, alice.Password).Want(t, c.status)
			if bound := strings.Count(slapd.Log(), " BIND ") > binds; bound != (c.status == 200) || !strings.Contains(k.Log(), c.logged) {
				t.Errorf("bound: %v; want %q in the log", bound, c.logged)
			}
		})
	}
}

func TestADirectorysSpellingsShareOneRateLimit(t *testing.T) {
	slapd := harness.NewSlapd(t)
	k, alice := harness.NewKeymaker(t, directoryOptions(slapd, "KEYMAKER_RATE_LIMIT_ENABLED=true")), slapd.Hire(t, harness.NewUser())
	spellings := []string{alice.Name, "ｕ" + alice.Name[1:], "uｓ" + alice.Name[2:], alice.Name + "@mail.test", alice.ID}
	for i := range 10 {
		tryPassword(t, k, spellings[i%len(spellings)], "wrong").Want(t, http.StatusForbidden)
	}
	for _, spelling := range spellings {
		tryPassword(t, k, spelling, alice.Password).Want(t, http.StatusTooManyRequests)
	}
}
