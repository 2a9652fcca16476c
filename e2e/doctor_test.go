//go:build e2e

package e2e

import (
	"encoding/json"
	"os/exec"
	"strings"
	"testing"

	"keymaker/e2e/harness"
)

// wantDiagnosis runs doctor, and wants exactly these checks to fail, each with these words and a fix.
func wantDiagnosis(t *testing.T, k *harness.Keymaker, want map[string]string, flags ...string) {
	t.Helper()
	cmd := exec.Command(harness.Binary(), append([]string{"doctor", "--json", "--config", k.ConfigFile, "--well-known", k.URL}, flags...)...)
	cmd.Env = harness.Environ(k.Env...)
	out, err := cmd.Output()
	var findings []struct{ Check, Status, Detail, Fix string }
	harness.Must(t, json.Unmarshal(out, &findings))
	failures := 0
	for _, finding := range findings {
		if words, expected := want[finding.Check]; finding.Status == "failed" && expected && strings.Contains(finding.Detail, words) && finding.Fix != "" {
			failures++
		} else if finding.Status == "failed" || (len(want) == 0 && finding.Status != "ok" && finding.Check != "mail") {
			t.Errorf("unexpected: %+v", finding)
		}
	}
	if failures != len(want) || (err == nil) != (len(want) == 0) || strings.Contains(string(out), k.Secret) {
		t.Errorf("want %q to fail and no secret shown, got %v:\n%s", want, err, out)
	}
}

func TestDoctorNamesTheCause(t *testing.T) {
	t.Parallel()
	stack := harness.Shared(t)
	replica := func(t *testing.T, env ...string) *harness.Keymaker {
		return harness.Replica(t, harness.Options{Env: append([]string{"KEYMAKER_SERVER_ISSUER=" + stack.Keymaker.Endpoints.Issuer}, env...)})
	}
	t.Run("nothing is wrong", func(t *testing.T) { wantDiagnosis(t, stack.Keymaker, nil) })
	t.Run("a wrong secret", func(t *testing.T) {
		// With a database of its own, it cannot hold up the shared outbox.
		k := harness.NewKeymaker(t, harness.Options{Homeserver: stack.Synapse.URL})
		wantDiagnosis(t, k, map[string]string{"secret to synapse": "secret is wrong", "synapse's issuer": "issuer is wrong"})
	})
	t.Run("a wrong issuer", func(t *testing.T) {
		k := replica(t, "KEYMAKER_SERVER_ISSUER="+stack.Synapse.URL+"/")
		wantDiagnosis(t, k, map[string]string{"issuer": "serves no discovery", "synapse's issuer": "issuer is wrong"})
	})
	t.Run("legacy paths not routed", func(t *testing.T) {
		k := replica(t, "KEYMAKER_HOMESERVER_PUBLIC_URL="+stack.Synapse.URL)
		wantDiagnosis(t, k, map[string]string{"legacy paths": "not routed"})
	})
}

func TestDoctorFindsDelegationOffAndThenSynapseDown(t *testing.T) {
	t.Parallel()
	synapse := harness.UndelegatedSynapse(t)
	k := harness.NewKeymaker(t, harness.Options{Homeserver: synapse.URL})
	wantDiagnosis(t, k, map[string]string{"delegation": "Delegation is off"})
	synapse.Stop()
	wantDiagnosis(t, k, map[string]string{"synapse": "Synapse is down"})
}

func TestDoctorFindsThatSynapseCannotCheckTokens(t *testing.T) {
	t.Parallel()
	k := harness.NewStack(t, harness.Options{}).Keymaker
	restart := func(env string) {
		k.Stop()
		k.Env = []string{env}
		k.Start(t)
	}
	restart("KEYMAKER_HOMESERVER_SECRET=not-the-secret-that-synapse-has")
	wantDiagnosis(t, k, map[string]string{"secret to synapse": "secret is wrong", "secret from synapse": "secrets differ"})

	moved := "127.0.0.1:" + harness.FreePort(t)
	k.URL, k.Health = "http://"+moved, "http://"+moved+"/health"
	restart("KEYMAKER_SERVER_LISTEN=" + moved)
	wantDiagnosis(t, k, map[string]string{"issuer": "does not answer", "secret from synapse": "cannot reach Keymaker"})
}
