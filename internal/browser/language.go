package browser

import (
	"net/http"
	"strings"
	"time"

	"keymaker/internal/httpx"
	"keymaker/templates"
)

const (
	languageCookie = CookiePrefix + "language"
	// Longer than any sign-in may take.
	languageLifetime = 2 * time.Hour
)

// InChosenLanguage puts an app's ui_locales ahead of the browser's own preferences. A cookie carries the
// choice through the pages that follow, until an app next sends the browser here.
func (p *Pages) InChosenLanguage(route httpx.Route, next http.Handler) http.Handler {
	cookies := Sessions{Site: p.Site}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		chosen := templates.FirstLanguage(strings.Fields(r.URL.Query().Get("ui_locales"))...)
		switch kept := templates.FirstLanguage(cookies.cookie(r, languageCookie)); {
		case chosen != "":
			cookies.setCookie(w, languageCookie, chosen, languageLifetime)
		case kept != "" && route.Arrival:
			cookies.setCookie(w, languageCookie, "", -time.Second)
		default:
			chosen = kept
		}
		if chosen != "" {
			r = r.WithContext(templates.WithLanguages(r.Context(), chosen))
		}
		next.ServeHTTP(w, r)
	})
}
