package scopes

import (
	"slices"
	"strings"
)

// MaxDeviceID is the length of the longest device ID.
const MaxDeviceID = 255

// ValidDeviceID reports whether id can stand in a scope string.
func ValidDeviceID(id string) bool {
	return id != "" && len(id) <= MaxDeviceID && allScopeCharacters(id)
}

// Device returns the ID of the set's device, or "" if it names none.
func (s Set) Device() string {
	for _, scope := range s {
		if id, isDevice := deviceOf(scope); isDevice {
			return id
		}
	}
	return ""
}

// NeedsDevice reports whether the server must allocate a device, as it does for admin tools that name none.
func (s Set) NeedsDevice() bool { return s.HasAPI() && s.Device() == "" }

// WithDevice returns the set with id as its only device, spelled as its API scope is.
// An ID that cannot stand in a scope is left out: its spaces would otherwise smuggle in other scopes.
func (s Set) WithDevice(id string) Set {
	set := s.WithoutDevice()
	switch {
	case !ValidDeviceID(id):
		return set
	case s.Has(API):
		return append(set, DevicePrefix+id)
	default:
		return append(set, UnstableDevicePrefix+id)
	}
}

// WithoutDevice returns the set less its device scopes.
func (s Set) WithoutDevice() Set {
	return slices.DeleteFunc(slices.Clone(s), func(scope string) bool {
		_, isDevice := deviceOf(scope)
		return isDevice
	})
}

// checkDevice holds the rule that the API scope comes with exactly one device.
func (s Set) checkDevice() error {
	device := s.Device()
	for _, scope := range s {
		if id, isDevice := deviceOf(scope); isDevice && id != device {
			return invalid("only one device may be named")
		}
	}
	if device != "" && !s.HasAPI() {
		return invalid("a device scope needs %s beside it", API)
	}
	if s.NeedsDevice() && !s.HasAdmin() {
		return invalid("%s needs one %s<id> beside it", API, DevicePrefix)
	}
	return nil
}

func deviceOf(scope string) (id string, isDevice bool) {
	if id, isDevice = strings.CutPrefix(scope, DevicePrefix); isDevice {
		return id, true
	}
	return strings.CutPrefix(scope, UnstableDevicePrefix)
}

// RFC 6749 section 3.3: %x21 / %x23-5B / %x5D-7E.
func allScopeCharacters(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool {
		return r < '!' || r > '~' || r == '"' || r == '\\'
	})
}
