package templates

import (
	"encoding/hex"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
)

// readable is the contrast that WCAG asks of text at level AA.
const readable = 4.5

type colour [3]byte

var (
	black, white = colour{}, colour{0xff, 0xff, 0xff}
	// What style.css may put behind a link.
	lightGrounds = []colour{white, {0xf3, 0xf5, 0xf7}, {0xee, 0xf4, 0xfb}, {0xfd, 0xf0, 0xef}}
	darkGrounds  = []colour{{0x10, 0x14, 0x18}, {0x1a, 0x20, 0x27}, {0x1d, 0x2c, 0x3d}, {0x3a, 0x1f, 0x1d}}
)

// Accent is a site's colour. Whichever it is, the shades taken from it are readable.
type Accent struct{ fill colour }

var defaultAccent = Accent{colour{0x0b, 0x5c, 0xad}}

// ParseAccent reads a colour such as #0b5cad or #06a.
func ParseAccent(text string) (*Accent, error) {
	digits := strings.TrimPrefix(strings.TrimSpace(text), "#")
	if len(digits) == 3 {
		digits = string([]byte{digits[0], digits[0], digits[1], digits[1], digits[2], digits[2]})
	}
	channels, err := hex.DecodeString(digits)
	if err != nil || len(channels) != len(colour{}) {
		return nil, errors.New(`is not a colour: write it in hexadecimal, like "#0b5cad"`)
	}
	return &Accent{colour(channels)}, nil
}

// Fill is the colour of a button.
func (a Accent) Fill() string { return a.fill.String() }

// Label is the colour of a button's text.
func (a Accent) Label() string { return a.label().String() }

func (a Accent) label() colour {
	if contrast(a.fill, white) >= readable {
		return white
	}
	return black
}

// style follows style.css. The border keeps a button visible when its fill is close to the page's.
func (a Accent) style() string {
	return fmt.Sprintf(`:root { --accent: %s; --on-accent: %s; --link: %s; }
@media (prefers-color-scheme: dark) { :root { --link: %s; } }
:is(button, .button):not(.secondary) { border-color: var(--link); }
`, a.fill, a.label(), a.fill.readableOn(lightGrounds, black), a.fill.readableOn(darkGrounds, white))
}

// readableOn mixes in as little of another colour as it takes to be readable on every ground.
func (c colour) readableOn(grounds []colour, other colour) colour {
	for percent := range 100 {
		var mixed colour
		for i := range mixed {
			mixed[i] = byte((int(c[i])*(100-percent) + int(other[i])*percent) / 100)
		}
		if !slices.ContainsFunc(grounds, func(ground colour) bool { return contrast(mixed, ground) < readable }) {
			return mixed
		}
	}
	return other
}

func (c colour) String() string { return "#" + hex.EncodeToString(c[:]) }

// contrast and luminance are as WCAG 2 defines them.
func contrast(a, b colour) float64 {
	x, y := a.luminance()+0.05, b.luminance()+0.05
	return max(x, y) / min(x, y)
}

func (c colour) luminance() (sum float64) {
	for i, weight := range [...]float64{0.2126, 0.7152, 0.0722} {
		if channel := float64(c[i]) / 255; channel <= 0.04045 {
			sum += weight * channel / 12.92
		} else {
			sum += weight * math.Pow((channel+0.055)/1.055, 2.4)
		}
	}
	return sum
}
