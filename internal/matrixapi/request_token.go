package matrixapi

import (
	"encoding/json"
	"errors"
	"net/http"
	"regexp"

	"github.com/gorilla/mux"

	"keymaker/internal/account"
	"keymaker/internal/errcode"
	"keymaker/internal/login"
	"keymaker/internal/validation"
	"keymaker/storage"
	"keymaker/templates"
)

const submitPath = "/_matrix/client/unstable/keymaker/submit_token"

var clientSecretForm = regexp.MustCompile(`^[0-9a-zA-Z.=_-]{1,255}$`)

// tokenRequest leaves out next_link, which would let anyone have our page redirect to any site.
type tokenRequest struct {
	ClientSecret   string      `json:"client_secret"`
	SendAttempt    json.Number `json:"send_attempt"`
	Email          string      `json:"email"`
	Country        string      `json:"country"`
	Phone          string      `json:"phone_number"`
	IdentityServer string      `json:"id_server"`
	IdentityToken  string      `json:"id_access_token"`
}

func (h *Handler) requestRegistrationToken(r *http.Request) (any, error) {
	if !h.Engine.Policy.Offers(login.Register) {
		return nil, errRegistrationOff
	}
	return h.requestToken(r, validation.Order{Purpose: validation.Register, Operation: templates.OpRegister})
}

func (h *Handler) requestRecoveryToken(r *http.Request) (any, error) {
	if medium := mediumOf(r); h.Validations.Supports(medium) && !h.Engine.Policy.Uses(login.Recover, stageOf[medium]) {
		return nil, errcode.New(http.StatusForbidden, "M_THREEPID_DENIED", "A password cannot be reset that way on this server.")
	}
	return h.requestToken(r, validation.Order{Purpose: validation.Purpose(login.Recover), Operation: templates.OpResetPassword})
}

func (h *Handler) requestAddressToken(r *http.Request) (any, error) {
	return h.requestToken(r, validation.Order{Purpose: validation.AddAddress, Operation: templates.OpAddAddress})
}

// requestSignInToken is ours: the specification has no way to ask for a sid to sign in or re-authenticate with.
func (h *Handler) requestSignInToken(r *http.Request) (any, error) {
	purpose, order := login.SignIn, validation.Order{Operation: templates.OpSignIn}
	if who, err := h.authenticate(r); err == nil {
		purpose, order.Operation, order.Claim = login.Reauthenticate, templates.OpConfirm, account.ClaimOf(who.user)
	} else if !errors.Is(err, errcode.ErrMissingToken) {
		return nil, err
	}
	if !h.Engine.Policy.Uses(purpose, stageOf[mediumOf(r)]) {
		return nil, login.ErrNotOffered
	}
	order.Purpose = validation.Purpose(purpose)
	return h.requestToken(r, order)
}

var stageOf = map[storage.Medium]string{storage.Email: login.EmailIdentity, storage.Phone: login.MSISDN}

func mediumOf(r *http.Request) storage.Medium { return storage.Medium(mux.Vars(r)["medium"]) }

// requestToken needs no access token, and so never answers M_THREEPID_IN_USE or M_THREEPID_NOT_FOUND.
func (h *Handler) requestToken(r *http.Request, order validation.Order) (any, error) {
	if err := readOrder(r, &order); err != nil {
		return nil, err
	}
	sent, err := h.Validations.Send(r.Context(), order)
	response := map[string]string{"sid": sent.SID, "submit_url": h.Site.URL(submitPath)}
	if order.Address.Medium == storage.Phone {
		// Not in the specification, but Element shows them.
		response["msisdn"], response["intl_fmt"] = order.Address.Value, order.Address.String()
	}
	return response, err
}

func readOrder(r *http.Request, order *validation.Order) error {
	var request tokenRequest
	if err := decodeBody(r, &request); err != nil {
		return err
	}
	attempt, attemptErr := request.SendAttempt.Int64()
	var err error
	switch email := mediumOf(r) == storage.Email; {
	case request.ClientSecret == "" || request.SendAttempt == "":
		return missing("client_secret and send_attempt")
	case !clientSecretForm.MatchString(request.ClientSecret):
		return invalid("client_secret has 1 to 255 of the characters 0-9 a-z A-Z . = _ -")
	case attemptErr != nil:
		return invalid("send_attempt must be a whole number.")
	case email && request.Email == "":
		return missing("email")
	case email:
		order.Address, err = account.ParseEmail(request.Email)
	case request.Phone == "":
		return missing("phone_number")
	default:
		order.Address, err = account.ParsePhone(request.Country, request.Phone)
	}
	order.Code, order.Link, order.ClientSecret, order.SendAttempt = true, true, request.ClientSecret, attempt
	order.IdentityServer, order.IdentityToken = request.IdentityServer, request.IdentityToken
	return err
}

func (h *Handler) submitToken(r *http.Request) (any, error) {
	var sent ticket
	var request struct {
		Token string `json:"token"`
	}
	if err := decodeBody(r, &sent, &request); err != nil {
		return nil, err
	}
	if sent.SID == "" || sent.ClientSecret == "" || request.Token == "" {
		return nil, missing("sid, client_secret and token")
	}
	switch err := h.Validations.SubmitCode(r.Context(), sent.Ticket, request.Token); {
	case errors.Is(err, validation.ErrWrongCode):
		return nil, errcode.New(http.StatusBadRequest, "M_TOKEN_INCORRECT", errcode.Of(err).Message)
	case errors.Is(err, validation.ErrUnknown):
		return nil, errcode.New(http.StatusBadRequest, "M_SESSION_EXPIRED", errcode.Of(err).Message)
	default:
		return map[string]bool{"success": true}, err
	}
}
