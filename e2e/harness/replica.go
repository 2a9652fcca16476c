//go:build e2e

package harness

import (
	"encoding/json"
	"fmt"
	"path/filepath"
	"strings"
	"testing"
)

// The application service that the shared Synapse knows. Its users' names start with BridgePrefix.
const (
	BridgeToken  = "the-as-token-of-the-test-bridge"
	BridgePrefix = "bridge_"
)

// Replica starts another Keymaker, with a gateway, on the shared stack's database and Synapse. A test thus
// gets settings of its own in a fraction of the time that a Synapse takes to start. Of the options it reads Env and TOML.
func Replica(t testing.TB, options Options) *Keymaker {
	t.Helper()
	first, listen := Shared(t).Keymaker, "127.0.0.1:"+FreePort(t)
	address, gateway := newGateway(t)
	config := WriteFile(t, filepath.Dir(first.ConfigFile), uniqueName("replica")+".toml", ReadFile(t, first.ConfigFile)+"\n"+options.TOML)
	k := Serve(t, config, "http://"+listen, &Server{
		Args: []string{Binary(), "serve", "--config", config},
		Env: append([]string{
			"KEYMAKER_RATE_LIMIT_ENABLED=false", "KEYMAKER_SERVER_LISTEN=" + listen, "KEYMAKER_SERVER_ISSUER=http://" + listen + "/",
			"KEYMAKER_GATEWAY_LISTEN=" + address, "KEYMAKER_HOMESERVER_PUBLIC_URL=" + gateway.URL,
		}, options.Env...),
	})
	k.Gateway = gateway
	return k
}

// Flows is a setting that lists flows, each given as its stages without "m.login." and with spaces between.
func Flows(setting string, flows ...string) string {
	var lists [][]string
	for _, flow := range flows {
		lists = append(lists, strings.Fields("m.login."+strings.ReplaceAll(flow, " ", " m.login.")))
	}
	encoded, _ := json.Marshal(lists)
	return "KEYMAKER_" + setting + "=" + string(encoded)
}

// newGateway names the gateway localhost, and the issuer is 127.0.0.1. A browser then keeps their cookies apart.
func newGateway(t testing.TB) (listen string, gateway *Synapse) {
	port := FreePort(t)
	return "127.0.0.1:" + port, &Synapse{URL: "http://localhost:" + port}
}

func bridgeYAML(t testing.TB) string {
	registration := WriteFile(t, t.TempDir(), "bridge.yaml", fmt.Sprintf(`
id: bridge
url: null
as_token: %[1]s
hs_token: %[1]s-reversed
sender_localpart: %[2]sbot
rate_limited: false
namespaces: {users: [{exclusive: true, regex: "@%[2]s.*"}]}
`, BridgeToken, BridgePrefix))
	return fmt.Sprintf("app_service_config_files: [%q]\n", registration)
}
