package main

import (
	"fmt"
	"html"
	"os"
	"slices"
	"strings"
)

// drawChart draws the CPU of each request, in bare handlers, as bars on one scale.
func (b *bench) drawChart() error {
	if b.chart == "" || len(b.rows) == 0 {
		return nil
	}
	const labels, bars, line = 220, 400, 24
	rows := slices.DeleteFunc(slices.Clone(b.rows), func(r row) bool { return r.request == firstUse })
	longest, y := 0.0, 8
	for _, r := range rows {
		longest = max(longest, r.ratio())
	}
	var body strings.Builder
	for _, request := range []string{introspection, refresh} {
		y += line
		fmt.Fprintf(&body, `<text x="16" y="%d" font-weight="bold">%s: CPU per request, in bare handlers</text>`+"\n", y, request)
		for _, r := range rows {
			if r.request == request {
				y += line
				width := r.ratio() / longest * bars
				fmt.Fprintf(&body, `<text x="16" y="%d">%s</text><rect x="%d" y="%d" width="%.0f" height="16" fill="#0b5cad"/><text x="%.0f" y="%d">%.1f</text>`+"\n",
					y, html.EscapeString(r.server), labels, y-13, width, labels+width+6, y, r.ratio())
			}
		}
		y += line / 2
	}
	return os.WriteFile(b.chart, fmt.Appendf(nil, `<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" font-family="sans-serif" font-size="14" fill="#17202a">
<rect width="100%%" height="100%%" fill="#fff"/>
%s</svg>
`, labels+bars+60, y+8, body.String()), 0o644)
}
