package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"keymaker/internal/account"
)

// At these paths the bare handler hashes a password, and counts the open polls.
const (
	hashPath  = "/hash"
	pollsPath = "/polls"
)

func startBare(ctx context.Context) (*server, error) {
	address, err := freeAddress()
	if err != nil {
		return nil, err
	}
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	return start(ctx, address, "/2", self, "-bare", address)
}

// serveBare is the limit: a handler that reads the request, and returns as many bytes of JSON as its path says.
// It also stands in for a homeserver, by answering {} to anything else, and by holding /sync open.
func serveBare(ctx context.Context, address string) error {
	var polls atomic.Int64
	hasher := account.NewHasher()
	padding := []byte("{}" + strings.Repeat(" ", 1<<14))
	server := &http.Server{Addr: address, ReadHeaderTimeout: time.Minute, Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		switch r.URL.Path {
		case "/_matrix/client/v3/sync":
			polls.Add(1)
			<-r.Context().Done()
			polls.Add(-1)
			return
		case pollsPath:
			fmt.Fprintf(w, `{"polls": %d}`, polls.Load())
			return
		case hashPath:
			if _, err := hasher.Hash(r.Context(), password); err != nil {
				w.WriteHeader(http.StatusInternalServerError)
			}
		}
		size, _ := strconv.Atoi(r.URL.Path[1:])
		w.Header().Set("Content-Type", "application/json")
		_, _ = w.Write(padding[:min(max(size, 2), len(padding))])
	})}
	context.AfterFunc(ctx, func() { _ = server.Close() })
	if err := server.ListenAndServe(); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}
