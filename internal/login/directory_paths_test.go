package login

import (
	"reflect"
	"testing"

	"keymaker/internal/account"
	"keymaker/storage"
)

func TestEveryPathOfADirectoryUserHasThePassword(t *testing.T) {
	engine := &Engine{Accounts: &account.Service{HasDirectory: true}}
	for purpose, afterToken := range map[Purpose][]string{SignIn: {Token}, Reauthenticate: {Token, Password}} {
		flow := &Flow{Purpose: purpose, state: state{Paths: [][]string{{Password}, {Passkey}, {SSO}, {Token}}}}
		got, err := engine.withDirectory(flow, &storage.User{DirectoryID: "0a"})
		if want := [][]string{{Password}, {Passkey, Password}, {SSO, Password}, afterToken}; err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %v, %v", purpose, got, err)
		}
	}
}
