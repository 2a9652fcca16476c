package config

import (
	"strings"
	"testing"
)

func TestBadDirectorySettingsNameTheKey(t *testing.T) {
	for key, change := range map[string]func(*Config){
		"":                    func(*Config) {},
		"ldap.url":            func(c *Config) { c.LDAP.URL = "https://ldap.example.org" },
		"ldap.base_dn":        func(c *Config) { c.LDAP.BaseDN = "" },
		"ldap.bind_password":  func(c *Config) { c.LDAP.BindDN = "cn=search" },
		"ldap.filter":         func(c *Config) { c.LDAP.Filter = "(uid=%s)" },
		"ldap.id_attribute":   func(c *Config) { c.LDAP.IDAttribute = "a)(b" },
		"ldap.adopt_existing": func(c *Config) { c.LDAP.AdoptExisting, c.Registration.Enabled = true, true },
	} {
		r := &report{Config: Default()}
		r.LDAP.URL, r.LDAP.BaseDN = "ldaps://ldap.example.org", "dc=example"
		change(r.Config)
		r.checkLDAP()
		if err := r.err(); (err == nil) != (key == "") || (err != nil && !strings.Contains(err.Error(), key)) {
			t.Errorf("%q: got %v", key, err)
		}
	}
}
