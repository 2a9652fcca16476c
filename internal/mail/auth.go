package mail

import (
	"fmt"
	"net/url"
	"slices"

	"github.com/wneessen/go-mail/smtp"
)

// passwordAuth signs in with the first mechanism that the server offers.
// Whether the connection must be encrypted was settled by startTLSPolicy;
// go-mail's own choice would refuse a password to a relay on loopback.
type passwordAuth struct {
	smtp.Auth
	user *url.Userinfo
}

func (a *passwordAuth) Start(server *smtp.ServerInfo) (string, []byte, error) {
	name := a.user.Username()
	password, _ := a.user.Password()
	switch {
	case slices.Contains(server.Auth, "PLAIN"):
		a.Auth = smtp.PlainAuth("", name, password, server.Name, true)
	case slices.Contains(server.Auth, "LOGIN"):
		a.Auth = smtp.LoginAuth(name, password, server.Name, true)
	default:
		return "", nil, fmt.Errorf("the server offers neither PLAIN nor LOGIN authentication, only %q", server.Auth)
	}
	return a.Auth.Start(server)
}
