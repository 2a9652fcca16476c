package doctor

import (
	"context"
	"fmt"
	"net/http"
	"strings"

	"keymaker/internal/observe"
)

// legacyRequests stand for the rules that a proxy needs. With no token and no body, none of them changes anything.
var legacyRequests = [][2]string{
	{http.MethodGet, "/v3/login"},
	{http.MethodGet, "/r0/login"},
	{http.MethodPost, "/v3/logout"},
	{http.MethodPost, "/v3/refresh"},
	{http.MethodGet, "/v3/register/available"},
	{http.MethodGet, "/v3/account/password"},
	{http.MethodGet, "/v3/account/deactivate"},
	{http.MethodPost, "/v3/account/3pid/add"},
	{http.MethodPost, "/v3/delete_devices"},
	{http.MethodDelete, "/v3/devices/DOCTOR"},
}

func (d Deployment) legacyPaths(ctx context.Context) Finding {
	if d.PublicURL == "" {
		return Finding{Status: Warning, Detail: "Not checked: the address at which clients reach the homeserver is not known.",
			Fix: "Set homeserver.public_url, or give --public-url."}
	}
	var astray []string
	for _, request := range legacyRequests {
		reply := ask(ctx, d.HTTP, request[0], d.PublicURL+"/_matrix/client"+request[1], "")
		if reply.err != nil {
			return failed("Start what serves that address, or correct homeserver.public_url.", "%s %s.", d.PublicURL, reply)
		}
		if !observe.IsOurs(reply.header) {
			astray = append(astray, request[0]+" "+request[1])
		}
	}
	if len(astray) > 0 {
		return failed("Have your proxy send the homeserver's requests to the gateway (gateway.listen), or these paths to "+d.Listener+
			"; docs/gateway.md has the rules. The proxy must leave the answers' "+observe.IDHeader+" header in place.",
			"The legacy paths are not routed to Keymaker. At %s/_matrix/client, something else answers %s.", d.PublicURL, strings.Join(astray, ", "))
	}
	return ok("Keymaker answers the legacy paths at %s.", d.PublicURL)
}

func (d Deployment) wellKnown(ctx context.Context) Finding {
	const path = "/.well-known/matrix/client"
	document := get(ctx, d.HTTP, d.WellKnown, path)
	fix := fmt.Sprintf(`Have your proxy send %s%s to Keymaker, or serve {"m.homeserver": {"base_url": <homeserver.public_url>}} there, `+
		`with "Access-Control-Allow-Origin: *".`, d.WellKnown, path)
	switch base := strings.TrimRight(document.Homeserver.BaseURL, "/"); {
	case document.status/100 == 3:
		return Finding{Status: Warning, Detail: fmt.Sprintf("Not checked: %s%s redirects to %q.", d.WellKnown, path, document.header.Get("Location")),
			Fix: "Give that site in --well-known."}
	case document.status != http.StatusOK:
		return Finding{Status: Warning, Detail: fmt.Sprintf("%s%s %s, so users must type the homeserver's address.", d.WellKnown, path, document), Fix: fix}
	case base == "":
		return failed(fix, "%s%s names no homeserver.", d.WellKnown, path)
	case d.PublicURL != "" && base != d.PublicURL:
		return failed(fix, "%s%s sends clients to %q, not to %s.", d.WellKnown, path, base, d.PublicURL)
	case document.header.Get("Access-Control-Allow-Origin") != "*":
		return failed(fix, "Web clients cannot read %s%s: it lacks the CORS header.", d.WellKnown, path)
	default:
		return ok("%s%s sends clients to %q.", d.WellKnown, path, base)
	}
}
