package config

import (
	"errors"
	"fmt"
	"strings"
)

// Problem describes a fault in one setting, and says where that setting was
// made. The key is written as "login.flows" or "clients[0].secret".
func (c *Config) Problem(key, whatAndFix string) error {
	if origin := c.origin(key); origin != "" {
		return fmt.Errorf("%s: %s: %s", origin, key, whatAndFix)
	}
	return fmt.Errorf("%s: %s", key, whatAndFix)
}

// origin finds where a key was set or, failing that, the table it belongs in.
func (c *Config) origin(key string) string {
	for key != "" {
		if origin, ok := c.origins[key]; ok {
			return origin
		}
		key = key[:max(strings.LastIndexAny(key, ".["), 0)]
	}
	return c.file
}

// A report gathers problems, so that one run shows the operator all of them.
type report struct {
	*Config
	problems []error
}

func (r *report) addf(key, format string, args ...any) {
	r.problems = append(r.problems, r.Problem(key, fmt.Sprintf(format, args...)))
}

func (r *report) err() error { return errors.Join(r.problems...) }

// nearest returns the candidate that takes the fewest edits to reach from name.
func nearest(name string, candidates []string) string {
	best, least := "", 0
	for _, candidate := range candidates {
		a, b := strings.ToLower(name), strings.ToLower(candidate)
		distance := 2 * editDistance(a, b)
		if a != b && (strings.Contains(a, b) || strings.Contains(b, a)) {
			distance = min(distance, 5) // "server_name" means "name", however many edits away
		}
		if best == "" || distance < least {
			best, least = candidate, distance
		}
	}
	return best
}

func editDistance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0] = i + 1
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
