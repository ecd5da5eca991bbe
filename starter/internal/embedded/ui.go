package embedded

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/labstack/echo/v4"
	"github.com/temporalio/ui-server/v2/server/config"
	"github.com/temporalio/ui-server/v2/server/route"
	"github.com/temporalio/ui-server/v2/ui"
)

const usualUIPort = 8233

// ServeUI serves Temporal's web UI on a loopback port until Close, and returns
// its URL. Port 0 means 8233 if that is free, and any free port otherwise.
// A host tells later guests the URL through Info. A second call returns the
// URL of the first.
func (c *Conn) ServeUI(port int) (string, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	select {
	case <-c.closed:
		return "", ErrNotRunning
	default:
	}
	if c.ui != nil {
		return c.info.UI, nil
	}
	handler, err := uiHandler(c.info.Address)
	if err != nil {
		return "", fmt.Errorf("set up the Temporal UI: %w", err)
	}
	listener, err := listenUI(port)
	if err != nil {
		return "", fmt.Errorf("serve the Temporal UI: %w; choose another port", err)
	}
	info := c.info
	info.UI = "http://" + listener.Addr().String()
	if c.Host() {
		if err := c.dir.publish(context.Background(), info); err != nil {
			return "", errors.Join(err, listener.Close())
		}
	}
	c.info = info
	c.ui = &http.Server{
		Handler:           localOnly(handler),
		ReadHeaderTimeout: 10 * time.Second,
		ErrorLog:          log.New(io.Discard, "", 0),
	}
	go c.ui.Serve(listener) //nolint:errcheck // It ends with ErrServerClosed, at Close.
	return info.UI, nil
}

func listenUI(port int) (net.Listener, error) {
	if port == 0 {
		if l, err := net.Listen("tcp", loopbackAddress(usualUIPort)); err == nil {
			return l, nil
		}
	}
	return net.Listen("tcp", loopbackAddress(port))
}

// uiHandler mounts the UI's own routes. The UI's Server type is of no use
// here: it takes no listener or middleware, and exits if its port is taken.
func uiHandler(address string) (http.Handler, error) {
	settings, err := config.NewConfigProviderWithRefresh(&config.Config{
		TemporalGRPCAddress:  address,
		DefaultNamespace:     Namespace,
		BatchActionsDisabled: true, // They need the server's worker service.
	})
	if err != nil {
		return nil, err
	}
	assets, err := ui.Assets()
	if err != nil {
		return nil, err
	}
	if assets, err = fs.Sub(assets, "local"); err != nil {
		return nil, err
	}
	e := echo.New()
	e.Logger.SetOutput(io.Discard)
	route.SetRenderRoute(e, "")
	return e, errors.Join(route.SetAPIRoutes(e, settings, nil), route.SetUIRoutes(e, "", assets))
}

// localOnly keeps other web sites away from a UI that has no login and can
// terminate workflows. They may link to it, and nothing more.
func localOnly(next http.Handler) http.Handler {
	next = http.NewCrossOriginProtection().Handler(next)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		// A site that points its own name at 127.0.0.1 still sends that name.
		host := (&url.URL{Host: r.Host}).Hostname()
		if !strings.EqualFold(host, "localhost") && !net.ParseIP(host).IsLoopback() {
			http.Error(w, "The Temporal UI answers only as localhost or 127.0.0.1.", http.StatusForbidden)
			return
		}
		site := r.Header.Get("Sec-Fetch-Site")
		if (site == "cross-site" || site == "same-site") && r.Header.Get("Sec-Fetch-Mode") != "navigate" {
			http.Error(w, "The Temporal UI takes no requests from other sites.", http.StatusForbidden)
			return
		}
		// The page may neither be framed by another site nor call one.
		w.Header().Set("Content-Security-Policy", "connect-src 'self'; img-src 'self' data:; frame-ancestors 'self'")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		next.ServeHTTP(w, r)
	})
}
