package httpx

import "net/http"

// LimitHeaders refuses a request whose URL and headers exceed MaxHeader.
// The server's own limit bounds memory, but lets a few kilobytes more through, depending on how they arrive.
func LimitHeaders(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		size := len(r.Method) + len(r.RequestURI) + len(r.Host) + len("  HTTP/1.1\r\nHost: \r\n\r\n")
		for name, values := range r.Header {
			for _, value := range values {
				size += len(name) + len(value) + len(": \r\n")
			}
		}
		if size > MaxHeader {
			http.Error(w, "The URL and headers are larger than 32 KiB.", http.StatusRequestHeaderFieldsTooLarge)
			return
		}
		next.ServeHTTP(w, r)
	})
}
