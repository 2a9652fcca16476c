package apptest

import (
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

// Clock runs as the system's does, and can be put ahead of it.
type Clock struct{ ahead atomic.Int64 }

// Now is the server's time.
func (c *Clock) Now() time.Time { return time.Now().Add(time.Duration(c.ahead.Load())) }

// Advance lets time pass at once.
func (c *Clock) Advance(by time.Duration) { c.ahead.Add(int64(by)) }

// Log is all that the server has logged.
type Log struct {
	mutex sync.Mutex
	text  strings.Builder
}

func (l *Log) Write(line []byte) (int, error) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	return l.text.Write(line)
}

func (l *Log) String() string {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	return l.text.String()
}

// Eventually waits for background work to make a condition true.
func Eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(30 * time.Second); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("waited in vain until %s", what)
		}
	}
}

// Together runs work n times at once, and returns the results.
func Together[Result any](n int, work func(i int) Result) []Result {
	results, start := make([]Result, n), make(chan struct{})
	var group sync.WaitGroup
	for i := range n {
		group.Go(func() {
			<-start
			results[i] = work(i)
		})
	}
	close(start)
	group.Wait()
	return results
}
