package config

import (
	"net/url"
	"regexp"
	"strings"
)

// LDAP is a directory that checks passwords. An empty URL means none.
type LDAP struct {
	URL                string `key:"url"`
	AllowPlaintext     bool   `key:"allow_plaintext"`
	CAFile             string `key:"ca_file" path:"yes"`
	BindDN             string `key:"bind_dn"`
	BindPassword       string `key:"bind_password" secret:"yes"`
	BaseDN             string `key:"base_dn"`
	Filter             string `key:"filter" default:"(uid={username})"`
	IDAttribute        string `key:"id_attribute" default:"entryUUID"`
	LocalpartAttribute string `key:"localpart_attribute" default:"uid"`
	NameAttribute      string `key:"name_attribute" default:"cn"`
	EmailAttribute     string `key:"email_attribute" default:"mail"`
	AdoptExisting      bool   `key:"adopt_existing"`
}

func (r *report) checkLDAP() {
	l := r.LDAP
	if l.URL+l.BaseDN+l.BindDN == "" || !r.required("ldap.url", l.URL, `the directory's address, such as "ldaps://ldap.example.org"`) {
		return
	}
	u, err := url.Parse(l.URL)
	if err != nil || (u.Scheme != "ldap" && u.Scheme != "ldaps") || u.Hostname() == "" || u.User != nil ||
		(u.Port() != "" && !isPort(u.Port())) || len(u.Path) > 1 || strings.ContainsAny(l.URL, "?#") {
		r.addf("ldap.url", `must be like "ldaps://host" or, for StartTLS, "ldap://host:389"`)
	}
	r.required("ldap.base_dn", l.BaseDN, `where to search, such as "ou=people,dc=example,dc=org"`)
	if l.BindDN+l.BindPassword != "" {
		r.required("ldap.bind_dn", l.BindDN, "the DN of the account that searches")
		r.required("ldap.bind_password", l.BindPassword, "the password of ldap.bind_dn")
	}
	if !strings.Contains(l.Filter, "{username}") {
		r.addf("ldap.filter", `lacks {username}: write it like "(uid={username})"`)
	}
	attribute := regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9.;-]*$`)
	if !attribute.MatchString(l.IDAttribute) {
		r.addf("ldap.id_attribute", `must name one attribute, like "entryUUID"`)
	}
	if !attribute.MatchString(l.LocalpartAttribute) {
		r.addf("ldap.localpart_attribute", `must name one attribute, like "uid"`)
	}
	if l.AdoptExisting && r.Registration.Enabled {
		r.addf("ldap.adopt_existing", "would let a stranger register a colleague's name, and stay signed in once it is adopted: turn off this or registration.enabled")
	}
}
