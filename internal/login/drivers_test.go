package login_test

import (
	"net/http"
	"slices"
	"strings"
	"testing"

	"keymaker/internal/account"
	"keymaker/internal/apptest"
	"keymaker/internal/login"
)

var drivers = map[string]struct {
	purposes []login.Purpose
	drive    func(*play, scenario)
}{
	"pages":    {[]login.Purpose{login.SignIn, login.Register}, drivePages},
	"JSON":     {everyone, func(p *play, sc scenario) { p.finish(sc, sc.inJSON(p)) }},
	"fallback": {[]login.Purpose{login.Reauthenticate, login.Register}, driveFallback},
}

func TestEveryStageWorksThroughEveryDriver(t *testing.T) {
	t.Parallel()
	for stage, sc := range scenarios {
		for name, driver := range drivers {
			for _, purpose := range driver.purposes {
				if slices.Contains(sc.purposes, purpose) {
					t.Run(stage+"/"+name+"/"+string(purpose), func(t *testing.T) {
						t.Parallel()
						driver.drive(newPlay(t, stage, purpose, sc), sc)
					})
				}
			}
		}
	}
}

func newPlay(t *testing.T, stage string, purpose login.Purpose, sc scenario) *play {
	p, settings := &play{stage: stage, purpose: purpose, mail: aliceMail, phone: alicePhone}, flow(stage)
	if purpose == login.Register {
		p.mail, p.phone, settings = newMail, newPhone, apptest.OpenRegistration(stage)
	} else if !sc.identifies {
		settings = flow(stage, login.Password)
	}
	p.scene = start(t, settings)
	p.browser, p.caller = p.NewBrowser(), p.Server
	if purpose == login.Reauthenticate {
		p.caller = p.device()
	}
	session := ""
	p.send = func(auth object) *apptest.Response {
		if auth["type"] == nil {
			auth = auth.With("type", stage)
		}
		response := p.request(auth.With("session", session))
		if given := response.String("session"); given != "" {
			session = given
		}
		return response
	}
	return p
}

func (p *play) request(auth object) *apptest.Response {
	switch p.purpose {
	case login.Register:
		return p.Call("/register", signUp("newbie", auth))
	case login.Reauthenticate:
		return p.caller.Call("/login/get_token", object{"auth": auth})
	default:
		return p.Call("/login", auth)
	}
}

func (p *play) name() string {
	if p.purpose == login.Register {
		return "newbie"
	}
	return "alice"
}

// finish passes the password if the stage proved nobody, and checks that the operation was carried out.
func (p *play) finish(sc scenario, response *apptest.Response) {
	if !sc.identifies && p.purpose != login.Register {
		response = p.send(apptest.ByPassword("alice", apptest.Password))
	}
	if response.Expect(http.StatusOK); p.purpose == login.Reauthenticate {
		response = p.Call("/login", object{"type": login.Token, "token": response.String("login_token")})
	}
	if got := p.Introspect(response.String("access_token")).String("username"); got != p.name() {
		p.t.Fatalf("signed in as %q: %s", got, response.Body)
	}
}

func drivePages(p *play, sc scenario) {
	page := p.browser.Open("/login")
	if p.purpose == login.Register {
		page = p.browser.Fill(p.browser.Follow(page, "Create an account"), "username", "Newbie", "password", newPassword)
	}
	if page = sc.onPage(p, page); !sc.identifies && p.purpose == login.SignIn {
		p.expectUser(p.browser, "")
		p.browser.SignIn(page, "alice")
	}
	p.expectUser(p.browser, p.name())
}

func driveFallback(p *play, sc scenario) {
	session := p.send(object{"type": ""}).Expect(http.StatusUnauthorized).String("session")
	page := p.browser.Fallback(p.stage, session)
	p.expectPage(page, http.StatusOK, "127.0.0.1")
	if p.send(object{"type": ""}).Expect(http.StatusUnauthorized).JSON["completed"] != nil {
		p.t.Fatal("opening the page passed the stage")
	}
	if page = sc.onPage(p, page); !strings.Contains(page.Body, "authDone") {
		p.t.Fatalf("status %d, and no authDone: %s", page.Status, page.Text())
	}
	p.expectUser(p.browser, "")
	p.finish(sc, p.send(object{"type": ""}))
}

func (p *play) loginToken() string {
	token, err := p.Grants.IssueLoginToken(p.t.Context(), p.alice, "", account.NoProof)
	p.Must(err)
	return token
}
