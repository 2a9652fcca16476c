package matrixapi_test

import (
	"strings"
	"testing"

	"keymaker/internal/apptest"
	"keymaker/internal/login"
)

func TestOAuthAwareClientsAreSentToSingleSignOnWithTheirAction(t *testing.T) {
	t.Parallel()
	s := start(t, apptest.OpenRegistration(login.Dummy))
	if body := s.Get(apptest.ClientAPI + "/login").Body; !strings.Contains(body, `"oauth_aware_preferred":true`) {
		t.Errorf("the flows: %s", body)
	}
	for _, action := range []string{"login", "register"} {
		page := s.NewBrowser().Open(apptest.ClientAPI + "/login/sso/redirect?redirectUrl=element://connect&action=" + action)
		if page.URL.Path != "/"+action {
			t.Errorf("action=%s leads to %s", action, page.URL.Path)
		}
	}
}
