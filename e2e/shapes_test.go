//go:build e2e

package e2e

import (
	"encoding/json"
	"net/http"
	"slices"
	"strings"
	"testing"

	"keymaker/e2e/harness"
)

// inspector calls the gateway, and has each answer checked against the specification's shape for it.
type inspector struct {
	t       *testing.T
	gateway *harness.Synapse
	shapes  *harness.Script
	token   string
}

func (i *inspector) faults(endpoint string, status int, body []byte) (faults []string) {
	i.t.Helper()
	i.shapes.Ask(harness.Object{"endpoint": endpoint, "status": status, "body": json.RawMessage(body)}, &faults)
	return faults
}

// call takes a method and a path as the specification writes them, with a version in front unless that is v3.
func (i *inspector) call(status int, request string, body any) harness.Reply {
	i.t.Helper()
	method, path, _ := strings.Cut(request, " ")
	target := "/_matrix/client/v3" + strings.Replace(path, "{deviceId}", "SPARE", 1)
	if rest, found := strings.CutPrefix(path, "v1"); found {
		path, target = rest, "/_matrix/client/v1"+rest
	} else if strings.HasPrefix(path, "/.well-known/") {
		target = path
	}
	reply := harness.SendJSON(i.t, method, i.gateway.URL+target, i.token, body).Want(i.t, status)
	path, _, _ = strings.Cut(path, "?")
	if faults := i.faults(method+" "+path, status, reply.Body); len(faults) > 0 {
		i.t.Errorf("%s answered %s: %q", request, reply, faults)
	}
	if !strings.HasPrefix(reply.Header.Get("Content-Type"), "application/json") || reply.Header.Get("Access-Control-Allow-Origin") != "*" {
		i.t.Errorf("%s answered with the headers %v", request, reply.Header)
	}
	return reply
}

// confirm takes a request through a challenge, a wrong password and the right one.
func (i *inspector) confirm(request string, body harness.Object, user harness.User) harness.Reply {
	i.t.Helper()
	auth := harness.With(user.PasswordAuth(), "session", i.call(http.StatusUnauthorized, request, body).Field("session"))
	i.call(http.StatusUnauthorized, request, harness.With(body, "auth", harness.With(auth, "password", "wrong")))
	return i.call(http.StatusOK, request, harness.With(body, "auth", auth))
}

func TestAnswersHaveTheShapesOfTheSpecification(t *testing.T) {
	t.Parallel()
	mail, sms := harness.Mail(t), harness.NewSMS(t)
	// The provider is only listed, and never called.
	unused := harness.Provider{URL: harness.NewSite(t).URL}
	keymaker := harness.Replica(t, harness.Options{TOML: termsTOML + unused.TOML("work", "Work"), Env: slices.Concat(sms.Env, harness.CaptchaEnv(t), mail.Env(
		"KEYMAKER_REGISTRATION_ENABLED=true", harness.Flows("LOGIN_FLOWS", "password", "sso"),
		harness.Flows("REGISTRATION_FLOWS", "terms dummy", "recaptcha email.identity", "msisdn", "registration_token"),
	))})
	i := &inspector{t: t, gateway: keymaker.Gateway, shapes: harness.RunScript(t, "shapes.py")}
	if len(i.faults("POST /login", http.StatusOK, []byte(`{"user_id":"alice","access_token":1}`))) != 3 {
		t.Fatal("the check misses faults")
	}
	user, email := harness.NewUser(), harness.Object{"email": harness.NewAddress()}
	phone := harness.Object{"country": "GB", "phone_number": harness.NewPhone()}
	ask := func(status int, purpose, medium string, address harness.Object) harness.Reply {
		t.Helper()
		return i.call(status, "POST "+purpose+"/"+medium+"/requestToken", harness.With(harness.With(address, "client_secret", "secret"), "send_attempt", 1))
	}

	i.call(200, "GET /.well-known/matrix/client", nil)
	i.call(200, "GET /login", nil)
	i.call(200, "GET /register/available?username="+user.Name, nil)
	i.call(400, "GET /register/available?username="+harness.BridgePrefix+"x", nil)
	i.call(200, "GET v1/register/m.login.registration_token/validity?token=none", nil)
	ask(200, "/register", "email", harness.Object{"email": harness.NewAddress()})
	ask(200, "/register", "msisdn", harness.With(phone, "phone_number", harness.NewPhone()))
	sms.Code(t)

	newcomer := harness.Object{"username": user.Name, "password": user.Password, "refresh_token": true}
	session := i.call(401, "POST /register", newcomer).Field("session")
	i.call(401, "POST /register", harness.With(newcomer, "auth", harness.Object{"type": "m.login.terms", "session": session}))
	first := i.call(200, "POST /register", harness.With(newcomer, "auth", harness.Object{"type": "m.login.dummy", "session": session})).Session(t)
	i.call(400, "POST /register", newcomer)
	i.call(403, "POST /register?kind=guest", harness.Object{})

	i.call(400, "POST /login", harness.Object{"type": "m.login.unknown"})
	i.call(403, "POST /login", harness.With(user.PasswordAuth(), "password", "wrong"))
	i.call(200, "POST /login", harness.With(harness.With(user.PasswordAuth(), "device_id", "SPARE"), "refresh_token", true))
	i.call(401, "POST /refresh", harness.Object{"refresh_token": "unknown"})
	i.call(401, "POST /logout", nil)
	i.token = i.call(200, "POST /refresh", harness.Object{"refresh_token": first.Refresh}).Field("access_token")
	i.call(200, "GET /capabilities", nil)

	for medium, address := range map[string]harness.Object{"email": email, "msisdn": phone} {
		proof := harness.Object{"client_secret": "secret"}
		sent := ask(200, "/account/3pid", medium, address)
		proof["sid"] = sent.Field("sid")
		var code string
		if medium == "email" {
			code = mail.Take(t, email["email"].(string)).Code
		} else {
			code = sms.Code(t)
		}
		harness.SendJSON(t, http.MethodPost, sent.Field("submit_url"), "", harness.With(proof, "token", code)).Want(t, http.StatusOK)
		i.confirm("POST /account/3pid/add", proof, user)
		ask(400, "/account/3pid", medium, harness.With(harness.With(address, "email", "no address"), "phone_number", "no number"))
	}
	ask(200, "/account/password", "email", email)
	ask(200, "/account/password", "msisdn", phone)
	i.call(200, "GET /account/3pid", nil)
	i.call(200, "POST /account/3pid/delete", harness.Object{"medium": "email", "address": email["email"]})

	i.confirm("DELETE /devices/{deviceId}", harness.Object{}, user)
	i.confirm("POST /delete_devices", harness.Object{"devices": []string{"SPARE"}}, user)
	loginToken := i.confirm("POST v1/login/get_token", harness.Object{}, user).Field("login_token")
	i.call(200, "POST /logout", nil)
	i.call(401, "GET /capabilities", nil)
	i.token = i.call(200, "POST /login", harness.Object{"type": "m.login.token", "token": loginToken}).Field("access_token")
	i.confirm("POST /account/password", harness.Object{"new_password": user.Password}, user)
	i.call(200, "POST /logout/all", nil)
	i.token = keymaker.Gateway.LogIn(t, user).Access
	i.confirm("POST /account/deactivate", harness.Object{}, user)
	i.call(405, "PUT /login", harness.Object{})
}
