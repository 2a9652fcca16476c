package authz

import (
	"cmp"
	"errors"
	"net/http"
	"net/url"
	"regexp"
	"slices"

	"github.com/ory/fosite"

	"keymaker/internal/clients"
	"keymaker/internal/consent"
	"keymaker/scopes"
	"keymaker/templates"
)

const (
	maxState = 2048
	maxNonce = 512
)

// An S256 challenge is 32 bytes in base64url.
var challengeForm = regexp.MustCompile(`^[A-Za-z0-9_-]{43}$`)

// authorize checks all of a request before anyone is asked to sign in, and then hands it to the consent pages.
func (s *Server) authorize(w http.ResponseWriter, r *http.Request) {
	request, err := s.readRequest(r)
	switch {
	case err == nil:
		s.begin(w, r, request)
	case request != nil:
		s.replyError(w, r, request, err)
	case refusalOf(err) != nil:
		// RFC 6749 section 4.1.2.1: without a proven redirect address, only the user can be told.
		s.Pages.Show(w, r, http.StatusBadRequest, templates.Error{Problem: templates.BadAppRequest, Detail: refusalOf(err).Error()})
	default:
		s.Pages.Fail(w, r, err)
	}
}

// readRequest returns the request, even beside an error, as soon as it knows where an answer may go.
func (s *Server) readRequest(r *http.Request) (*consent.Request, error) {
	form := r.Form
	if err := checkSingle(form); err != nil {
		return nil, err
	}
	ctx, current := newExchange(r.Context())
	current.redirectURI = form.Get("redirect_uri")
	parsed, err := s.provider.NewAuthorizeRequest(ctx, withForm(r, "client_id", "redirect_uri", "response_type", "response_mode", "registration"))
	// fosite's last check demands a state, which PKCE has made optional.
	if err = current.outcome(err); errors.Is(err, fosite.ErrInvalidState) {
		err = nil
	}
	// fosite quotes the value, which would let a link put its own words on our page.
	if errors.Is(err, fosite.ErrUnsupportedResponseMode) {
		err = fosite.ErrUnsupportedResponseMode.WithHint("response_mode must be query, fragment or form_post.")
	}
	if parsed.GetRedirectURI() == nil {
		return nil, err
	}
	reply := consent.Reply{
		Address: cmp.Or(current.redirectURI, current.client.RedirectURIs[0]), RedirectURI: current.redirectURI,
		Mode: string(parsed.GetResponseMode()), State: form.Get("state"), Nonce: form.Get("nonce"), Challenge: form.Get("code_challenge"),
	}
	if len(reply.State) > maxState {
		return nil, fosite.ErrInvalidRequest.WithHintf("state may have %d characters at most.", maxState)
	}
	request := &consent.Request{Kind: consent.Code, App: appOf(current.client, reply.Address), Reply: reply}
	if err != nil {
		return request, err
	}
	if request.Scope, err = parseUserScope(form.Get("scope")); err != nil {
		return request, err
	}
	if err := checkCodeRequest(current.client, form); err != nil {
		return request, err
	}
	request.Prompt, err = s.readPrompt(ctx, form)
	return request, err
}

// withForm shows fosite only the parameters that it judges, so that it never follows a request_uri.
func withForm(r *http.Request, names ...string) *http.Request {
	shown := &http.Request{Method: http.MethodGet, Header: http.Header{}, Form: url.Values{}, PostForm: url.Values{}}
	for _, name := range names {
		shown.Form[name] = r.Form[name]
	}
	return shown
}

// parseUserScope reads a scope that a user will be asked to agree to.
func parseUserScope(scope string) (scopes.Set, error) {
	set, err := scopes.Parse(scope)
	if err == nil && len(set) == 0 {
		err = fosite.ErrInvalidScope.WithHintf("Ask for a scope that we know, such as %s with a device.", scopes.API)
	}
	return set, err
}

func checkCodeRequest(client *clients.Client, form url.Values) error {
	challenge, method := form.Get("code_challenge"), form.Get("code_challenge_method")
	needsPKCE := client.Public() || challenge != "" || method != ""
	switch {
	case form.Get("request") != "":
		return fosite.ErrRequestNotSupported
	case form.Get("request_uri") != "":
		return fosite.ErrRequestURINotSupported
	case form.Get("response_type") != "code":
		return fosite.ErrUnsupportedResponseType
	case !slices.Contains(client.GrantTypes, clients.CodeGrant):
		return fosite.ErrUnauthorizedClient.WithHint("This client is not registered for the authorization_code grant.")
	case needsPKCE && (method != "S256" || !challengeForm.MatchString(challenge)):
		return fosite.ErrInvalidRequest.WithHint("PKCE is required: send code_challenge_method=S256, and a code_challenge of 43 base64url characters.")
	case len(form.Get("nonce")) > maxNonce:
		return fosite.ErrInvalidRequest.WithHintf("nonce may have %d characters at most.", maxNonce)
	}
	return nil
}

func appOf(client *clients.Client, address string) consent.App {
	app := consent.App{
		ClientID: client.ID, Name: client.DisplayName(), Host: client.Host(),
		TermsURL: client.TermsURI, PolicyURL: client.PolicyURI, Vouched: client.VouchedBy(address),
	}
	// Where the code goes says more than what the client calls its home.
	if target, err := url.Parse(address); err == nil && (app.Vouched || app.Host == "") {
		app.Host = target.Hostname()
	}
	if app.Vouched {
		app.HomeURL = client.URI
	}
	return app
}

func (s *Server) begin(w http.ResponseWriter, r *http.Request, request *consent.Request) {
	session, err := s.Sessions.Current(r)
	if err == nil {
		err = s.Consents.Open(r.Context(), request, s.Sessions.Mark(w, r))
	}
	var step consent.Step
	if err == nil {
		step, err = s.Consents.Next(r.Context(), request, session)
	}
	switch {
	case err != nil:
		s.Pages.Fail(w, r, err)
	case step == consent.Approve:
		s.Approve(w, r, request, session)
	case request.Prompt.Silent && step == consent.SignIn:
		s.replyError(w, r, request, fosite.ErrLoginRequired)
	case request.Prompt.Silent:
		s.replyError(w, r, request, fosite.ErrConsentRequired)
	default:
		s.Site.Redirect(w, request.Path())
	}
}
