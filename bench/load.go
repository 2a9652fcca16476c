package main

import (
	"context"
	"errors"
	"io"
	"net/http"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"
)

var client = &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 512, DisableCompression: true}}

// send makes one request. A body that starts with a brace is JSON, and any other a form.
func send(ctx context.Context, method, address, bearer, body string, headers ...string) (status int, answer []byte, err error) {
	request, err := http.NewRequestWithContext(ctx, method, address, strings.NewReader(body))
	if err != nil {
		return 0, nil, err
	}
	if strings.HasPrefix(body, "{") {
		request.Header.Set("Content-Type", "application/json")
	} else if body != "" {
		request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	}
	if bearer != "" {
		request.Header.Set("Authorization", "Bearer "+bearer)
	}
	for pair := range slices.Chunk(headers, 2) {
		request.Header.Set(pair[0], pair[1])
	}
	response, err := client.Do(request)
	if err != nil {
		return 0, nil, err
	}
	defer response.Body.Close()
	answer, err = io.ReadAll(response.Body)
	return response.StatusCode, answer, err
}

// step makes and checks one request of a connection.
type step func(ctx context.Context, connection int) error

// errExhausted ends a connection's load early, without fault.
var errExhausted = errors.New("there is nothing left to send")

// load is one round of requests.
type load struct {
	connections int
	duration    time.Duration
	// settle is how long the servers' CPU is still counted afterwards, for the writes that they put off.
	settle time.Duration
	pids   func() []int
	step   step
}

type result struct {
	rate          float64
	p50, p99, cpu time.Duration
}

func (l load) run(ctx context.Context) (result, error) {
	latencies := make([][]time.Duration, l.connections)
	group, ctx := errgroup.WithContext(ctx)
	pids := l.pids()
	cpuBefore, began := cpuOf(pids), time.Now()
	for connection := range l.connections {
		group.Go(func() error {
			for sent := time.Now(); sent.Sub(began) < l.duration; sent = time.Now() {
				if err := l.step(ctx, connection); errors.Is(err, errExhausted) {
					return nil
				} else if err != nil {
					return err
				}
				latencies[connection] = append(latencies[connection], time.Since(sent))
			}
			return nil
		})
	}
	if err := group.Wait(); err != nil {
		return result{}, err
	}
	elapsed, all := time.Since(began), slices.Concat(latencies...)
	if len(all) == 0 {
		return result{}, errExhausted
	}
	time.Sleep(l.settle)
	slices.Sort(all)
	return result{
		rate: float64(len(all)) / elapsed.Seconds(), p50: all[len(all)/2], p99: all[len(all)*99/100],
		cpu: (cpuOf(l.pids()) - cpuBefore) / time.Duration(len(all)),
	}, nil
}
