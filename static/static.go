// Package static embeds the style sheet and the few scripts. Pages carry them inline,
// and the content security policy admits them by hash, so that nothing else on the origin can run.
package static

import (
	"crypto/sha256"
	"embed"
	"encoding/base64"
)

//go:embed *.css *.js
var files embed.FS

// Asset is a style sheet or a script.
type Asset struct {
	Source string
	// Hash is the asset's source expression in a content security policy.
	Hash string
}

// The assets.
var (
	Style = load("style.css")
	// Submit sends the page's form without waiting for a click.
	Submit = load("submit.js")
	// Passkey makes the browser's WebAuthn call.
	Passkey = load("passkey.js")
	// AuthDone and LoginFallback hand over to the app that opened the page, as the Matrix specification says.
	AuthDone      = load("auth_done.js")
	LoginFallback = load("login_fallback.js")
	// ForgetPost turns the page's history entry into a GET. Otherwise going back to a form that
	// was refused shows the browser's own error page, and a reload sends the wrong answer again.
	ForgetPost = load("forget_post.js")
)

// NewAsset hashes a style sheet or a script.
func NewAsset(source string) Asset {
	sum := sha256.Sum256([]byte(source))
	return Asset{Source: source, Hash: "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"}
}

func load(name string) Asset {
	source, err := files.ReadFile(name)
	if err != nil {
		panic(err)
	}
	return NewAsset(string(source))
}
