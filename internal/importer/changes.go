package importer

import (
	"fmt"
	"strings"
)

// conflicts lists what Synapse refuses to start with beside delegation, and what takes its place here.
var conflicts = []struct{ path, remove, instead string }{
	{"password_config.enabled", "", "Keymaker checks passwords now"},
	{"enable_registration", "", "set registration.enabled in Keymaker"},
	{"enable_registration_captcha", "", "use Keymaker's [captcha]"},
	{"enable_3pid_changes", "", "users change their addresses in Keymaker"},
	{"user_consent", "", "use Keymaker's [[terms]]"},
	{"oidc_providers", "", "use Keymaker's [[providers]]"},
	{"oidc_config.enabled", "oidc_config", "use Keymaker's [[providers]]"},
	{"cas_config", "", "Keymaker has no CAS; use an OpenID Connect provider"},
	{"saml2_config", "", "Keymaker has no SAML; use an OpenID Connect provider"},
	{"jwt_config.enabled", "jwt_config", "Keymaker has no JWT sign-in"},
	{"password_providers", "", "for a directory, use Keymaker's [ldap]"},
	{"login_via_existing_session.enabled", "login_via_existing_session", "Keymaker issues login tokens now"},
	{"refresh_token_lifetime", "", "see tokens.refresh_idle_limit in Keymaker"},
	{"nonrefreshable_access_token_lifetime", "", "imported tokens keep their expiry"},
	{"session_lifetime", "", "imported tokens keep their expiry"},
	{"experimental_features.msc3861.enabled", "experimental_features.msc3861", "the block above replaces it"},
}

// Removals lists the settings that must go before Synapse will start with delegation, one sentence for each.
func (s *Settings) Removals() []string {
	var removals []string
	add := func(path, instead string) {
		key, _, _ := strings.Cut(path, ".")
		removals = append(removals, fmt.Sprintf("%s in %s (%s)", path, s.keys[key].file, instead))
	}
	for _, conflict := range conflicts {
		switched := s.at(conflict.path + ".enabled")
		if !isOn(s.at(conflict.path)) || (textOf(switched) != "" && !isOn(switched)) {
			continue
		}
		if conflict.remove != "" {
			conflict.path = conflict.remove
		}
		add(conflict.path, conflict.instead)
	}
	if disabled := s.at("disable_registration"); textOf(disabled) != "" && !isOn(disabled) {
		add("disable_registration", "set registration.enabled in Keymaker")
	}
	for _, module := range s.at("modules").Content {
		if name := textOf(entries(module)["module"]); strings.Contains(strings.ToLower(name), "auth") {
			add("modules", fmt.Sprintf("only the entry %q, if it checks passwords: Synapse will no longer ask it", name))
		}
	}
	return removals
}
