package login_test

import (
	"net/http"

	"keymaker/internal/apptest"
	"keymaker/internal/formbrowser"
	"keymaker/internal/login"
	"keymaker/internal/login/invitation"
)

// play is one run of a scenario.
type play struct {
	*scene
	stage       string
	purpose     login.Purpose
	mail, phone string
	browser     *apptest.Browser
	// caller is alice's device in a re-authentication. send answers a stage in JSON, in the same session each time.
	caller *apptest.Server
	send   func(auth object) *apptest.Response
}

// A scenario answers its stage wrongly, if that is possible, and then rightly.
type scenario struct {
	purposes   []login.Purpose
	identifies bool
	onPage     func(p *play, page *formbrowser.Page) *formbrowser.Page
	inJSON     func(p *play) *apptest.Response
}

var (
	members  = []login.Purpose{login.SignIn, login.Reauthenticate}
	everyone = []login.Purpose{login.SignIn, login.Reauthenticate, login.Register}
)

var scenarios = map[string]scenario{
	login.Password: {members, true,
		func(p *play, page *formbrowser.Page) *formbrowser.Page {
			return p.browser.SignIn(p.refused(p.browser.Fill(page, "username", "alice", "password", "wrong")), "alice")
		},
		func(p *play) *apptest.Response {
			p.wrong(apptest.ByPassword("alice", "wrong"), "M_FORBIDDEN")
			return p.send(apptest.ByPassword("alice", apptest.Password))
		}},
	login.Token:             typed(members, true, (*play).loginToken),
	login.RegistrationToken: typed([]login.Purpose{login.Register}, false, (*play).invitation),
	login.EmailCode: {everyone, true, (*play).codeOnPage,
		func(p *play) *apptest.Response {
			p.send(object{"user": "alice", "email": p.mail})
			code, _ := p.NextMail(p.mail)
			p.wrong(object{"code": "0"}, "M_FORBIDDEN")
			return p.send(object{"code": code})
		}},
	login.EmailURL: {everyone, true,
		func(p *play, page *formbrowser.Page) *formbrowser.Page {
			page = p.refused(p.browser.Fill(p.askForMessage(page)))
			_, link := p.NextMail(p.mail)
			p.Confirm(link)
			return p.browser.Fill(page)
		},
		func(p *play) *apptest.Response {
			p.send(object{"user": "alice", "email": p.mail})
			p.wrong(object{}, "M_LOGIN_EMAIL_URL_NOT_YET")
			_, link := p.NextMail(p.mail)
			p.Confirm(link)
			return p.send(object{})
		}},
	login.EmailIdentity: {everyone, true, (*play).codeOnPage,
		func(p *play) *apptest.Response {
			credentials := p.caller.RequestToken(p.tokenPath(), p.mail)
			p.wrong(object{"threepid_creds": credentials}, "M_UNAUTHORIZED")
			_, link := p.NextMail(p.mail)
			p.Confirm(link)
			return p.send(object{"threepidCreds": []object{{"sid": credentials["sid"], "clientSecret": credentials["client_secret"]}}})
		}},
	login.MSISDN: {everyone, true, (*play).codeOnPage,
		func(p *play) *apptest.Response {
			request := object{"client_secret": "secret", "country": "GB", "phone_number": "0" + p.phone[2:], "send_attempt": 1}
			sid := p.caller.Call(p.tokenPath()+"/msisdn/requestToken", request).Expect(http.StatusOK).String("sid")
			credentials := object{"sid": sid, "client_secret": "secret"}
			p.SubmitToken(credentials, "0").ExpectError(http.StatusBadRequest, "M_TOKEN_INCORRECT")
			p.wrong(object{"threepid_creds": credentials}, "M_UNAUTHORIZED")
			p.SubmitToken(credentials, p.code()).Expect(http.StatusOK)
			return p.send(object{"threepid_creds": credentials})
		}},
	login.Captcha: {everyone, false,
		func(p *play, page *formbrowser.Page) *formbrowser.Page {
			return p.post(p.refused(p.post(page, "g-recaptcha-response", "wrong")), "g-recaptcha-response", apptest.SolvedCaptcha)
		},
		func(p *play) *apptest.Response {
			p.wrong(object{"response": "wrong"}, "M_FORBIDDEN")
			return p.send(object{"response": apptest.SolvedCaptcha})
		}},
	login.SSO:    {members, true, (*play).upstreamOnPage, (*play).upstreamInJSON},
	login.OAuth2: {members, true, (*play).upstreamOnPage, (*play).upstreamInJSON},
	login.Terms: {everyone, false,
		func(p *play, page *formbrowser.Page) *formbrowser.Page {
			return p.browser.Fill(p.refused(p.post(page)), "accept", "yes")
		},
		func(p *play) *apptest.Response { return p.send(object{}) }},
	login.Dummy: {everyone, false,
		func(p *play, page *formbrowser.Page) *formbrowser.Page {
			// The sign-up page passes this stage by itself.
			if page.URL.Path == "/" {
				return page
			}
			return p.browser.Fill(page)
		},
		func(p *play) *apptest.Response { return p.send(object{}) }},
}

func typed(purposes []login.Purpose, identifies bool, token func(*play) string) scenario {
	return scenario{purposes, identifies,
		func(p *play, page *formbrowser.Page) *formbrowser.Page {
			return p.browser.Fill(p.refused(p.browser.Fill(page, "token", "wrong")), "token", " "+token(p)+" ")
		},
		func(p *play) *apptest.Response {
			p.wrong(object{"token": "wrong"}, "M_FORBIDDEN")
			return p.send(object{"token": token(p)})
		}}
}

func (p *play) invitation() string {
	_, token, err := p.Invitations.Create(p.t.Context(), invitation.Terms{})
	p.Must(err)
	return token
}

func (p *play) tokenPath() string {
	if p.purpose == login.Register {
		return "/register"
	}
	return "/login"
}

func (p *play) refused(page *formbrowser.Page) *formbrowser.Page {
	p.t.Helper()
	return p.expectPage(page, http.StatusForbidden, "")
}

func (p *play) wrong(auth object, code string) {
	p.t.Helper()
	status := http.StatusUnauthorized
	if p.purpose == login.SignIn && code == "M_FORBIDDEN" {
		status = http.StatusForbidden
	}
	p.send(auth).ExpectError(status, code)
}

// post sends a page's form with fields that it does not have.
func (p *play) post(page *formbrowser.Page, pairs ...string) *formbrowser.Page {
	next, err := p.browser.SubmitForm(p.t.Context(), page.Forms[0], apptest.Form(pairs...))
	p.Must(err)
	return next
}

func (p *play) askForMessage(page *formbrowser.Page) *formbrowser.Page {
	if _, asks := page.Form(apptest.Form("username", "")); asks {
		return p.browser.Fill(page, "username", "Alice")
	}
	if _, asks := page.Form(apptest.Form("address", "")); !asks {
		return p.browser.Fill(page)
	}
	if p.stage == login.MSISDN {
		return p.browser.Fill(page, "address", "+"+p.phone)
	}
	return p.browser.Fill(page, "address", p.mail)
}

func (p *play) code() string {
	if p.stage != login.MSISDN {
		code, _ := p.NextMail(p.mail)
		return code
	}
	text := p.NextText()
	if text.To != "+"+p.phone || text.Text[:8] != text.Code {
		p.t.Fatalf("the webhook got %+v", text)
	}
	return text.Code
}

func (p *play) codeOnPage(page *formbrowser.Page) *formbrowser.Page {
	page = p.refused(p.browser.Fill(p.askForMessage(page), "code", "0"))
	code := p.code()
	return p.browser.Fill(page, "code", code[:4]+" "+code[4:])
}

func (p *play) upstreamOnPage(page *formbrowser.Page) *formbrowser.Page {
	p.Link(p.alice, "alice-there")
	page = p.refused(p.Upstream(p.browser, page, object{"sub": "alice-there", "nonce": "wrong"}))
	return p.Upstream(p.browser, page, object{"sub": "alice-there"})
}

func (p *play) upstreamInJSON() *apptest.Response {
	p.send(object{})
	pending := p.send(object{})
	page := p.browser.Fallback(p.stage, pending.String("session"))
	if p.purpose == login.SignIn {
		page = p.browser.Open(pending.String("uri"))
	}
	p.upstreamOnPage(page)
	return p.send(object{})
}
