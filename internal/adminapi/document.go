package adminapi

import (
	"time"

	"keymaker/storage"
)

// The documents of JSON:API.

type single[Attributes any] struct {
	Data  resource[Attributes] `json:"data"`
	Links selfLink             `json:"links"`
}

type many[Attributes any] struct {
	Meta  *countMeta              `json:"meta,omitempty"`
	Data  *[]resource[Attributes] `json:"data,omitempty"`
	Links pageLinks               `json:"links"`
}

type resource[Attributes any] struct {
	Type       string        `json:"type"`
	ID         string        `json:"id"`
	Attributes Attributes    `json:"attributes"`
	Links      selfLink      `json:"links"`
	Meta       *resourceMeta `json:"meta,omitempty"`
}

type selfLink struct {
	Self string `json:"self"`
}

type pageLinks struct {
	Self  string `json:"self"`
	First string `json:"first,omitempty"`
	Last  string `json:"last,omitempty"`
	Next  string `json:"next,omitempty"`
	Prev  string `json:"prev,omitempty"`
}

type countMeta struct {
	Count int64 `json:"count"`
}

type resourceMeta struct {
	Page cursor `json:"page"`
}

type cursor struct {
	Cursor string `json:"cursor"`
}

// when is null for never.
func when(at storage.Millis) *time.Time {
	if at == 0 {
		return nil
	}
	return new(at.Time())
}

// optional is null for no text.
func optional(text string) *string {
	if text == "" {
		return nil
	}
	return &text
}
