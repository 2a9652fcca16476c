package httpx

import (
	"bytes"
	"maps"
	"net/http"
)

// Held is an answer that has not been sent yet.
type Held struct {
	bytes.Buffer
	Status int
	header http.Header
}

// Hold has a handler answer a request, and keeps the answer back.
func Hold(handler http.Handler, r *http.Request) *Held {
	held := &Held{Status: http.StatusOK, header: http.Header{}}
	handler.ServeHTTP(held, r)
	return held
}

// Header returns the answer's headers.
func (h *Held) Header() http.Header { return h.header }

// WriteHeader notes the answer's status.
func (h *Held) WriteHeader(status int) { h.Status = status }

// Send lets the answer go.
func (h *Held) Send(w http.ResponseWriter) {
	maps.Copy(w.Header(), h.header)
	w.WriteHeader(h.Status)
	_, _ = w.Write(h.Bytes())
}
