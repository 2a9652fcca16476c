// Package observe owns what the server tells its operator about requests: their IDs, the access log and the metrics.
package observe

import (
	"context"
	"log/slog"
	"math/rand/v2"
	"net/http"
	"strconv"
	"strings"
)

// IDHeader carries a request's ID in its answer.
const IDHeader = "X-Request-Id"

const idPrefix = "km-"

type idKey struct{}

// Identify gives a request an ID. One that the client sent is ignored: it could pose as another's in the log.
func Identify(ctx context.Context, answer http.Header) context.Context {
	var buffer [len(idPrefix) + 16]byte
	id := []string{string(strconv.AppendUint(append(buffer[:0], idPrefix...), rand.Uint64()|1<<63, 16))}
	answer[IDHeader] = id
	return context.WithValue(ctx, idKey{}, &id[0])
}

// IsOurs reports whether an answer came from, or through, a Keymaker.
func IsOurs(answer http.Header) bool {
	return strings.Contains(strings.Join(answer[IDHeader], " "), idPrefix)
}

// WithIDs returns a log that adds the request's ID to each line that is written with its context.
func WithIDs(log *slog.Logger) *slog.Logger { return slog.New(idHandler{log.Handler()}) }

type idHandler struct{ slog.Handler }

func (h idHandler) Handle(ctx context.Context, record slog.Record) error {
	if id, found := ctx.Value(idKey{}).(*string); found {
		record = record.Clone()
		record.AddAttrs(slog.String("request_id", *id))
	}
	return h.Handler.Handle(ctx, record)
}

func (h idHandler) WithAttrs(attrs []slog.Attr) slog.Handler {
	return idHandler{h.Handler.WithAttrs(attrs)}
}

func (h idHandler) WithGroup(name string) slog.Handler { return idHandler{h.Handler.WithGroup(name)} }
