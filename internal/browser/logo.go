package browser

import (
	"bytes"
	"crypto/sha256"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"

	"keymaker/internal/httpx"
)

const maxLogo = 512 << 10

// Logo is the operator's image.
type Logo struct {
	// Path changes with the image, so that browsers may keep it.
	Path        string
	image       []byte
	contentType string
}

// ReadLogo reads an image, and tells its type from its content.
func ReadLogo(name string) (*Logo, error) {
	file, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	image, err := io.ReadAll(io.LimitReader(file, maxLogo+1))
	if err != nil {
		return nil, err
	}
	sum := sha256.Sum256(image)
	logo := &Logo{Path: fmt.Sprintf("/logo/%x", sum[:8]), image: image, contentType: http.DetectContentType(image)}
	switch {
	case len(image) > maxLogo:
		return nil, fmt.Errorf("is larger than %d KiB: use a smaller image", maxLogo>>10)
	case isSVG(image):
		logo.contentType = "image/svg+xml"
	case !strings.HasPrefix(logo.contentType, "image/"):
		return nil, errors.New("is not an image: use PNG, JPEG, GIF, WebP, or SVG with its xmlns attribute")
	}
	return logo, nil
}

func isSVG(image []byte) bool {
	decoder := xml.NewDecoder(bytes.NewReader(image))
	// Only the first element's name matters here, which is ASCII in any declared character set.
	decoder.CharsetReader = func(_ string, input io.Reader) (io.Reader, error) { return input, nil }
	for {
		token, err := decoder.Token()
		if root, isElement := token.(xml.StartElement); isElement || err != nil {
			return root.Name == xml.Name{Space: "http://www.w3.org/2000/svg", Local: "svg"}
		}
	}
}

// Routes serves the logo, if there is one.
func (l *Logo) Routes() []httpx.Route {
	if l == nil {
		return nil
	}
	return []httpx.Route{httpx.API(http.MethodGet, l.Path, func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", l.contentType)
		w.Header().Set("Cache-Control", "public, max-age=31536000, immutable")
		// An SVG that is opened by itself could otherwise run scripts on our origin.
		w.Header().Set("Content-Security-Policy", "default-src 'none'; img-src data:; style-src 'unsafe-inline'; sandbox")
		_, _ = w.Write(l.image)
	})}
}
