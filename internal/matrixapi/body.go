package matrixapi

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"unicode/utf8"

	"keymaker/internal/errcode"
	"keymaker/internal/httpx"
)

const maxNesting = 32

var errNotJSON = errcode.New(http.StatusBadRequest, "M_NOT_JSON", "The body is not JSON.")

// body is a JSON object that is safe to decode.
type body []byte

// readBody ignores the Content-Type, since clients send none, or a wrong one. It leaves the body readable,
// in case the request is passed on.
func readBody(r *http.Request) (body, error) {
	raw, err := httpx.ReadBody(r)
	if err != nil {
		return nil, err
	}
	r.Body = io.NopCloser(bytes.NewReader(raw))
	raw = bytes.TrimSpace(bytes.TrimPrefix(raw, []byte("\ufeff")))
	if len(raw) == 0 && r.Method == http.MethodDelete {
		return body("{}"), nil
	}
	if !utf8.Valid(raw) {
		return nil, errNotJSON
	}
	if err := checkTokens(raw); err != nil {
		return nil, err
	}
	if !json.Valid(raw) {
		return nil, errNotJSON
	}
	if raw[0] != '{' {
		return nil, badJSON("The body must be a JSON object.")
	}
	return raw, nil
}

func checkTokens(raw []byte) error {
	decoder, depth := json.NewDecoder(bytes.NewReader(raw)), 0
	decoder.UseNumber()
	for {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return errNotJSON
		}
		switch token {
		case json.Delim('{'), json.Delim('['):
			depth++
		case json.Delim('}'), json.Delim(']'):
			depth--
		}
		if depth > maxNesting {
			return badJSON(fmt.Sprintf("The body is nested more than %d deep.", maxNesting))
		}
		if text, isText := token.(string); isText && !httpx.IsText(text) {
			return badJSON("A string holds a NUL character.")
		}
	}
}

// decode fills each value with the fields that the body has, and leaves its others as they are.
func (b body) decode(values ...any) error {
	for _, value := range values {
		err := json.Unmarshal(b, value)
		if mistyped, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
			return badJSON(fmt.Sprintf("The field %s cannot be a JSON %s.", mistyped.Field, mistyped.Value))
		} else if err != nil {
			return badJSON("A field has the wrong form.")
		}
	}
	return nil
}

func decodeBody(r *http.Request, values ...any) error {
	b, err := readBody(r)
	if err != nil {
		return err
	}
	return b.decode(values...)
}

func badJSON(message string) error { return errcode.New(http.StatusBadRequest, "M_BAD_JSON", message) }

func missing(name string) error {
	return errcode.New(http.StatusBadRequest, "M_MISSING_PARAM", "The request needs "+name+".")
}

func invalid(message string) error {
	return errcode.New(http.StatusBadRequest, "M_INVALID_PARAM", message)
}
