package matrixapi

import (
	"fmt"
	"net/http"
	"net/url"
	"slices"

	"github.com/gorilla/mux"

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
	return h.removeDevices(r, templates.OpDeleteDevices, &list, &list)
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
