package app

import (
	"context"
	"crypto/tls"
	"net"
	"net/http"

	"keymaker/internal/certificate"
	"keymaker/internal/config"
	"keymaker/internal/httpx"
)

// Listeners is the sockets of an App. Gateway and Metrics are nil unless they are configured.
type Listeners struct{ Main, Gateway, Metrics net.Listener }

// Listen opens the sockets that the configuration names.
func Listen(ctx context.Context, cfg *config.Config) (listeners Listeners, err error) {
	var opened []net.Listener
	listen := func(key, address string) net.Listener {
		if address == "" || err != nil {
			return nil
		}
		listener, cause := new(net.ListenConfig).Listen(ctx, "tcp", address)
		if cause != nil {
			err = cfg.Problem(key, cause.Error()+"; stop what listens there, or choose another address")
			return nil
		}
		opened = append(opened, listener)
		return listener
	}
	listeners = Listeners{listen("server.listen", cfg.Server.Listen), listen("gateway.listen", cfg.Gateway.Listen), listen("metrics.listen", cfg.Metrics.Listen)}
	if err != nil {
		for _, listener := range opened {
			_ = listener.Close()
		}
		return Listeners{}, err
	}
	return listeners, nil
}

// secure puts TLS on the listeners that clients reach, if the configuration has a certificate.
func (a *App) secure(listeners Listeners) (Listeners, error) {
	settings, err := a.serverTLS()
	if settings == nil {
		return listeners, err
	}
	listeners.Main = tls.NewListener(listeners.Main, settings)
	if listeners.Gateway != nil {
		listeners.Gateway = tls.NewListener(listeners.Gateway, settings)
	}
	return listeners, nil
}

func (a *App) serverTLS() (*tls.Config, error) {
	if a.config.TLS.CertificateFile == "" {
		return nil, nil
	}
	settings, err := tlsFiles(a.config).ServerConfig(a.log)
	if err != nil {
		return nil, a.config.Problem("tls.certificate_file", "cannot be used with tls.key_file: "+err.Error())
	}
	return settings, nil
}

func tlsFiles(cfg *config.Config) certificate.Files {
	return certificate.Files{Certificate: cfg.TLS.CertificateFile, Key: cfg.TLS.KeyFile}
}

// LocalClient reaches this machine's own listeners. It ignores HTTP_PROXY.
func LocalClient(cfg *config.Config) *http.Client {
	return httpx.NewClientOver(&http.Transport{TLSClientConfig: tlsFiles(cfg).PinnedConfig()})
}
