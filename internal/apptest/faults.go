package apptest

import (
	"net/http"
	"regexp"
	"testing"
	"time"
)

// bestEffort matches what is logged for the calls that docs/architecture.md lets fail without their request.
var bestEffort = regexp.MustCompile(`(a notice was not sent|a lease was not released|the homeserver will be told later).*injected storage fault`)

// FailEachQuery makes a request once for each of its queries, with that query failing, and last with none failing.
// Prepare sets the scene anew and returns the request, which returns its status.
func (s *Server) FailEachQuery(t testing.TB, success int, prepare func() func() int) {
	t.Helper()
	for call := 1; ; call++ {
		// This outlasts a lease that could not be released, and refills the rate limits.
		s.Clock.Advance(time.Minute)
		request := prepare()
		before, logged := s.Faults.Injected(), len(s.Log.String())
		s.Faults.FailCall(call)
		status := request()
		s.Faults.FailCall(0)
		if s.Faults.Injected() == before {
			if status != success || call == 1 {
				t.Errorf("status %d after %d queries and no fault", status, call-1)
			}
			return
		}
		if log := s.Log.String()[logged:]; status != http.StatusServiceUnavailable && (status != success || !bestEffort.MatchString(log)) {
			t.Errorf("query %d failed, and the status was %d: %s", call, status, log)
		}
	}
}
