//go:build e2e

package harness

import (
	"context"
	"crypto/rand"
	"fmt"
	"net/http"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/fetch"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/chromedp"
)

// Selectors of the pages' contract.
const (
	PasswordInput = `input[name="password"]`
	SignInButton  = `form:has(input[name="password"]) button:not([type="button"])`
	MainButton    = `form button:not(.secondary)`
	AllowButton   = `button[name="decision"][value="allow"]`
	DenyButton    = `button[name="decision"][value="deny"]`
)

// Chromium is a tab of a real browser with an empty profile. A violation of the content
// security policy, or an uncaught exception, on any page fails the test.
type Chromium struct {
	t   testing.TB
	ctx context.Context
}

// NewChromium starts a browser that can reach loopback only.
func NewChromium(t testing.TB) *Chromium {
	t.Helper()
	options := append(slices.Clone(chromedp.DefaultExecAllocatorOptions[:]),
		chromedp.DisableGPU,
		chromedp.Flag("disable-quic", true),
		chromedp.Flag("disable-component-update", true),
		chromedp.Flag("no-proxy-server", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost"),
		// As for a user, going back to a POST shows an error and does not send it again.
		chromedp.Flag("disable-prompt-on-repost", false),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0),
	)
	ctx, stopClock := context.WithTimeout(context.Background(), 2*patience)
	ctx, stopBrowser := chromedp.NewExecAllocator(ctx, options...)
	ctx, closeTab := chromedp.NewContext(ctx)
	c := &Chromium{t: t, ctx: ctx}
	c.watch(func() {
		closeTab()
		stopBrowser()
		stopClock()
	})
	return c
}

// watch attaches to the tab, and reads its console until the test ends and calls stop.
func (c *Chromium) watch(stop func()) {
	t, ctx := c.t, c.ctx
	t.Helper()
	var watching sync.WaitGroup
	t.Cleanup(func() {
		if t.Failed() {
			page, _ := chromedp.Run(ctx, chromedp.Evaluate[string](`location.href + "\n" + document.body.innerText`))
			t.Logf("Chromium shows %s", page)
		}
		stop()
		watching.Wait()
	})
	c.URL()
	console := chromedp.Console(ctx)
	watching.Go(func() {
		for message, err := range console {
			if err != nil {
				return // the tab has closed
			}
			if message.IsException() || strings.Contains(message.Text, "Content Security Policy") {
				t.Errorf("Chromium's console, at %s: %s", message.URL, message)
			}
		}
	})
}

// Do runs actions that must succeed.
func (c *Chromium) Do(actions ...chromedp.Action[chromedp.Void]) {
	c.t.Helper()
	Must(c.t, chromedp.Do(c.ctx, actions...))
}

// Eval returns the value of a JavaScript expression in the current page.
func Eval[T any](c *Chromium, expression string) T {
	c.t.Helper()
	value, err := chromedp.Run(c.ctx, chromedp.Evaluate[T](expression, chromedp.EvalAwaitPromise))
	Must(c.t, err)
	return value
}

// URL is the address of the current page.
func (c *Chromium) URL() string { return Eval[string](c, "location.href") }

// Text is what the page says.
func (c *Chromium) Text() string { return Eval[string](c, "document.body.innerText") }

// Has reports whether the page has an element that matches the selector.
func (c *Chromium) Has(selector string) bool {
	return Eval[bool](c, fmt.Sprintf("document.querySelector(%q) !== null", selector))
}

// Open goes to an address.
func (c *Chromium) Open(target string) {
	c.t.Helper()
	c.Do(chromedp.Navigate(target))
}

// Fill replaces the text of a named input by typing.
func (c *Chromium) Fill(name, text string) {
	c.t.Helper()
	input := c.element(fmt.Sprintf("input[name=%q]", name))
	Eval[string](c, input+".focus(); "+input+`.value = ""`)
	c.Do(chromedp.KeyEvent(text))
}

// SignIn fills in and submits the sign-in form.
func (c *Chromium) SignIn(user User) {
	c.t.Helper()
	c.Fill("username", user.Name)
	c.Fill("password", user.Password)
	c.Click(SignInButton)
}

// Click presses a button or link, and waits for the next page.
func (c *Chromium) Click(selector string) {
	c.t.Helper()
	centre := Eval[[]float64](c, fmt.Sprintf(`{
		const target = %s;
		target.scrollIntoView({block: "center"});
		const box = target.getClientRects()[0];
		[box.x + box.width / 2, box.y + box.height / 2];
	}`, c.element(selector)))
	c.leavePage(func() { c.Do(chromedp.MouseClickXY(centre[0], centre[1])) })
}

// DoubleClick presses a submit button twice on a slow network: the answer to the first
// press is held back until the second has replaced it.
func (c *Chromium) DoubleClick(selector string, gap time.Duration) {
	c.t.Helper()
	var posts atomic.Int32
	listening, stop := context.WithCancel(c.ctx)
	defer stop()
	Must(c.t, chromedp.Listen(listening, func(event any) {
		if sent, ok := event.(*network.EventRequestWillBeSent); ok && sent.Request.Method == http.MethodPost {
			posts.Add(1)
		}
	}))
	c.leavePage(func() {
		_, err := chromedp.Call(c.ctx, fetch.Enable, fetch.EnableParams{
			Patterns: []*fetch.RequestPattern{{RequestStage: fetch.RequestStageResponse}},
		})
		Must(c.t, err)
		Eval[int](c, fmt.Sprintf(`{
			const press = () => %s.click();
			setTimeout(() => { press(); setTimeout(press, %d); });
		}`, c.element(selector), gap.Milliseconds()))
		Eventually(c.t, "the second press", func() bool { return posts.Load() >= 2 })
		_, err = chromedp.Call(c.ctx, fetch.Disable, cdp.Empty{})
		Must(c.t, err)
	})
}

// Reload reloads the page.
func (c *Chromium) Reload() {
	c.t.Helper()
	c.leavePage(func() { Eval[int](c, "setTimeout(() => location.reload())") })
}

// Back presses the back button.
func (c *Chromium) Back() {
	c.t.Helper()
	c.leavePage(func() { Eval[int](c, "setTimeout(() => history.back())") })
}

// element is JavaScript for an element that must exist. chromedp's own queries hang on a
// missing element, and on a page restored from the back/forward cache.
func (c *Chromium) element(selector string) string {
	c.t.Helper()
	if !c.Has(selector) {
		c.t.Fatalf("the page has no %s", selector)
	}
	return fmt.Sprintf("document.querySelector(%q)", selector)
}

// leavePage waits for another document rather than for a load event, which a page restored
// from the back/forward cache does not fire.
func (c *Chromium) leavePage(trigger func()) {
	c.t.Helper()
	mark := rand.Text()
	Eval[string](c, fmt.Sprintf("window.leaving = %q", mark))
	trigger()
	arrived := fmt.Sprintf(`window.leaving !== %q && document.readyState === "complete"`, mark)
	Eventually(c.t, "the next page", func() bool {
		done, err := chromedp.Run(c.ctx, chromedp.Evaluate[bool](arrived))
		return err == nil && done
	})
}
