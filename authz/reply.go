package authz

import (
	"html/template"
	"net/http"
	"net/url"

	"github.com/ory/fosite"

	"keymaker/internal/browser"
	"keymaker/internal/consent"
	"keymaker/internal/httpx"
	"keymaker/storage"
	"keymaker/templates"
)

// Approve sends the browser back to the app with a code.
func (s *Server) Approve(w http.ResponseWriter, r *http.Request, request *consent.Request, signedIn *browser.Session) {
	ctx, current := newExchange(r.Context())
	reply := request.Reply
	current.redirectURI, current.signedIn = reply.Address, signedIn
	current.code = &storage.Code{
		AuthorizationID: request.ID, UserID: signedIn.UserID, BrowserSessionID: signedIn.ID,
		AuthenticatedAt: signedIn.CreatedAt, Scope: request.Scope.String(),
	}
	// The operator may have changed a static client while the user was deciding.
	client, err := s.provider.Store.GetClient(ctx, request.App.ClientID)
	if refusalOf(err) != nil || (err == nil && len(client.GetRedirectURIs()) == 0) {
		s.Pages.Refuse(w, r, http.StatusBadRequest, templates.BadAppRequest)
		return
	}
	if err != nil {
		s.Pages.Fail(w, r, err)
		return
	}
	approved := fosite.NewAuthorizeRequest()
	approved.Client, approved.ResponseTypes = client, fosite.Arguments{"code"}
	approved.Form = url.Values{"redirect_uri": {reply.RedirectURI}, "nonce": {reply.Nonce}}
	if reply.Challenge != "" {
		approved.Form.Set("code_challenge", reply.Challenge)
		approved.Form.Set("code_challenge_method", "S256")
	}
	response, err := s.provider.NewAuthorizeResponse(ctx, approved, &session{})
	if err := current.outcome(err); err != nil {
		s.replyError(w, r, request, err)
		return
	}
	s.reply(w, r, reply, url.Values{"code": {response.GetCode()}})
}

// Deny sends the browser back to the app with nothing.
func (s *Server) Deny(w http.ResponseWriter, r *http.Request, request *consent.Request) {
	s.replyError(w, r, request, refuse(http.StatusForbidden, "access_denied", "The user did not allow access."))
}

// replyError tells the app of a refusal. After a fault of ours the user stays here, and can try again.
func (s *Server) replyError(w http.ResponseWriter, r *http.Request, request *consent.Request, err error) {
	refusal := refusalOf(err)
	if refusal == nil {
		s.Pages.Fail(w, r, err)
		return
	}
	s.reply(w, r, request.Reply, url.Values{"error": {refusal.Code}, "error_description": {refusal.Description}})
}

// reply writes every answer to an app. fosite's writer lacks RFC 9207's iss, and its form cannot run under our CSP.
func (s *Server) reply(w http.ResponseWriter, r *http.Request, to consent.Reply, parameters url.Values) {
	parameters.Set("iss", s.Site.Issuer)
	if to.State != "" {
		parameters.Set("state", to.State)
	}
	switch fosite.ResponseModeType(to.Mode) {
	case fosite.ResponseModeFormPost:
		s.Pages.Show(w, r, http.StatusOK, templates.FormPost{Action: template.URL(to.Address), Fields: parameters})
	case fosite.ResponseModeFragment:
		httpx.SeeOther(w, to.Address+"#"+parameters.Encode())
	default:
		httpx.SeeOther(w, httpx.WithQuery(to.Address, parameters))
	}
}
