package factor

import (
	"image/color"
	"testing"

	"github.com/pquerna/otp/totp"
)

func TestTheQRCodeKeepsEveryPixel(t *testing.T) {
	key, err := totp.Generate(totp.GenerateOpts{Issuer: "example.org", AccountName: "alice"})
	if err != nil {
		t.Fatal(err)
	}
	code, err := key.Image(qrSize, qrSize)
	if err != nil {
		t.Fatal(err)
	}
	copied := blackAndWhite(code)
	for i := range qrSize * qrSize {
		if x, y := i%qrSize, i/qrSize; color.GrayModel.Convert(code.At(x, y)) != color.GrayModel.Convert(copied.At(x, y)) {
			t.Fatalf("the pixel at %d, %d differs", x, y)
		}
	}
}
