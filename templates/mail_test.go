package templates

import (
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
)

func renderMail(t *testing.T, site Site, letter Letter) *Mail {
	t.Helper()
	set, _ := render(t, site, Home{})
	mail, err := set.Mail(letter)
	if err != nil {
		t.Fatal(err)
	}
	return mail
}

// With -artifacts, the mails are kept to be looked at.
func TestBothPartsOfAMailCarryItsCodeAndLink(t *testing.T) {
	for name, letter := range SampleLetters() {
		mail := renderMail(t, Site{Name: "example.org"}, letter)
		for extension, part := range map[string]string{".txt": mail.Text, ".html": mail.HTML} {
			if !strings.Contains(part, letter.Code) || !strings.Contains(part, letter.Link) || !strings.Contains(part, letter.Request.IP) {
				t.Errorf("%s%s lacks something: %s", name, extension, part)
			}
			if err := os.WriteFile(filepath.Join(t.ArtifactDir(), "mail_"+name+extension), []byte(part), 0o600); err != nil {
				t.Fatal(err)
			}
		}
	}
}

func TestMarkupInAnyFieldOfAMailStaysText(t *testing.T) {
	for name, letter := range SampleLetters() {
		html := renderMail(t, Site{Name: markup}, poisoned(reflect.ValueOf(letter)).Interface().(Letter)).HTML
		for _, live := range []string{"<script>", `href="javascript:`, `"'>`} {
			if strings.Contains(html, live) {
				t.Errorf("%s holds %s", name, live)
			}
		}
	}
}

func TestASenderCannotWriteIntoAMail(t *testing.T) {
	mail := renderMail(t, Site{}, AddressInUse(Request{IP: "192.0.2.1", UserAgent: "Firefox/1 visit other.example"}))
	if strings.Contains(mail.Text+mail.HTML, "other.example") || !strings.Contains(mail.Text, "Firefox") {
		t.Error(mail.Text)
	}
}
