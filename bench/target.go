package main

import (
	"context"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/url"
	"strconv"
	"sync/atomic"

	"keymaker/scopes"
)

// target is any server that speaks the protocol, with the devices that are signed in to it.
type target struct {
	name                              string
	introspectURL, tokenURL, clientID string
	secret                            string
	// pid is the server's, and databasePID its PostgreSQL's, if it has one.
	pid, databasePID int
	devices          []device
	// answerSize is that of the latest answer, which the bare handler then matches.
	answerSize atomic.Int64
}

type device struct {
	id, access, refresh string
	// unused says that the access token has not been introspected yet.
	unused bool
}

func (t *target) pids() []int {
	if t.databasePID == 0 {
		return []int{t.pid}
	}
	return append(family(t.databasePID), t.pid)
}

// pick returns one of the devices that belong to a connection, so that no two refresh the same one at once.
func (t *target) pick(connection int) *device {
	return &t.devices[rand.IntN(len(t.devices)/connections)*connections+connection]
}

func introspectionBody(d *device) string {
	return "token_type_hint=access_token&token=" + url.QueryEscape(d.access)
}

func (t *target) refreshBody(d *device) string {
	return "grant_type=refresh_token&client_id=" + url.QueryEscape(t.clientID) + "&refresh_token=" + url.QueryEscape(d.refresh)
}

func (t *target) introspect(ctx context.Context, connection int) error {
	return t.introspectDevice(ctx, t.pick(connection))
}

// firstUses introspects each token that a refresh has just made, once. Each of these ends in a write.
func (t *target) firstUses() step {
	var next [connections]int
	return func(ctx context.Context, connection int) error {
		for ; next[connection]*connections+connection < len(t.devices); next[connection]++ {
			if d := &t.devices[next[connection]*connections+connection]; d.unused {
				d.unused = false
				return t.introspectDevice(ctx, d)
			}
		}
		return errExhausted
	}
}

func (t *target) introspectDevice(ctx context.Context, d *device) error {
	status, body, err := send(ctx, http.MethodPost, t.introspectURL, t.secret, introspectionBody(d), "X-MAS-Supports-Device-Id", "1")
	if err != nil {
		return err
	}
	var answer struct {
		Active   bool
		Scope    string
		DeviceID string `json:"device_id"`
	}
	if status != http.StatusOK || json.Unmarshal(body, &answer) != nil || !answer.Active ||
		(answer.DeviceID != d.id && scopes.Split(answer.Scope).Device() != d.id) {
		return fmt.Errorf("introspection of device %s answered %d: %.200s", d.id, status, body)
	}
	t.answerSize.Store(int64(len(body)))
	return nil
}

type tokenAnswer struct {
	Access  string `json:"access_token"`
	Refresh string `json:"refresh_token"`
}

func (t *target) refresh(ctx context.Context, connection int) error {
	d := t.pick(connection)
	status, body, err := send(ctx, http.MethodPost, t.tokenURL, "", t.refreshBody(d))
	if err != nil {
		return err
	}
	var answer tokenAnswer
	if status != http.StatusOK || json.Unmarshal(body, &answer) != nil || answer.Access == "" || answer.Refresh == "" || answer.Refresh == d.refresh {
		return fmt.Errorf("the refresh of device %s answered %d without a new pair of tokens", d.id, status)
	}
	d.access, d.refresh, d.unused = answer.Access, answer.Refresh, true
	t.answerSize.Store(int64(len(body)))
	return nil
}

// bareStep sends the bare handler the same requests, and has it answer at the same size.
func (t *target) bareStep(bare *server, bearer string, bodyOf func(*device) string) step {
	size := int(t.answerSize.Load())
	address := bare.url + "/" + strconv.Itoa(size)
	return func(ctx context.Context, connection int) error {
		status, body, err := send(ctx, http.MethodPost, address, bearer, bodyOf(t.pick(connection)))
		if err == nil && (status != http.StatusOK || len(body) != size || json.Unmarshal(body, &struct{}{}) != nil) {
			err = fmt.Errorf("the bare handler answered %d with %d bytes", status, len(body))
		}
		return err
	}
}
