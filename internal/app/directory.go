package app

import (
	"errors"
	"slices"

	"keymaker/internal/directory"
	"keymaker/internal/login"
)

func (a *App) buildDirectory() (err error) {
	cfg, l := a.config, a.config.LDAP
	if l.URL == "" {
		return nil
	}
	if !slices.Contains(slices.Concat(cfg.Login.Flows...), login.Password) {
		return cfg.Problem("login.flows", `no flow uses [ldap]; add ["m.login.password"]`)
	}
	a.Accounts.HasDirectory = true
	a.directory, err = directory.New(directory.Options{
		URL: l.URL, AllowPlaintext: l.AllowPlaintext, CAFile: l.CAFile, BindDN: l.BindDN, BindPassword: l.BindPassword, BaseDN: l.BaseDN, Filter: l.Filter,
		IDAttribute: l.IDAttribute, LocalpartAttribute: l.LocalpartAttribute, NameAttribute: l.NameAttribute, EmailAttribute: l.EmailAttribute,
	})
	switch {
	case errors.Is(err, directory.ErrCAFile):
		return cfg.Problem("ldap.ca_file", err.Error())
	case errors.Is(err, directory.ErrFilter):
		return cfg.Problem("ldap.filter", err.Error())
	}
	return err
}
