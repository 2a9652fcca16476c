package doctor

import (
	"context"
	"net/http"

	"keymaker/internal/observe"
	"keymaker/internal/secret"
)

const (
	provisioningPath = "/_synapse/mas/is_localpart_available?localpart=keymaker-doctor"
	sameSecret       = "Make homeserver.secret the same as matrix_authentication_service.secret in homeserver.yaml, and restart the one that you changed."
)

func (d Deployment) synapse(ctx context.Context) Finding {
	if d.Synapse == "" {
		return Finding{Status: Warning, Detail: "homeserver.url is not set, so no users or devices are made on a homeserver.", Fix: "Set it to Synapse's client listener."}
	}
	switch versions := get(ctx, d.Direct, d.Synapse, "/_matrix/client/versions"); {
	case versions.err != nil || versions.status >= http.StatusInternalServerError:
		return failed("Start Synapse, or correct homeserver.url.", "Synapse is down: %s %s.", d.Synapse, versions)
	case observe.IsOurs(versions.header):
		return failed("Set homeserver.url to Synapse's own listener.", "%s leads back to Keymaker.", d.Synapse)
	case len(versions.Versions) == 0:
		return failed(`Set homeserver.url to a listener of Synapse that has the "client" resource.`, "%s is not a homeserver: it %s.", d.Synapse, versions)
	}
	return ok("Synapse answers at %s.", d.Synapse)
}

// delegation rests on Synapse serving its provisioning API only while it delegates.
func (d Deployment) delegation(ctx context.Context) Finding {
	switch api := get(ctx, d.Direct, d.Synapse, provisioningPath); {
	case api.status == http.StatusNotFound:
		return failed("In homeserver.yaml, set matrix_authentication_service to {enabled: true, endpoint: "+d.Listener+"/, secret: <homeserver.secret>}, "+
			"and restart Synapse. If that is done, a proxy hides /_synapse/mas/: set homeserver.url to Synapse itself.",
			"Delegation is off: Synapse does not serve /_synapse/mas/.")
	case api.Errcode == "":
		return failed("Set homeserver.url to Synapse itself, not to a proxy.", "Something other than Synapse %s under /_synapse/mas/.", api)
	}
	return ok("Synapse delegates authentication.")
}

func (d Deployment) secretToSynapse(ctx context.Context) Finding {
	switch api := ask(ctx, d.Direct, http.MethodGet, d.Synapse+provisioningPath, d.Secret); api.status {
	case http.StatusOK, http.StatusBadRequest: // the name is free, or is not
		return ok("Synapse accepts Keymaker's secret.")
	case http.StatusUnauthorized, http.StatusForbidden:
		return failed(sameSecret, "The shared secret is wrong: Synapse refuses Keymaker's.")
	default:
		return failed("Read Synapse's log.", "Synapse %s to Keymaker's call.", api)
	}
}

// secretFromSynapse shows Synapse a token that nobody has. It can call that unknown only once we have said so.
func (d Deployment) secretFromSynapse(ctx context.Context) Finding {
	whoami := ask(ctx, d.Direct, http.MethodGet, d.Synapse+"/_matrix/client/v3/account/whoami", "doctor_"+secret.New())
	if whoami.Errcode == "M_UNKNOWN_TOKEN" {
		return ok("Synapse can ask Keymaker about tokens.")
	}
	if d.secretToSynapse(ctx).Fix == sameSecret {
		return failed(sameSecret, "Synapse cannot check tokens, because the two secrets differ.")
	}
	return failed(d.endpointFix(), "Synapse has the right secret, but cannot reach Keymaker to check a token: it %s.", whoami)
}

func (d Deployment) synapsesIssuer(ctx context.Context) Finding {
	switch metadata := get(ctx, d.Direct, d.Synapse, "/_matrix/client/v1/auth_metadata"); {
	case metadata.Issuer == "":
		return failed(d.endpointFix(), "Synapse cannot read Keymaker's discovery document: it %s.", metadata)
	case metadata.Issuer != d.Issuer:
		return failed("If server.issuer is right, restart Synapse, which keeps the first issuer that it saw. "+d.endpointFix(),
			"The issuer is wrong: Synapse sends clients to %q, but server.issuer is %q.", metadata.Issuer, d.Issuer)
	}
	return ok("Synapse sends clients to %s.", d.Issuer)
}

func (d Deployment) endpointFix() string {
	return "Check that matrix_authentication_service.endpoint in homeserver.yaml leads from Synapse to Keymaker's listener, " + d.Listener + "/."
}
