package scopes

import (
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func TestParseKeepsWhatItKnowsInTheClientsSpelling(t *testing.T) {
	for _, test := range []struct{ scope, kept, device string }{
		{"", "", ""},
		{"  openid  offline_access OPENID openid ", "openid", ""},
		{API + " " + DevicePrefix + "*", "same", "*"},
		{UnstableAPI + " " + UnstableDevicePrefix + "a+/b", "same", "a+/b"},
		{API + " " + DevicePrefix + "A " + UnstableDevicePrefix + "A", "same", "A"},
		{API + " " + DevicePrefix + strings.Repeat("d", 255), "same", strings.Repeat("d", 255)},
		{API + " " + SynapseAdmin, "same", ""},
	} {
		set, err := Parse(test.scope)
		if kept := strings.Replace(test.kept, "same", test.scope, 1); err != nil || set.String() != kept || set.Device() != test.device {
			t.Errorf("%q: %q, %v", test.scope, set, err)
		}
	}
}

func TestParseRefusesWhatBreaksTheMatrixRules(t *testing.T) {
	const device = API + " " + DevicePrefix
	for _, scope := range []string{
		API, UnstableAPI, DevicePrefix + "A", SynapseAdmin + " " + DevicePrefix + "A", device, device + "A " + UnstableDevicePrefix + "a",
		device + `"`, device + `\`, device + "é", device + "A\nopenid", device + strings.Repeat("d", 256),
		"urn:matrix:client:*", "URN:MATRIX:client:api:*", strings.Repeat("x ", 33), strings.Repeat("x", 2049),
	} {
		if set, err := Parse(scope); !errors.Is(err, ErrInvalid) {
			t.Errorf("%q: %q, %v", scope, set, err)
		}
	}
}

func TestAnyAcceptedSetHasOneDeviceAndParsesToItself(t *testing.T) {
	random, accepted := rand.New(rand.NewPCG(1, 1)), 0
	words := append(Supported(), DevicePrefix, DevicePrefix+"A", DevicePrefix+"a", UnstableDevicePrefix+"A", "urn:matrix:x", "other", "")
	for range 5000 {
		var asked Set
		for range random.IntN(6) {
			asked = append(asked, words[random.IntN(len(words))])
		}
		set, err := Parse(asked.String())
		if err != nil {
			continue
		}
		accepted++
		if again, err := Parse(set.String()); err != nil || !slices.Equal(again, set) {
			t.Fatalf("%q became %q, %v", set, again, err)
		}
		for _, scope := range set {
			if _, id, isDevice := strings.Cut(scope, ":device:"); !asked.Has(scope) || isDevice && (id == "" || id != set.Device() || !set.HasAPI()) {
				t.Fatalf("%q gave %q", asked, set)
			}
		}
		if set.HasAPI() && set.Device() == "" && !set.HasAdmin() {
			t.Fatalf("%q has no device", set)
		}
	}
	if accepted < 1000 {
		t.Errorf("only %d were accepted", accepted)
	}
}

func TestNoDeviceIDSmugglesInAScope(t *testing.T) {
	for _, id := range []string{"x " + SynapseAdmin, "x\t" + SynapseAdmin, "x\u00a0" + SynapseAdmin, ""} {
		if got := (Set{API, DevicePrefix + "old"}).WithDevice(id).String(); got != API {
			t.Errorf("%q gave %q", id, got)
		}
	}
}
