package matrixapi

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"

	"github.com/gorilla/mux"

	"keymaker/internal/grant"
	"keymaker/internal/httpx"
	"keymaker/templates"
)

const maxDevices = 1000

type deviceList struct {
	Devices []string `json:"devices"`
}

func (h *Handler) deleteDevice(r *http.Request) (any, error) {
	id, err := url.PathUnescape(mux.Vars(r)["device"])
	if err != nil || !httpx.IsText(id) {
		return nil, invalid("The device ID is not text.")
	}
	return h.removeDevices(r, templates.OpDeleteDevice, &empty{}, &deviceList{[]string{id}})
}

func (h *Handler) deleteDevices(r *http.Request) (any, error) {
	var list deviceList
	result, err := h.removeDevices(r, templates.OpDeleteDevices, &list, &list)
	if errors.Is(err, errHomeservers) {
		return empty{}, h.passOnOneByOne(r)
	}
	return result, err
}

// passOnOneByOne serves an application service. Under delegation Synapse deletes its devices only one at a time.
func (h *Handler) passOnOneByOne(r *http.Request) error {
	var list deviceList
	if decodeBody(r, &list) != nil || list.check() != nil || len(list.Devices) == 0 {
		// There is nothing to ask the homeserver, and so nobody to vouch for the token.
		return grant.ErrForeign
	}
	for _, id := range list.Devices {
		one := r.Clone(r.Context())
		one.Method, one.Body, one.ContentLength, one.TransferEncoding = http.MethodDelete, http.NoBody, 0, nil
		one.URL.Path, one.URL.RawPath = "/_matrix/client/v3/devices/"+id, "/_matrix/client/v3/devices/"+url.PathEscape(id)
		one.Header.Del("Accept-Encoding")
		theirs := httpx.Hold(h.Homeserver, one)
		if theirs.Status >= http.StatusInternalServerError || !json.Valid(theirs.Bytes()) {
			return fmt.Errorf("the homeserver answered %d to the deletion of a device", theirs.Status)
		}
		if theirs.Status != http.StatusOK {
			return &answer{theirs.Status, json.RawMessage(theirs.Bytes())}
		}
	}
	return nil
}

func (h *Handler) removeDevices(r *http.Request, operation string, parameters any, list *deviceList) (any, error) {
	who, err := h.authenticate(r)
	if h.mayBeApplicationService(r, err) {
		return nil, errHomeservers
	}
	if err != nil {
		return nil, err
	}
	x, _, err := h.reauthenticate(r, who, operation, parameters)
	if err != nil {
		return nil, err
	}
	if err := list.check(); err != nil {
		return nil, err
	}
	if err := x.flow.Aim(list.Devices...); err != nil {
		return nil, err
	}
	if err := x.advance(r.Context()); err != nil {
		return nil, err
	}
	return empty{}, h.Accounts.SignOutDevices(r.Context(), who.user.ID, x.flow.Targets(), x.proof())
}

func (l *deviceList) check() error {
	switch {
	case l.Devices == nil:
		return missing("devices")
	case len(l.Devices) > maxDevices:
		return invalid(fmt.Sprintf("At most %d devices can be deleted at once.", maxDevices))
	case slices.Contains(l.Devices, ""):
		return invalid("A device ID cannot be empty.")
	}
	for _, id := range l.Devices {
		if err := (&deviceRequest{ID: id}).check(); err != nil {
			return err
		}
	}
	return nil
}
