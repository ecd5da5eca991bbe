package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/uber-go/tally/v4"
	tallyprom "github.com/uber-go/tally/v4/prometheus"
	"go.temporal.io/sdk/client"
	sdktally "go.temporal.io/sdk/contrib/tally"
)

// monitor serves /healthz, /readyz and /metrics.
type monitor struct {
	address   string
	metrics   client.MetricsHandler
	readiness atomic.Pointer[func(context.Context) error]
	server    *http.Server
	scope     io.Closer
}

func startMonitor(address string, log *slog.Logger) (*monitor, error) {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("serve health and metrics: %w; choose another address with --listen", err)
	}
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	reporter := tallyprom.NewReporter(tallyprom.Options{
		Registerer:              registry,
		DefaultTimerType:        tallyprom.HistogramTimerType, // Unlike summaries, these add up over workers.
		DefaultHistogramBuckets: prometheus.ExponentialBuckets(0.001, 4, 11),
		OnRegisterError:         func(err error) { log.Debug("metric dropped", "error", err) },
	})
	scope, closer := tally.NewRootScope(tally.ScopeOptions{
		CachedReporter:         reporter,
		Separator:              tallyprom.DefaultSeparator,
		SanitizeOptions:        &sdktally.PrometheusSanitizeOptions,
		OmitCardinalityMetrics: true,
	}, time.Second)

	mux := http.NewServeMux()
	m := &monitor{
		address: listener.Addr().String(),
		metrics: sdktally.NewMetricsHandler(sdktally.NewPrometheusNamingScope(scope)),
		server:  &http.Server{Handler: mux, ReadHeaderTimeout: 10 * time.Second},
		scope:   closer,
	}
	m.setReadiness(notReady("starting"))
	mux.Handle("GET /metrics", reporter.HTTPHandler())
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	mux.HandleFunc("GET /readyz", func(w http.ResponseWriter, r *http.Request) {
		if err := (*m.readiness.Load())(r.Context()); err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
			return
		}
		fmt.Fprintln(w, "ok")
	})
	go func() {
		if err := m.server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			log.Error("health and metrics are no longer served", "error", err)
		}
	}()
	return m, nil
}

// setReadiness sets the check behind /readyz.
func (m *monitor) setReadiness(check func(context.Context) error) { m.readiness.Store(&check) }

func notReady(reason string) func(context.Context) error {
	return func(context.Context) error { return errors.New(reason) }
}

func (m *monitor) Close() error { return errors.Join(m.server.Close(), m.scope.Close()) }
