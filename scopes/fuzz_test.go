package scopes_test

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"keymaker/scopes"
)

func FuzzParse(f *testing.F) {
	for _, seed := range []string{
		"", "openid  email openid other", scopes.API + " " + scopes.DevicePrefix + "A", scopes.SynapseAdmin + "\t" + scopes.API,
		scopes.UnstableAPI + " " + scopes.UnstableDevicePrefix + "A " + scopes.DevicePrefix + "B", scopes.DevicePrefix + "*",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, scope string) {
		set, err := scopes.Parse(scope)
		if err != nil {
			if !errors.Is(err, scopes.ErrInvalid) || set != nil {
				t.Fatalf("got %q, %v", set, err)
			}
			return
		}
		if again, err := scopes.Parse(set.String()); err != nil || !slices.Equal(again, set) {
			t.Fatalf("%q reads back as %q, %v", set, again, err)
		}
		if set.HasAPI() != (set.Device() != "") && !set.NeedsDevice() {
			t.Fatalf("%q has only one of the API and a device", set)
		}
		for _, token := range set {
			ours := scopes.Supported().Has(token) || token == scopes.DevicePrefix+set.Device() || token == scopes.UnstableDevicePrefix+set.Device()
			if !ours || !slices.Contains(strings.Fields(scope), token) {
				t.Fatalf("%q is unknown, a second device, or was not asked for", token)
			}
		}
	})
}

func FuzzADeviceIDAddsNoScope(f *testing.F) {
	for _, seed := range []string{"A", "", "x " + scopes.SynapseAdmin, "x\u00a0openid", "x\nopenid"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, id string) {
		want := []string{scopes.API}
		if scopes.ValidDeviceID(id) {
			want = append(want, scopes.DevicePrefix+id)
		}
		if got := strings.Fields(scopes.Set{scopes.API}.WithDevice(id).String()); !slices.Equal(got, want) {
			t.Fatalf("got %q", got)
		}
	})
}
