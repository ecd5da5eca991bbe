package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"go.temporal.io/sdk/client"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/workflows/cluster"
	"github.com/topogrid/topogrid/workflows/engine"
)

const (
	startWait     = 30 * time.Second // For Temporal and the store, which may be starting too.
	retryInterval = 2 * time.Second
	checkTimeout  = 5 * time.Second
)

var errBadStore = errors.New("bad --store")

// serve polls the task queue until ctx ends, and then drains.
func serve(ctx context.Context, o options, code string, log *slog.Logger) error {
	mon, err := startMonitor(o.listen, log)
	if err != nil {
		return err
	}
	defer mon.Close()
	log.Info("worker starting", "version", version(), "code", code, "listen", mon.address,
		"temporal", o.temporal.HostPort, "namespace", o.temporal.Namespace)

	store, err := openStore(ctx, o.store, log)
	if err != nil {
		return err
	}
	defer store.Close()

	o.temporal.Logger, o.temporal.MetricsHandler = log, mon.metrics
	c, err := client.NewLazyClient(o.temporal)
	if err != nil {
		return fmt.Errorf("set up the Temporal client: %w; check the TEMPORAL_* settings", err)
	}
	defer c.Close()
	reachable := func(ctx context.Context) error {
		ctx, cancel := context.WithTimeout(ctx, checkTimeout)
		defer cancel()
		if err := cluster.Check(ctx, c, o.temporal); err != nil {
			return err
		}
		return store.Ping(ctx)
	}
	if err := await(ctx, reachable, startWait, log); err != nil {
		return err
	}

	tuning := engine.WorkerOptions{Slots: o.slots, Drain: o.drain}
	if o.commands {
		tuning.Context = activities.AllowCommandsInCluster
	}
	w := engine.NewWorker(c, o.taskQueue, store, tuning, activities.Study)
	if err := w.Start(); err != nil {
		return fmt.Errorf("poll the task queue %s: %w", o.taskQueue, err)
	}
	mon.setReadiness(reachable)
	log.Info("worker ready", "task_queue", o.taskQueue, "slots", o.slots, "allow_commands", o.commands)

	interrupt := make(chan any)
	defer context.AfterFunc(ctx, func() {
		mon.setReadiness(notReady("draining"))
		log.Info("worker draining", "limit", o.drain.String())
		close(interrupt)
	})()
	return w.Run(interrupt) // Unlike Stop, it also returns on a fatal error, such as a deleted namespace.
}

// openStore waits for a store that is down, but not for one that is wrongly named.
func openStore(ctx context.Context, url string, log *slog.Logger) (store *artifact.Store, err error) {
	err = await(ctx, func(ctx context.Context) error {
		store, err = artifact.Open(ctx, url)
		if err != nil && !errors.Is(err, artifact.ErrUnavailable) {
			return fmt.Errorf("%w: %w", errBadStore, err)
		}
		return err
	}, startWait, log)
	return store, err
}

// await repeats check until it passes, logging each failure, and gives up
// with the last one after limit.
func await(ctx context.Context, check func(context.Context) error, limit time.Duration, log *slog.Logger) error {
	deadline := time.Now().Add(limit)
	for {
		err := check(ctx)
		if err == nil || errors.Is(err, cluster.ErrRefused) || errors.Is(err, errBadStore) || ctx.Err() != nil || time.Now().After(deadline) {
			return err
		}
		log.Warn("worker waiting", "cause", err, "gives_up_in", time.Until(deadline).Round(time.Second).String())
		select {
		case <-time.After(retryInterval):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}
