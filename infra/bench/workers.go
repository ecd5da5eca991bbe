package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"time"
)

func (b *bench) workers(ctx context.Context) ([]line, error) {
	one, err := b.runCluster(ctx, 1)
	if err != nil {
		return nil, err
	}
	two, err := b.runCluster(ctx, 2)
	if err != nil {
		return nil, err
	}
	if err := sameCells(one.outcome, two.outcome); err != nil {
		return nil, err
	}
	b.notes = append(b.notes, "`workers`: CPU time of each part. All share this machine's cores.\n",
		table([]string{"workers", "elapsed", "workers' CPU", "server's CPU", "starter's CPU", "server's CPU for each step"},
			[][]string{one.cells(), two.cells()}))
	// Beside one worker the server has a core to itself. Beside two it takes from theirs.
	net := two.wall - two.serverCPU/2
	ratio := one.wall.Seconds() / net.Seconds()
	return []line{{
		what: fmt.Sprintf("%s cells on two workers, less the server's time", count(two.Cells.OK)), ours: duration(net), peer: "one worker " + duration(one.wall),
		ratio: ratio, target: "≥ 1.6×", met: ratio >= 1.6, agreement: "cells.csv 0",
	}}, nil
}

// A clusterRun is a study whose server and workers were processes of their own.
type clusterRun struct {
	*outcome
	workers              int
	serverCPU, workerCPU time.Duration
}

func (r clusterRun) cells() []string {
	return []string{
		count(r.workers), duration(r.wall), duration(r.workerCPU), duration(r.serverCPU), duration(r.cpu),
		duration(r.serverCPU / time.Duration(r.computed())),
	}
}

// runCluster studies 100 assets on a new server and store, with workers of one thread each.
func (b *bench) runCluster(ctx context.Context, workers int) (r clusterRun, err error) {
	starter, err := b.binary(ctx, "starter", &b.starter)
	if err != nil {
		return r, err
	}
	worker, err := b.binary(ctx, "worker", &b.worker)
	if err != nil {
		return r, err
	}
	study, err := b.market(ctx, size(b, 100, 3))
	if err != nil {
		return r, err
	}
	dir, err := os.MkdirTemp(b.dir, "server-")
	if err != nil {
		return r, err
	}

	server := newService(ctx, dir, starter, "ui", "--json")
	stdout, err := server.StdoutPipe()
	if err != nil {
		return r, err
	}
	if err := server.Start(); err != nil {
		return r, err
	}
	defer func() { r.serverCPU = server.stop() }()
	var at struct{ Temporal, Store string }
	if err := json.NewDecoder(stdout).Decode(&at); err != nil {
		server.stop()
		return r, fmt.Errorf("%s gave no addresses: %w\n%s", server, err, &server.log)
	}

	// The server's own worker polls the default queue, and so stays idle.
	cluster := []string{"--temporal", at.Temporal, "--store", at.Store, "--task-queue", "bench"}
	for range workers {
		w := newService(ctx, dir, worker, append([]string{"--slots", "1"}, cluster...)...)
		w.Env = append(w.Env, "GOMAXPROCS=1")
		if err := w.Start(); err != nil {
			return r, err
		}
		defer func() {
			r.workerCPU += w.stop()
			if err != nil {
				err = fmt.Errorf("%w\na worker's log:\n%.2000s", err, &w.log)
			}
		}()
	}
	r.workers = workers
	r.outcome, err = b.runCold(ctx, append(cluster, study...)...)
	return r, err
}

// A service is a process that runs until it is stopped.
type service struct {
	*exec.Cmd
	cancel context.CancelFunc
	log    bytes.Buffer
}

func newService(ctx context.Context, dir, path string, args ...string) *service {
	ctx, cancel := context.WithCancel(ctx)
	s := &service{Cmd: command(ctx, dir, path, args...), cancel: cancel}
	s.Stderr = &s.log
	return s
}

// stop ends the process and returns its CPU time. It is safe to repeat.
func (s *service) stop() time.Duration {
	s.cancel()
	_ = s.Wait() // The error is the interrupt.
	return cpuTime(s.ProcessState)
}
