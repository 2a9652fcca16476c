//go:build e2e

package harness

import (
	"fmt"
	"testing"

	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/cdproto/target"
	"github.com/chromedp/chromedp"
)

// In returns the same tab for use in a subtest.
func (c *Chromium) In(t testing.TB) *Chromium { return &Chromium{t: t, ctx: c.ctx} }

// Popup has the current page open an address in a new window, as web clients do for a fallback page.
// The page keeps the messages that it gets from then on in window.messages, each as its origin and its data.
func (c *Chromium) Popup(address string) *Chromium {
	c.t.Helper()
	opened := chromedp.WaitNewTarget(c.ctx, func(info *target.Info) bool { return info.Type == "page" })
	Eval[bool](c, `window.messages = []; onmessage = (event) => messages.push(event.origin + " " + event.data); !!(window.popup = open())`)
	ctx, closeWindow := chromedp.NewContext(c.ctx, chromedp.WithTargetID(<-opened))
	popup := &Chromium{t: c.t, ctx: ctx}
	popup.watch(closeWindow)
	popup.leavePage(func() { Eval[string](c, fmt.Sprintf("popup.location = %q", address)) })
	return popup
}

// OnEveryPage runs a script ahead of each page's own, as an app does in its web view.
func (c *Chromium) OnEveryPage(script string) {
	c.t.Helper()
	_, err := chromedp.Call(c.ctx, page.AddScriptToEvaluateOnNewDocument, page.AddScriptToEvaluateOnNewDocumentParams{Source: script})
	Must(c.t, err)
}
