package matrixapi

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"slices"

	"keymaker/internal/account"
	"keymaker/internal/errcode"
	"keymaker/internal/httpx"
	"keymaker/internal/login"
	"keymaker/internal/validation"
)

// challenge is the body of UIA's 401.
type challenge struct {
	// Error is set if the stage that was tried has failed.
	*errcode.Error
	Flows     []stageList            `json:"flows"`
	Params    map[string]stageParams `json:"params"`
	Session   string                 `json:"session"`
	Completed []string               `json:"completed,omitempty"`
}

type stageList struct {
	Stages []string `json:"stages"`
}

type stageParams struct {
	PublicKey string                `json:"public_key,omitempty"`
	Policies  map[string]policyInfo `json:"policies,omitempty"`
	URI       string                `json:"uri,omitempty"`
}

type policyInfo struct {
	Version string     `json:"version"`
	English policyText `json:"en"`
}

type policyText struct {
	Name string `json:"name"`
	URL  string `json:"url"`
}

// retryable returns the error of a failed stage that the client may try again.
func retryable(err error, stageType string) (*errcode.Error, bool) {
	for _, cause := range []error{
		login.ErrWrongAnswer, login.ErrOutOfOrder, login.ErrNotSetUp, account.ErrOtherServer,
		validation.ErrWrongCode, validation.ErrUnknown, validation.ErrNotYet,
	} {
		if !errors.Is(err, cause) {
			continue
		}
		failure := *errcode.Of(err)
		switch failure.Code = "M_FORBIDDEN"; {
		case errors.Is(err, validation.ErrNotYet) && stageType == login.EmailURL:
			failure.Status, failure.Code = http.StatusUnauthorized, "M_LOGIN_EMAIL_URL_NOT_YET"
		case errors.Is(err, validation.ErrNotYet):
			// Element keeps waiting for the mail on this code alone.
			failure.Status, failure.Code = http.StatusUnauthorized, "M_UNAUTHORIZED"
		default:
			failure.Status = http.StatusForbidden
		}
		return &failure, true
	}
	return nil, false
}

func (x *exchange) challenge(ctx context.Context, failure *errcode.Error) error {
	body := challenge{Error: failure, Params: map[string]stageParams{}, Session: x.flow.ID, Completed: x.flow.Passed()}
	for _, path := range x.flow.Paths() {
		body.Flows = append(body.Flows, stageList{path})
	}
	// Second steps have no parameters, and prompting for one would draw a QR code for any stranger who asks.
	for _, stageType := range slices.DeleteFunc(slices.Concat(x.flow.Paths()...), login.IsSecondStep) {
		prompt, err := x.handler.Engine.Prompt(ctx, x.flow, stageType)
		if err != nil {
			return err
		}
		switch {
		// A client would hand any other service's key to reCAPTCHA. Without a key it uses the fallback page.
		case prompt.Captcha.Provider == "recaptcha":
			body.Params[stageType] = stageParams{PublicKey: prompt.Captcha.SiteKey}
		case stageType == login.OAuth2:
			body.Params[stageType] = stageParams{URI: x.fallbackURL(stageType)}
		case stageType == login.Terms:
			policies := map[string]policyInfo{}
			for _, policy := range prompt.Policies {
				policies[policy.ID] = policyInfo{policy.Version, policyText{policy.Name, policy.URL}}
			}
			body.Params[stageType] = stageParams{Policies: policies}
		}
	}
	return &answer{http.StatusUnauthorized, body}
}

// fallbackURL is the page on the issuer's origin at which a browser can answer a stage.
func (x *exchange) fallbackURL(stageType string) string {
	return x.handler.Site.URL(fallbackPath(stageType, x.flow.ID, ""))
}

func fallbackPath(stageType, session, origin string) string {
	query := url.Values{"flow": {session}}
	if origin != "" {
		query.Set("origin", origin)
	}
	return httpx.WithQuery("/fallback/"+url.PathEscape(stageType), query)
}
