package adminapi

import (
	"bytes"
	"encoding/json"
	"errors"
	"net/http"

	"keymaker/internal/account"
	"keymaker/internal/errcode"
	"keymaker/internal/grant"
	"keymaker/internal/homeserver"
	"keymaker/internal/httpx"
	"keymaker/internal/login/invitation"
	"keymaker/internal/login/upstream"
	"keymaker/scopes"
	"keymaker/storage"
)

var errNoToken = errcode.ErrMissingToken

func refuse(status int, code, title string) error { return errcode.New(status, code, title) }

func badRequest(title string) error { return refuse(http.StatusBadRequest, "M_INVALID_PARAM", title) }

func notFound(title string) error { return refuse(http.StatusNotFound, "M_NOT_FOUND", title) }

type errorDocument struct {
	Errors []errorObject `json:"errors"`
}

type errorObject struct {
	Title string `json:"title"`
}

// statuses lists the refusals that the Matrix API lacks, or gives another status.
var statuses = []struct {
	status int
	causes []error
}{
	{http.StatusNotFound, []error{storage.ErrNotFound, account.ErrUnknownUser, account.ErrNoSuchAddress, upstream.ErrNotLinked}},
	{http.StatusConflict, []error{
		account.ErrNameTaken, homeserver.ErrNameTaken, homeserver.ErrNameReserved, account.ErrAddressTaken, account.ErrDeactivated,
		invitation.ErrExists, upstream.ErrLinkTaken,
	}},
	{http.StatusBadRequest, []error{scopes.ErrInvalid, grant.ErrNotAdmin, grant.ErrTokenName, invitation.ErrMalformed, account.ErrNameTooLong}},
}

// WriteError is the one error writer of the admin API.
func (h *Handler) WriteError(w http.ResponseWriter, r *http.Request, err error) {
	status, title := statusOf(err)
	switch status {
	case http.StatusServiceUnavailable:
		httpx.LogFault(r, h.Log, err)
		w.Header().Set("Retry-After", httpx.RetryAfterFault)
	case http.StatusUnauthorized:
		w.Header().Set("WWW-Authenticate", "Bearer")
	}
	httpx.JSON(w, status, errorDocument{[]errorObject{{title}}})
}

func statusOf(err error) (status int, title string) {
	for _, row := range statuses {
		for _, cause := range row.causes {
			if errors.Is(err, cause) {
				return row.status, err.Error()
			}
		}
	}
	if refusal := errcode.Of(err); refusal != nil {
		return refusal.Status, refusal.Message
	}
	return http.StatusServiceUnavailable, "The service is unavailable for the moment. Try again shortly."
}

// decode reads a request's JSON. No body is the same as an empty object.
func decode(r *http.Request, into any) error {
	body, err := httpx.ReadBody(r)
	if err != nil {
		return err
	}
	return decodeBytes(body, into)
}

func decodeBytes(body []byte, into any) error {
	if body = bytes.TrimSpace(bytes.TrimPrefix(body, []byte("\ufeff"))); len(body) == 0 {
		return nil
	}
	if bytes.Contains(bytes.ReplaceAll(body, []byte(`\\`), nil), []byte(`\u0000`)) {
		return badRequest("A string holds a NUL character.")
	}
	err := json.Unmarshal(body, into)
	if mistyped, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return refuse(http.StatusBadRequest, "M_BAD_JSON", "The field "+mistyped.Field+" cannot be a JSON "+mistyped.Value+".")
	} else if err != nil {
		return refuse(http.StatusBadRequest, "M_NOT_JSON", "The body is not JSON of the right form.")
	}
	return nil
}
