package app_test

import (
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"keymaker/internal/app"
	"keymaker/internal/apptest"
	"keymaker/internal/doctor"
	"keymaker/internal/mail/mailtest"
	"keymaker/storage"
)

func TestDoctorChecksMailTheOutboxAndWellKnownAndFollowsNothing(t *testing.T) {
	t.Parallel()
	s, smtp := apptest.Start(t), mailtest.StartWith(t, mailtest.Options{Username: "keymaker", Password: "right"})
	unnamed := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { t.Errorf("doctor followed an answer to %s", r.URL) }))
	defer unnamed.Close()
	redirecting := httptest.NewServer(http.RedirectHandler(unnamed.URL, http.StatusFound))
	defer redirecting.Close()
	want := func(password, publicURL, wellKnown string, statuses map[string]doctor.Status) {
		t.Helper()
		cfg := *s.Config
		cfg.Mail.SMTPURL, cfg.Mail.From = strings.Replace(smtp.URL, "//", "//keymaker:"+password+"@", 1), "auth@example.org"
		for _, finding := range app.Diagnose(t.Context(), &cfg, slog.Default(), publicURL, wellKnown) {
			if status, named := statuses[finding.Check]; named && finding.Status == status && (finding.Fix == "") == (status == doctor.OK) {
				delete(statuses, finding.Check)
			} else if named {
				t.Logf("%+v", finding)
			}
		}
		if len(statuses) > 0 {
			t.Errorf("not found: %v", statuses)
		}
	}
	want("right", s.URL, s.URL, map[string]doctor.Status{"issuer": doctor.OK, "mail": doctor.OK, "outbox": doctor.OK, "well-known": doctor.OK})
	want("wrong", redirecting.URL, s.URL, map[string]doctor.Status{"mail": doctor.Failed, "well-known": doctor.Failed, "legacy paths": doctor.Failed})

	alice := s.AddUser("alice")
	stuck := storage.Task{UserID: alice.ID, Kind: storage.RemoveDevice, DeviceID: "OLD", Attempts: 3, DueAt: storage.At(time.Now().Add(time.Hour))}
	s.Must(s.Store.Enqueue(t.Context(), stuck, storage.At(time.Now().Add(-time.Hour))))
	want("right", s.URL, redirecting.URL, map[string]doctor.Status{"outbox": doctor.Failed, "well-known": doctor.Warning})
}
