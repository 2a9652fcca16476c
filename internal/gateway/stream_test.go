package gateway_test

import (
	"bufio"
	"bytes"
	"context"
	"crypto/sha256"
	"io"
	"math/rand/v2"
	"net/http"
	"testing"
	"time"

	"keymaker/internal/apptest"
)

// open returns as soon as the answer's headers have come. A gateway that buffers makes it time out.
func (f *fixture) open(t *testing.T, method, path string, body io.Reader) *http.Response {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 30*time.Second)
	t.Cleanup(cancel)
	request, err := http.NewRequestWithContext(ctx, method, f.URL+path, body)
	f.Must(err)
	response, err := f.RoundTrip(request)
	f.Must(err)
	t.Cleanup(func() { response.Body.Close() })
	return response
}

func TestEachPieceOfAnAnswerIsPassedOnAtOnce(t *testing.T) {
	t.Parallel()
	left := make(chan struct{})
	f := start(t, func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Length", "100")
		_, _ = io.WriteString(w, "first\n")
		_ = http.NewResponseController(w).Flush()
		<-r.Context().Done()
		close(left)
	})
	answer := f.open(t, http.MethodGet, v3+"/sync", nil)
	if line, err := bufio.NewReader(answer.Body).ReadString('\n'); line != "first\n" {
		t.Fatalf("read %q, %v", line, err)
	}
	answer.Body.Close()
	select {
	case <-left:
	case <-time.After(30 * time.Second):
		t.Fatal("the homeserver's request outlived the client's")
	}
}

// gated yields nothing until its channel closes, and then ends.
type gated chan struct{}

func (g gated) Read([]byte) (int, error) {
	select {
	case <-g:
		return 0, io.EOF
	case <-time.After(30 * time.Second):
		return 0, context.DeadlineExceeded
	}
}

func TestLargeMediaStreamsBothWaysUnchanged(t *testing.T) {
	t.Parallel()
	const size = 24 << 20
	media := func() io.Reader { return io.LimitReader(rand.NewChaCha8([32]byte{1}), size) }
	digest := func(content io.Reader) []byte {
		hash := sha256.New()
		_, _ = io.Copy(hash, content)
		return hash.Sum(nil)
	}
	begun, want := make(gated), digest(media())
	f := start(t, func(w http.ResponseWriter, r *http.Request) {
		close(begun)
		if !bytes.Equal(digest(r.Body), want) {
			t.Error("the upload changed")
		}
		_, _ = io.Copy(w, media())
	})
	// The second part is held back until the homeserver has seen the first.
	upload := media()
	answer := f.open(t, http.MethodPost, "/_matrix/media/v3/upload", io.MultiReader(io.LimitReader(upload, 64<<10), begun, upload))
	if !bytes.Equal(digest(answer.Body), want) {
		t.Error("the download changed")
	}
}

func TestAnAnswerThatBreaksOffDoesNotLookWhole(t *testing.T) {
	t.Parallel()
	f := start(t, func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, "half")
		_ = http.NewResponseController(w).Flush()
		panic(http.ErrAbortHandler)
	})
	if body, err := io.ReadAll(f.open(t, http.MethodGet, whoami, nil).Body); err == nil {
		t.Errorf("read %q without an error", body)
	}
}

func TestShutdownEndsPollsAndFinishesOtherRequests(t *testing.T) {
	t.Parallel()
	finish := make(chan struct{})
	f := start(t, func(w http.ResponseWriter, r *http.Request) {
		select {
		case <-finish:
			echo(w, r)
		case <-r.Context().Done():
		}
	})
	poll, send, stopped := make(chan *apptest.Response, 1), make(chan *apptest.Response, 1), make(chan struct{})
	go func() { defer close(poll); poll <- f.Get(v3 + "/sync?timeout=600000") }()
	go func() { defer close(send); send <- f.Send(http.MethodPut, v3+"/rooms/!a:b/send/m.x/1", "{}") }()
	apptest.Eventually(t, "both requests arrive", func() bool { return f.arrivals.Load() == 2 })
	go func() { defer close(stopped); f.Stop() }()

	(<-poll).ExpectUnavailable()
	// Synapse still has to introspect the tokens of the requests under way.
	f.main.Get("/health").Expect(http.StatusOK)
	close(finish)
	(<-send).Expect(http.StatusOK)
	<-stopped
}
