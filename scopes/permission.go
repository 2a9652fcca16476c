package scopes

import "slices"

// Permission names what a scope allows, whichever way the scope is spelled.
type Permission string

// The permissions, each the meaning of one scope.
const (
	UseAccount        Permission = "account"
	SeeIdentity       Permission = "identity"
	SeeEmail          Permission = "email"
	SeeProfile        Permission = "profile"
	AdministerSynapse Permission = "synapse_admin"
	AdministerServer  Permission = "server_admin"
)

var permissionOf = map[string]Permission{
	API:          UseAccount,
	UnstableAPI:  UseAccount,
	OpenID:       SeeIdentity,
	Email:        SeeEmail,
	Profile:      SeeProfile,
	SynapseAdmin: AdministerSynapse,
	ServerAdmin:  AdministerServer,
}

// Permissions describes the set: what it allows, sorted, each once. A device allows nothing by itself.
func (s Set) Permissions() []Permission {
	var permissions []Permission
	for _, scope := range s {
		if permission, known := permissionOf[scope]; known {
			permissions = append(permissions, permission)
		}
	}
	slices.Sort(permissions)
	return slices.Compact(permissions)
}

// Supported lists every scope that takes no parameter.
func Supported() Set {
	return Set{OpenID, Email, Profile, API, UnstableAPI, SynapseAdmin, ServerAdmin}
}
