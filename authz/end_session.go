package authz

import (
	"net/http"
	"net/url"

	"github.com/ory/fosite"

	"keymaker/internal/httpx"
	"keymaker/templates"
)

// departure is a checked request of OpenID Connect RP-Initiated Logout.
type departure struct {
	appName string
	// address is where the browser goes afterwards.
	address string
	// proven says that the address is the operator's choice, or came with an ID token. Anyone can register another.
	proven bool
	// parameters repeats the request, without its ID token.
	parameters url.Values
}

// askToEndSession always asks: any site can send a browser here.
func (s *Server) askToEndSession(w http.ResponseWriter, r *http.Request) {
	leaving, valid := s.departureOf(w, r)
	if !valid {
		return
	}
	switch signedIn, err := s.Sessions.Current(r); {
	case err != nil:
		s.Pages.Fail(w, r, err)
	case signedIn == nil && leaving.proven:
		httpx.SeeOther(w, leaving.address)
	case signedIn == nil:
		s.Site.Redirect(w, "/")
	default:
		s.Pages.Show(w, r, http.StatusOK, templates.SignOut{
			Action:  httpx.WithQuery(s.Site.Prefix+endSessionPath+"/confirm", leaving.parameters),
			UserID:  s.Grants.ServerName.UserID(signedIn.User.Localpart),
			AppName: leaving.appName,
		})
	}
}

func (s *Server) endSession(w http.ResponseWriter, r *http.Request) {
	leaving, valid := s.departureOf(w, r)
	if !valid {
		return
	}
	if err := s.Sessions.SignOut(w, r); err != nil {
		s.Pages.Fail(w, r, err)
		return
	}
	httpx.SeeOther(w, leaving.address)
}

// departureOf reads the request, or writes the page that says what is wrong with it.
func (s *Server) departureOf(w http.ResponseWriter, r *http.Request) (*departure, bool) {
	leaving, err := s.readDeparture(r)
	if refusal := refusalOf(err); refusal != nil {
		s.Pages.Show(w, r, http.StatusBadRequest, templates.Error{Problem: templates.BadSignOut, Detail: refusal.Error()})
	} else if err != nil {
		s.Pages.Fail(w, r, err)
	}
	return leaving, err == nil
}

func (s *Server) readDeparture(r *http.Request) (*departure, error) {
	clientID, returnTo, state := r.Form.Get("client_id"), r.Form.Get("post_logout_redirect_uri"), r.Form.Get("state")
	if token := r.Form.Get("id_token_hint"); token != "" {
		hint, err := s.readHint(r.Context(), token)
		if err != nil {
			return nil, err
		}
		if clientID != "" && clientID != hint.clientID {
			return nil, fosite.ErrInvalidRequest.WithHint("id_token_hint was issued to another client.")
		}
		clientID = hint.clientID
	}
	leaving := &departure{address: s.Site.Prefix + "/"}
	if clientID == "" && returnTo == "" {
		return leaving, nil
	}
	client, err := s.Clients.Find(r.Context(), clientID)
	if err != nil {
		return nil, err
	}
	leaving.appName = client.DisplayName()
	if returnTo == "" {
		return leaving, nil
	}
	if !client.MayReturnTo(returnTo) {
		return nil, fosite.ErrInvalidRequest.WithHint("post_logout_redirect_uri is not one that this client registered.")
	}
	leaving.address, leaving.proven = returnTo, client.Static || r.Form.Get("id_token_hint") != ""
	leaving.parameters = url.Values{"client_id": {clientID}, "post_logout_redirect_uri": {returnTo}, "state": {state}}
	if state != "" {
		leaving.address = httpx.WithQuery(returnTo, url.Values{"state": {state}})
	}
	return leaving, nil
}
