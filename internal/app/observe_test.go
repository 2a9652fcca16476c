package app_test

import (
	"net/http"
	"strings"
	"testing"

	"keymaker/internal/apptest"
	"keymaker/internal/config"
	"keymaker/internal/observe"
)

func TestEachLogLineOfARequestBearsItsIDAndNeverItsURL(t *testing.T) {
	t.Parallel()
	s := apptest.Start(t, apptest.WithGateway, func(cfg *config.Config) { cfg.Log.Level = "debug" })
	s.AddUser("alice")
	s.Faults.FailCall(1)
	id := s.With(observe.IDHeader, "chosen").Get("/ready?token=hidden").Expect(http.StatusServiceUnavailable).Header.Get(observe.IDHeader)
	s.Faults.FailCall(0)
	for _, reply := range []*apptest.Response{
		s.Get("/hidden"), s.Get("/_matrix/client/v3/devices/hidden"), s.Gateway().Get("/_matrix/client/v3/profile/hidden"),
	} {
		if other := reply.Header.Get(observe.IDHeader); other == id || !observe.IsOurs(reply.Header) {
			t.Errorf("a request has the ID %q", other)
		}
	}
	s.Stop()
	log := s.Log.String()
	if strings.Count(log, "request_id="+id) != 2 || strings.Contains(log, "hidden") || strings.Contains(log, "chosen") {
		t.Errorf("want the fault and the access line under %s, and nothing that the client wrote", id)
	}
	for _, route := range []string{"route=/ready status=503", "route=unrouted status=404", "route=homeserver", "/devices/{device}"} {
		if !strings.Contains(log, route) {
			t.Errorf("the log lacks %q", route)
		}
	}
}
