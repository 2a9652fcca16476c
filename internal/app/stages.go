package app

import (
	"keymaker/internal/login"
	"keymaker/internal/login/password"
)

func (a *App) buildEngine() error {
	policy := login.NewPolicy(password.Stage{Hasher: a.Accounts.Hasher})
	if err := policy.Allow(login.SignIn, a.config.Login.Flows); err != nil {
		return a.config.Problem("login.flows", err.Error())
	}
	a.Engine = &login.Engine{Store: a.Store, Master: a.master, Accounts: a.Accounts, Limiter: a.limiter, Policy: policy, Now: a.now}
	return nil
}
