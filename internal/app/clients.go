package app

import (
	"cmp"
	"slices"

	"keymaker/internal/clients"
	"keymaker/internal/config"
	"keymaker/internal/secret"
)

func staticClients(configured []config.Client) map[string]*clients.Client {
	static := map[string]*clients.Client{}
	for _, entry := range configured {
		client := &clients.Client{ID: entry.ID, Static: true, OwnScopes: entry.Scopes, Metadata: clients.Metadata{
			Name: entry.Name, URI: entry.URI, AuthMethod: entry.AuthMethod, GrantTypes: entry.GrantTypes,
			RedirectURIs: entry.RedirectURIs, PostLogoutRedirectURIs: entry.PostLogoutRedirectURIs,
			IDTokenAlgorithm: cmp.Or(entry.IDTokenAlg, clients.IDTokenAlgorithms[0]),
		}}
		if entry.Secret != "" {
			client.SecretHash = secret.Hash(entry.Secret)
		}
		// Every sign-in of a user comes with a refresh token.
		if slices.ContainsFunc(entry.GrantTypes, func(grantType string) bool { return grantType != clients.CredentialsGrant }) {
			client.GrantTypes = append(slices.Clone(entry.GrantTypes), clients.RefreshGrant)
		}
		static[client.ID] = client
	}
	return static
}
