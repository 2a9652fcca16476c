//go:build e2e

package harness

import (
	"os"
	"path/filepath"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/webauthn"
	"github.com/chromedp/chromedp"
)

// AddAuthenticator plugs in a virtual passkey device, and returns what makes it stop verifying its user.
func (c *Chromium) AddAuthenticator() (stopVerifying func()) {
	c.t.Helper()
	_, err := chromedp.Call(c.ctx, webauthn.Enable, webauthn.EnableParams{})
	Must(c.t, err)
	added, err := chromedp.Call(c.ctx, webauthn.AddVirtualAuthenticator, webauthn.AddVirtualAuthenticatorParams{Options: &webauthn.VirtualAuthenticatorOptions{
		Protocol: "ctap2", Transport: "internal", HasResidentKey: true, HasUserVerification: true, IsUserVerified: true, AutomaticPresenceSimulation: true,
	}})
	Must(c.t, err)
	return func() {
		_, err := chromedp.Call(c.ctx, webauthn.SetResponseOverrideBits, webauthn.SetResponseOverrideBitsParams{AuthenticatorID: added.AuthenticatorID, IsBadUV: new(true)})
		Must(c.t, err)
	}
}

// Inspect fails the test if the page scrolls sideways at 320 px, or if axe-core finds a violation, light or dark.
// If KEYMAKER_TEST_SCREENSHOTS names a folder, it gets a narrow and a wide picture.
func (c *Chromium) Inspect(name, axeSource string) {
	c.t.Helper()
	Eval[bool](c, axeSource+"; true")
	c.Do(chromedp.EmulateViewport(320, 480))
	if width := Eval[int](c, "document.documentElement.scrollWidth"); width > 320 {
		c.t.Errorf("%s is %d px wide", name, width)
	}
	for _, scheme := range []string{"dark", "light"} {
		_, err := chromedp.Call(c.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
			Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}},
		})
		Must(c.t, err)
		for _, violation := range Eval[[]string](c, `axe.run({preload: false, resultTypes: ["violations"]})
			.then(found => found.violations.map(v => v.id + ": " + v.nodes.map(node => node.html).join(" ")))`) {
			c.t.Errorf("%s, %s: %s", name, scheme, violation)
		}
	}
	c.screenshot(name + "-narrow")
	c.Do(chromedp.EmulateViewport(720, 480))
	c.screenshot(name + "-wide")
}

// Axe returns the source of axe-core.
func (c *Chromium) Axe() string {
	return ReadFile(c.t, filepath.Join(Tool(c.t, "node"), "node_modules", "axe-core", "axe.min.js"))
}

func (c *Chromium) screenshot(name string) {
	if dir := os.Getenv("KEYMAKER_TEST_SCREENSHOTS"); dir != "" {
		image, err := chromedp.Run(c.ctx, chromedp.FullScreenshot(100))
		Must(c.t, err)
		WriteFile(c.t, dir, name+".png", string(image))
	}
}
