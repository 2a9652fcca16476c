package adminapi

import (
	"net/http"
	"reflect"
	"regexp"
	"strconv"
	"strings"

	"github.com/google/jsonschema-go/jsonschema"

	"keymaker/internal/httpx"
	"keymaker/internal/version"
	"keymaker/scopes"
)

// object is a part of the OpenAPI document, which is open-ended.
type object = map[string]any

var pathParameter = regexp.MustCompile(`\{(\w+)\}`)

// openAPI describes the endpoints from their own table and types, so that the two cannot drift apart.
func (h *Handler) openAPI(w http.ResponseWriter, r *http.Request) {
	paths := map[string]object{}
	for _, e := range h.endpoints() {
		operation, err := e.describe()
		if err != nil {
			h.WriteError(w, r, err)
			return
		}
		if paths[Prefix+e.path] == nil {
			paths[Prefix+e.path] = object{}
		}
		paths[Prefix+e.path][strings.ToLower(e.method)] = operation
	}
	httpx.JSON(w, http.StatusOK, object{
		"openapi":  "3.1.0",
		"info":     object{"title": "Keymaker admin API", "version": version.String()},
		"servers":  []object{{"url": h.Site.URL("")}},
		"security": []object{{"token": []string{}}},
		"components": object{"securitySchemes": object{
			"token": object{"type": "http", "scheme": "bearer", "description": "An access token with the scope " + scopes.ServerAdmin + "."},
		}},
		"paths": paths,
	})
}

func (e endpoint) describe() (object, error) {
	parameters := []object{}
	for _, match := range pathParameter.FindAllStringSubmatch(e.path, -1) {
		parameters = append(parameters, object{"name": match[1], "in": "path", "required": true, "schema": object{"type": "string"}})
	}
	for _, p := range e.parameters {
		schema := object{"type": p.kind}
		if p.kind == "array" {
			schema["items"] = object{"type": "string"}
		}
		if p.values != nil {
			schema["enum"] = p.values
		}
		parameters = append(parameters, object{"name": p.name, "in": "query", "schema": schema})
	}
	responses := object{}
	operation := object{"summary": e.summary, "parameters": parameters, "responses": responses}
	for _, part := range []struct {
		into              object
		name, description string
		value             any
	}{
		{responses, strconv.Itoa(e.status), http.StatusText(e.status), e.result},
		{responses, "default", "An error", errorDocument{}},
		{operation, "requestBody", "What to do", e.body},
	} {
		described := object{"description": part.description}
		if part.value != nil {
			schema, err := jsonschema.ForType(reflect.TypeOf(part.value), nil)
			if err != nil {
				return nil, err
			}
			described["content"] = object{"application/json": object{"schema": schema}}
		}
		if part.value != nil || part.name != "requestBody" {
			part.into[part.name] = described
		}
	}
	if e.repeatable {
		responses["200"] = responses[strconv.Itoa(e.status)]
	}
	return operation, nil
}
