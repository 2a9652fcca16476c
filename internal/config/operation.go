package config

import (
	"io"
	"log/slog"
	"strings"
)

// TLS is the certificate of the main listener and the gateway. Without one, both speak plain HTTP.
type TLS struct {
	CertificateFile string `key:"certificate_file" path:"yes"`
	KeyFile         string `key:"key_file" path:"yes"`
}

// Metrics is the optional listener that Prometheus scrapes.
type Metrics struct {
	Listen string `key:"listen"`
}

// Log sets how much the server logs, and in what form.
type Log struct {
	Level  string `key:"level" default:"info"`
	Format string `key:"format" default:"text"`
}

// New returns a log with these settings.
func (l Log) New(out io.Writer) *slog.Logger {
	var level slog.Level
	_ = level.UnmarshalText([]byte(l.Level)) // Validate has checked it
	options := &slog.HandlerOptions{Level: level}
	if l.Format == "json" {
		return slog.New(slog.NewJSONHandler(out, options))
	}
	return slog.New(slog.NewTextHandler(out, options))
}

func (r *report) checkOperation() {
	r.Log.Level, r.Log.Format = strings.ToLower(strings.TrimSpace(r.Log.Level)), strings.ToLower(strings.TrimSpace(r.Log.Format))
	r.oneOf("log.level", r.Log.Level, "debug", "info", "warn", "error")
	r.oneOf("log.format", r.Log.Format, "text", "json")
	if r.TLS != (TLS{}) {
		r.required("tls.certificate_file", r.TLS.CertificateFile, "the PEM file of the certificate and its chain")
		r.required("tls.key_file", r.TLS.KeyFile, "the PEM file of the certificate's private key")
	}
	if listen := r.Metrics.Listen; listen != "" {
		r.listenAddress("metrics.listen", listen)
		if (listen == r.Server.Listen || listen == r.Gateway.Listen) && !strings.HasSuffix(listen, ":0") {
			r.addf("metrics.listen", "is the address of another listener: give the metrics a port of their own")
		}
	}
}
