package adminapi_test

import (
	"fmt"
	"net/http"
	"slices"
	"testing"
)

func TestFollowingLinksVisitsEveryRowOnceInEitherDirection(t *testing.T) {
	f := start(t)
	for i := range 6 {
		f.AddUser(fmt.Sprintf("user%d", i))
		f.NewClient(map[string]any{"client_name": fmt.Sprintf("App %d", i)})
	}
	// Clients come from the config and from the database.
	for path, total := range map[string]int{"/users?filter[admin]=false&": 6, "/oauth2-clients?": 8} {
		var forward, backward []string
		for next := path + "page[first]=3"; next != ""; {
			page := f.list(next)
			for _, one := range page.Data {
				forward = append(forward, one.ID)
			}
			next = page.Links.Next
		}
		for previous := path + "page[last]=3"; previous != ""; {
			page := f.list(previous)
			for _, one := range slices.Backward(page.Data) {
				backward = slices.Insert(backward, 0, one.ID)
			}
			previous = page.Links.Prev
		}
		if len(slices.Compact(slices.Clone(forward))) != total || !slices.IsSorted(forward) || !slices.Equal(forward, backward) {
			t.Errorf("%s: forward %v, backward %v, want %d", path, forward, backward, total)
		}
	}
	only, without := f.list("/users?count=only"), f.list("/users?count=false")
	f.holds("a count comes alone, or not at all", only.Meta.Count == 7 && only.Data == nil && without.Meta == nil && len(without.Data) == 7)
}

func TestAParameterThatCannotBeHonouredIsRefused(t *testing.T) {
	f := start(t)
	for _, query := range []string{
		"page[first]=0", "page[first]=x", "page[first]=1&page[last]=1", "page[after]=x", "count=maybe",
		"filter[status]=asleep", "filter[admin]=1", "filter[colour]=red", "filter[search]=%00",
	} {
		f.call(get, "/users?"+query, nil, http.StatusBadRequest)
	}
	f.call(get, "/oauth2-sessions?filter[created-after]=yesterday", nil, http.StatusBadRequest)
	f.call(post, "/users", object{"username": 7}, http.StatusBadRequest)
}
