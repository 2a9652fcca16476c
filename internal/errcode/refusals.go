package errcode

import (
	"net/http"
	"strings"

	"keymaker/internal/account"
	"keymaker/internal/courier"
	"keymaker/internal/grant"
	"keymaker/internal/homeserver"
	"keymaker/internal/httpx"
	"keymaker/internal/login"
	"keymaker/internal/login/invitation"
	"keymaker/internal/login/upstream"
	"keymaker/internal/validation"
)

// refusals gives the Matrix error for each refusal of the packages below. The first match counts.
var refusals = []struct {
	cause  error
	status int
	code   string
}{
	{grant.ErrExpired, http.StatusUnauthorized, "M_UNKNOWN_TOKEN"},
	{grant.ErrInvalid, http.StatusUnauthorized, "M_UNKNOWN_TOKEN"},
	{grant.ErrNarrowed, http.StatusForbidden, "M_FORBIDDEN"},
	{account.ErrLocked, http.StatusUnauthorized, "M_USER_LOCKED"},
	{account.ErrDeactivated, http.StatusForbidden, "M_USER_DEACTIVATED"},

	{account.ErrInvalidName, http.StatusBadRequest, "M_INVALID_USERNAME"},
	{homeserver.ErrNameInvalid, http.StatusBadRequest, "M_INVALID_USERNAME"},
	{account.ErrNameTaken, http.StatusBadRequest, "M_USER_IN_USE"},
	{homeserver.ErrNameTaken, http.StatusBadRequest, "M_USER_IN_USE"},
	{homeserver.ErrNameReserved, http.StatusBadRequest, "M_EXCLUSIVE"},
	{homeserver.ErrDeviceRefused, http.StatusForbidden, "M_FORBIDDEN"},
	{account.ErrOtherServer, http.StatusForbidden, "M_FORBIDDEN"},
	{account.ErrDirectoryPassword, http.StatusForbidden, "M_FORBIDDEN"},
	{account.ErrDirectoryName, http.StatusForbidden, "M_FORBIDDEN"},
	{account.ErrWeakPassword, http.StatusBadRequest, "M_WEAK_PASSWORD"},
	{account.ErrPasswordTooLong, http.StatusBadRequest, "M_INVALID_PARAM"},

	{account.ErrInvalidAddress, http.StatusBadRequest, "M_INVALID_PARAM"},
	{account.ErrAddressTaken, http.StatusBadRequest, "M_THREEPID_IN_USE"},
	{account.ErrNoSuchAddress, http.StatusBadRequest, "M_THREEPID_NOT_FOUND"},
	{login.ErrLastWayIn, http.StatusForbidden, "M_THREEPID_DENIED"},
	{validation.ErrUnsupported, http.StatusBadRequest, "M_THREEPID_MEDIUM_NOT_SUPPORTED"},
	{validation.ErrNotYet, http.StatusBadRequest, "M_THREEPID_AUTH_FAILED"},
	{validation.ErrUnknown, http.StatusBadRequest, "M_THREEPID_AUTH_FAILED"},
	{validation.ErrWrongCode, http.StatusForbidden, "M_FORBIDDEN"},
	{courier.ErrUntrustedServer, http.StatusBadRequest, "M_SERVER_NOT_TRUSTED"},

	{login.ErrWrongAnswer, http.StatusForbidden, "M_FORBIDDEN"},
	{login.ErrNotOffered, http.StatusForbidden, "M_FORBIDDEN"},
	{login.ErrNotSetUp, http.StatusForbidden, "M_FORBIDDEN"},
	{login.ErrOutOfOrder, http.StatusBadRequest, "M_UNKNOWN"},
	{login.ErrNoSuchFlow, http.StatusBadRequest, "M_UNKNOWN"},
	{login.ErrRaced, http.StatusConflict, "M_UNKNOWN"},
	{invitation.ErrUsedUp, http.StatusForbidden, "M_FORBIDDEN"},
	{upstream.ErrLinkTaken, http.StatusForbidden, "M_FORBIDDEN"},

	{httpx.ErrTooLarge, http.StatusRequestEntityTooLarge, "M_TOO_LARGE"},
}

// softLogout says, of each refused token, whether the client should keep its encryption keys.
var softLogout = map[error]*bool{grant.ErrExpired: new(true), account.ErrLocked: new(true), grant.ErrInvalid: new(false)}

// sentence words an error for the clients that show it to their user.
func sentence(err error) string {
	text := err.Error()
	return strings.ToUpper(text[:1]) + text[1:] + "."
}
