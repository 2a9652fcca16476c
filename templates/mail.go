package templates

import (
	"bytes"
	"errors"
	"fmt"
	htmltemplate "html/template"
	texttemplate "text/template"
)

// Letter is a mail. Every mail has this one shape, as text and as HTML.
type Letter struct {
	Subject, Opening, Closing Text
	Code, Link                string
	LinkLabel                 Text
	Request                   Request
}

// Mail is a rendered letter.
type Mail struct{ Subject, Text, HTML string }

// Confirmation carries a code, a link, or both.
func Confirmation(request Request, code, link string) Letter {
	letter := Letter{
		Subject: "Your confirmation code", Opening: "Enter this code where you were asked for it. Never give it to anyone else.",
		Closing: "This is valid for a quarter of an hour. If it was not you who asked, ignore this mail: nothing happens without you.",
		Code:    code, Link: link, LinkLabel: "Review and confirm", Request: request,
	}
	switch {
	case code == "":
		letter.Subject, letter.Opening = "Please confirm", "Open this link to see the request, and to confirm it."
	case link != "":
		letter.Subject, letter.Opening = "Please confirm", "Open the link below, or enter this code if you were asked for one. Never give either to anyone else."
	}
	return letter
}

// AddressInUse tells the owner of an address that someone wanted it for another account.
func AddressInUse(request Request) Letter {
	return Letter{
		Subject: "You already have an account", Request: request,
		Opening: "Someone asked to use this address for another account, but it already belongs to one. You can sign in with this address in place of your username.",
		Closing: "If it was not you who asked, ignore this mail: nothing has changed.",
	}
}

// Notice tells a user of a change to their account, with a link to their account pages.
func Notice(what Text, request Request, link string) Letter {
	return Letter{
		Subject: what, Opening: what, Link: link, LinkLabel: "Review your account", Request: request,
		Closing: "If this was you, there is nothing to do. If not, change your password at once, and tell the administrator of this server.",
	}
}

type mailTemplates struct {
	words catalogue
	text  *texttemplate.Template
	html  *htmltemplate.Template
}

func (s *Set) parseMail() (mailTemplates, error) {
	const textFile, htmlFile = "mail/letter.txt", "mail/letter.html"
	words, err := s.catalogue()
	textSource, textErr := s.site.Overrides.source(textFile)
	htmlSource, htmlErr := s.site.Overrides.source(htmlFile)
	if err := errors.Join(err, textErr, htmlErr); err != nil {
		return mailTemplates{}, err
	}
	text, textErr := texttemplate.New(textFile).Funcs(s.functions(words)).Parse(textSource)
	html, htmlErr := htmltemplate.New(htmlFile).Funcs(s.functions(words)).Parse(htmlSource)
	return mailTemplates{words, text, html}, errors.Join(textErr, htmlErr)
}

// Mail renders a letter.
func (s *Set) Mail(letter Letter) (*Mail, error) {
	mail, err := s.mail()
	if err != nil {
		return nil, fmt.Errorf("render a mail: %w", err)
	}
	data := struct {
		Letter
		Site Site
	}{letter, s.site}
	var text, html bytes.Buffer
	if err := errors.Join(mail.text.Execute(&text, data), mail.html.Execute(&html, data)); err != nil {
		return nil, fmt.Errorf("render a mail: %w", err)
	}
	return &Mail{Subject: fmt.Sprintf("%s · %s", mail.words(letter.Subject), s.site.Name), Text: text.String(), HTML: html.String()}, nil
}

const textMessage Text = "%s is your code for %s. Never give it to anyone."

// TextMessage words a code for a phone.
func (s *Set) TextMessage(code string) (string, error) {
	words, err := s.catalogue()
	if err != nil {
		return "", err
	}
	return words.format(textMessage, code, s.site.Name), nil
}
