//go:build e2e

package harness

import (
	"fmt"
	"testing"

	"github.com/go-ldap/ldap/v3"
)

// People is the DN that people's entries are under.
const People = "dc=example,dc=test"

const directoryAdmin, directoryPassword = "cn=admin," + People, "the search password"

// bind_anon_dn makes a bind with an empty password succeed, as it does in Active Directory.
const slapdConf = `include /etc/ldap/schema/core.schema
include /etc/ldap/schema/cosine.schema
include /etc/ldap/schema/inetorgperson.schema
modulepath /usr/lib/ldap
moduleload back_mdb
allow bind_anon_dn
TLSCertificateFile %s
TLSCertificateKeyFile %s
database mdb
dbnosync
directory %s
suffix "` + People + `"
rootdn "` + directoryAdmin + `"
rootpw "` + directoryPassword + `"
access to * by anonymous auth
`

// Slapd is a running OpenLDAP server.
type Slapd struct {
	*Server
	// URL offers StartTLS, and SecureURL is LDAPS. CAFile makes a client trust both.
	URL, SecureURL, CAFile string
}

// NewSlapd starts an empty directory.
func NewSlapd(t testing.TB) *Slapd {
	t.Helper()
	certificate, key := WriteCertificate(t)
	address, dir := "127.0.0.1:"+FreePort(t), t.TempDir()
	s := &Slapd{URL: "ldap://" + address, SecureURL: "ldaps://127.0.0.1:" + FreePort(t), CAFile: certificate}
	config := WriteFile(t, dir, "slapd.conf", fmt.Sprintf(slapdConf, certificate, key, dir))
	s.Server = &Server{Name: "slapd", Health: "tcp://" + address, Args: []string{"/usr/sbin/slapd", "-d", "stats", "-f", config, "-h", s.URL + " " + s.SecureURL}}
	s.Launch(t)
	s.add(t, People, map[string]string{"objectClass": "domain", "dc": "example"})
	return s
}

// TOML is Keymaker's settings for this directory, short of its URL and trust. It admits staff, by name or address.
func (s *Slapd) TOML() string {
	return fmt.Sprintf("[ldap]\nbind_dn = %q\nbind_password = %q\nbase_dn = %q\nfilter = %q\n",
		directoryAdmin, directoryPassword, People, "(&(employeeType=staff)(|(uid={username})(mail={username})))")
}

// Admin runs requests as the directory's administrator.
func (s *Slapd) Admin(t testing.TB, requests func(*ldap.Conn) error) {
	t.Helper()
	connection, err := ldap.DialURL(s.URL)
	Must(t, err)
	defer connection.Close()
	Must(t, connection.Bind(directoryAdmin, directoryPassword))
	Must(t, requests(connection))
}

// DN is the name of a user's entry.
func (u User) DN() string { return "uid=" + u.Name + "," + People }

// Hire adds a member of staff with the user's name, and returns them with their password in the directory.
func (s *Slapd) Hire(t testing.TB, user User) User {
	t.Helper()
	user.Password = NewUser().Password
	s.add(t, user.DN(), map[string]string{
		"objectClass": "inetOrgPerson", "uid": user.Name, "cn": "Zoë Staff", "sn": "Staff", "employeeType": "staff",
		"mail": user.Name + "@mail.test", "userPassword": user.Password,
	})
	return user
}

func (s *Slapd) add(t testing.TB, dn string, attributes map[string]string) {
	t.Helper()
	request := ldap.NewAddRequest(dn, nil)
	for name, value := range attributes {
		request.Attribute(name, []string{value})
	}
	s.Admin(t, func(connection *ldap.Conn) error { return connection.Add(request) })
}
