package storage

import (
	"context"
	"slices"
	"strings"

	"gorm.io/gorm"
)

// Page picks a stretch of rows, in the order of their IDs.
type Page struct {
	After, Before string
	// Size rows are taken from the start of the stretch, or with FromEnd from its end. With zero, none are.
	Size    int
	FromEnd bool
	// Count asks for the number of all matching rows, whatever the stretch.
	Count bool
}

// Listing is one page of rows. More says that the stretch had further rows, on the side away from where they were taken.
type Listing[Row any] struct {
	Rows  []Row
	More  bool
	Total int64
}

// Filter picks rows of one table. Each of its fields that is set must hold.
type Filter[Row any] interface {
	restrict(query *conditions, _ *Row)
}

// List returns a page of the rows that a filter picks.
func List[Row any](ctx context.Context, s *Store, filter Filter[Row], page Page) (Listing[Row], error) {
	matching := func() *conditions {
		query := &conditions{DB: s.read(ctx).Model(new(Row)), postgres: s.isPostgres()}
		filter.restrict(query, nil)
		return query
	}
	var listing Listing[Row]
	if page.Count {
		if err := outcome(matching().Count(&listing.Total)); err != nil {
			return listing, err
		}
	}
	if page.Size == 0 {
		return listing, nil
	}
	query, order := matching(), "id"
	where(query, "id > ?", page.After)
	where(query, "id < ?", page.Before)
	if page.FromEnd {
		order = "id DESC"
	}
	rows, err := all[Row](query.Order(order).Limit(page.Size + 1))
	listing.Rows, listing.More = rows[:min(len(rows), page.Size)], len(rows) > page.Size
	if page.FromEnd {
		slices.Reverse(listing.Rows)
	}
	return listing, err
}

// ByID finds any row that has an ID.
func ByID[Row any](ctx context.Context, s *Store, id string) (*Row, error) {
	return one[Row](s.read(ctx).Where("id = ?", id))
}

type conditions struct {
	*gorm.DB
	postgres bool
}

// where adds a condition, unless its value is zero.
func where[Value comparable](query *conditions, condition string, value Value) {
	var unset Value
	if value != unset {
		query.DB = query.Where(condition, value)
	}
}

// whether adds a condition or its opposite, unless neither is wanted.
func (c *conditions) whether(wanted *bool, condition string, values ...any) {
	switch {
	case wanted == nil:
	case *wanted:
		c.DB = c.Where(condition, values...)
	default:
		c.DB = c.Where("NOT ("+condition+")", values...)
	}
}

// containing is a LIKE pattern, with the escape character !, in which text stands for itself.
func containing(text string) string {
	if text == "" {
		return ""
	}
	return "%" + strings.NewReplacer("!", "!!", "%", "!%", "_", "!_").Replace(text) + "%"
}

func (c *conditions) contains(expression, text string) {
	where(c, "lower("+expression+") LIKE lower(?) ESCAPE '!'", containing(text))
}

// Span is a stretch of time, open at an end that is zero.
type Span struct{ After, Before Millis }

func (c *conditions) within(column string, span Span) {
	where(c, column+" > ?", span.After)
	where(c, column+" > 0 AND "+column+" < ?", span.Before)
}
