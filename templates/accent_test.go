package templates

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"keymaker/static"
)

func TestEveryAccentIsMadeReadable(t *testing.T) {
	if got := contrast(colour{0x76, 0x76, 0x76}, white); math.Abs(got-4.54) > 0.01 {
		t.Fatalf("the contrast of #767676 on white is 4.54, not %.2f", got)
	}
	for n := 0; n < 1<<12; n += 7 {
		accent := must(ParseAccent(fmt.Sprintf(" #%03X", n)))(t)
		pairs := [][2]colour{{accent.fill, accent.label()}}
		for i := range lightGrounds {
			pairs = append(pairs,
				[2]colour{accent.fill.readableOn(lightGrounds, black), lightGrounds[i]}, [2]colour{accent.fill.readableOn(darkGrounds, white), darkGrounds[i]})
		}
		for _, pair := range pairs {
			if contrast(pair[0], pair[1]) < readable {
				t.Errorf("%s gives %s on %s", accent.fill, pair[0], pair[1])
			}
		}
	}
	for _, ground := range slices.Concat(darkGrounds, lightGrounds[1:]) {
		if !strings.Contains(static.Style.Source, ground.String()) {
			t.Errorf("style.css no longer has the ground %s", ground)
		}
	}
}
