// Package courier gets messages to people: mail through SMTP, and text messages through the operator's webhook
// or an identity server on the operator's list.
package courier

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"keymaker/internal/mail"
	"keymaker/templates"
)

const (
	maxUnderWay = 256
	sendTimeout = time.Minute
)

// Courier sends messages.
type Courier struct {
	// Mail is nil without an SMTP server, and SMS without a way to send text messages.
	Mail      *mail.Sender
	SMS       *SMS
	Templates *templates.Set
	Log       *slog.Logger

	mutex    sync.Mutex
	underWay int
	done     sync.WaitGroup
}

// SendMail renders a letter and sends it.
func (c *Courier) SendMail(ctx context.Context, to string, letter templates.Letter) error {
	rendered, err := c.Templates.For(ctx).Mail(letter)
	if err != nil {
		return err
	}
	return c.Mail.Send(ctx, mail.Message{To: to, Subject: rendered.Subject, Text: rendered.Text, HTML: rendered.HTML})
}

// Later sends in the background, so that neither the time of our answer nor a failure tells whether anything was sent.
func (c *Courier) Later(ctx context.Context, send func(context.Context) error) {
	if !c.count(+1) {
		c.Log.ErrorContext(ctx, "a message was dropped: too many are waiting to be sent")
		return
	}
	c.done.Go(func() {
		defer c.count(-1)
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), sendTimeout)
		defer cancel()
		if err := send(ctx); err != nil {
			c.Log.ErrorContext(ctx, "a message was not sent", "error", err)
		}
	})
}

// Wait returns when every message under way has been sent, or has failed.
func (c *Courier) Wait() { c.done.Wait() }

func (c *Courier) count(change int) bool {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if c.underWay+change > maxUnderWay {
		return false
	}
	c.underWay += change
	return true
}
