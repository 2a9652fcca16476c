//go:build e2e

package e2e

import (
	"encoding/json"
	"errors"
	"net/http"
	"strings"
	"testing"

	"maunium.net/go/mautrix"
	"maunium.net/go/mautrix/id"

	"keymaker/e2e/harness"
)

// mautrixLegacy carries out orders with mautrix-go.
func mautrixLegacy(t *testing.T) func(order) outcome {
	return func(o order) outcome {
		t.Helper()
		ctx := t.Context()
		client, err := mautrix.NewClient(o.Homeserver, id.UserID(o.Session.User), o.Session.Access)
		harness.Must(t, err)
		// The SDK has no methods for the account's endpoints.
		account := func(action string, body harness.Object) {
			address := client.BuildClientURL("v3", "account", action)
			auth := passChallenge(t, client, o, http.MethodPost, address, body)
			_, err := client.MakeRequest(ctx, http.MethodPost, address, harness.With(body, "auth", auth), nil)
			harness.Must(t, err)
		}
		switch o.Do {
		case "register":
			made, err := client.RegisterDummy(ctx, &mautrix.ReqRegister[any]{Username: o.User, Password: o.Password})
			harness.Must(t, err)
			return outcome{Session: harness.Session{User: made.UserID.String(), Device: made.DeviceID.String(), Access: made.AccessToken}}
		case "login":
			identifier := mautrix.UserIdentifier{Type: mautrix.IdentifierTypeUser, User: o.User}
			if strings.Contains(o.User, "@") {
				identifier = mautrix.UserIdentifier{Type: mautrix.IdentifierTypeThirdParty, Medium: "email", Address: o.User}
			}
			made, err := client.Login(ctx, &mautrix.ReqLogin{Type: mautrix.AuthTypePassword, Identifier: identifier, Password: o.Password})
			harness.Must(t, err)
			return outcome{Session: harness.Session{User: made.UserID.String(), Device: made.DeviceID.String(), Access: made.AccessToken}}
		case "send":
			room, err := client.CreateRoom(ctx, &mautrix.ReqCreateRoom{})
			harness.Must(t, err)
			sent, err := client.SendText(ctx, room.RoomID, o.Text)
			harness.Must(t, err)
			return outcome{Room: room.RoomID.String(), Event: sent.EventID.String()}
		case "password":
			account("password", harness.Object{"new_password": o.Text})
		case "delete":
			auth := passChallenge(t, client, o, http.MethodDelete, client.BuildClientURL("v3", "devices", o.Text), harness.Object{})
			harness.Must(t, client.DeleteDevice(ctx, id.DeviceID(o.Text), &mautrix.ReqDeleteDevice[any]{Auth: auth}))
		case "logout":
			_, err := client.LogoutAll(ctx)
			harness.Must(t, err)
		case "deactivate":
			account("deactivate", harness.Object{})
		}
		return outcome{}
	}
}

// passChallenge makes a request that must be challenged, and returns the auth to repeat it with.
func passChallenge(t *testing.T, client *mautrix.Client, o order, method, address string, body harness.Object) mautrix.ReqUIAuthLogin {
	t.Helper()
	answer, err := client.MakeRequest(t.Context(), method, address, body, nil)
	if refusal, refused := errors.AsType[mautrix.HTTPError](err); !refused || !refusal.IsStatus(http.StatusUnauthorized) {
		t.Fatalf("%s was not challenged: %v", o.Do, err)
	}
	var challenge mautrix.RespUserInteractive
	harness.Must(t, json.Unmarshal(answer, &challenge))
	if !challenge.HasSingleStageFlow(mautrix.AuthTypePassword) {
		t.Fatalf("no password flow in %s", answer)
	}
	return mautrix.ReqUIAuthLogin{
		BaseAuthData: mautrix.BaseAuthData{Type: mautrix.AuthTypePassword, Session: challenge.Session}, User: o.Session.User, Password: o.Password,
	}
}
