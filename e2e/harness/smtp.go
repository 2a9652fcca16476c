//go:build e2e

package harness

import (
	"io"
	"mime"
	"mime/multipart"
	"net/mail"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"
)

// SMTP is aiosmtpd, delivering into a Maildir.
type SMTP struct{ address, maildir string }

var sharedSMTP struct {
	once   sync.Once
	server *SMTP
}

// Mail returns the mail server that lives for the whole run. Tests keep apart by using NewAddress.
func Mail(t testing.TB) *SMTP {
	t.Helper()
	sharedSMTP.once.Do(func() {
		run := wholeRun{t}
		smtp := &SMTP{address: "127.0.0.1:" + FreePort(t), maildir: filepath.Join(run.TempDir(), "maildir")}
		(&Server{Name: "aiosmtpd", Health: "tcp://" + smtp.address, Args: []string{
			Python(t), "-m", "aiosmtpd", "--nosetuid", "--listen", smtp.address, "--class", "aiosmtpd.handlers.Mailbox", smtp.maildir,
		}}).Launch(run)
		sharedSMTP.server = smtp
	})
	if sharedSMTP.server == nil {
		t.Fatal("aiosmtpd did not start: see the first failure")
	}
	return sharedSMTP.server
}

// Env is the settings that make a Keymaker send its mail here, and any others.
func (s *SMTP) Env(others ...string) []string {
	return append(others, "KEYMAKER_MAIL_SMTP_URL=smtp://"+s.address, "KEYMAKER_MAIL_FROM=Example <auth@example.test>")
}

// NewAddress is an email address that no other test has.
func NewAddress() string { return uniqueName("mail") + "@example.test" }

// Letter is what a message offers its reader. Either may be empty.
type Letter struct{ Code, Link string }

var (
	codeLine = regexp.MustCompile(`(?m)^\s*(\d{6,})\s*$`)
	linkLine = regexp.MustCompile(`(?m)^(http\S+)\s*$`)
)

// Take waits for a message to an address, and removes it from the mailbox.
func (s *SMTP) Take(t testing.TB, to string) Letter {
	t.Helper()
	Eventually(t, "mail to "+to, func() bool { return s.Waiting(to) })
	file, message := s.find(to)
	Must(t, os.Remove(file))
	parts := partsOf(t, message)
	var letter Letter
	if match := codeLine.FindStringSubmatch(parts["text/plain"]); match != nil {
		letter.Code = match[1]
	}
	if match := linkLine.FindStringSubmatch(parts["text/plain"]); match != nil {
		letter.Link = match[1]
	}
	if letter == (Letter{}) || parts["text/html"] == "" || !strings.Contains(parts["text/html"], letter.Code) {
		t.Fatalf("want a code or a link, in text and in HTML: %q", parts)
	}
	return letter
}

// Waiting reports whether a message to an address has arrived.
func (s *SMTP) Waiting(to string) bool {
	_, message := s.find(to)
	return message != nil
}

func (s *SMTP) find(to string) (file string, message *mail.Message) {
	files, _ := filepath.Glob(filepath.Join(s.maildir, "new", "*"))
	for _, file := range files {
		text, _ := os.ReadFile(file) // another test may just have taken it
		// Notices of changes link to the account's security page, and are not what a test waits for.
		if strings.Contains(strings.NewReplacer("=\r\n", "", "=\n", "").Replace(string(text)), "/account/security") {
			continue
		}
		if message, err := mail.ReadMessage(strings.NewReader(string(text))); err == nil && message.Header.Get("X-RcptTo") == to {
			return file, message
		}
	}
	return "", nil
}

func partsOf(t testing.TB, message *mail.Message) map[string]string {
	t.Helper()
	_, parameters, err := mime.ParseMediaType(message.Header.Get("Content-Type"))
	Must(t, err)
	parts, reader := map[string]string{}, multipart.NewReader(message.Body, parameters["boundary"])
	for part, err := reader.NextPart(); err == nil; part, err = reader.NextPart() {
		text, err := io.ReadAll(part)
		Must(t, err)
		mediaType, _, _ := strings.Cut(part.Header.Get("Content-Type"), ";")
		parts[mediaType] = string(text)
	}
	return parts
}
