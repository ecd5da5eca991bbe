package launch

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"time"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/dag"
)

// Detach is like [Home.Run], but returns once the run has started.
//
// The built-in server lives only as long as some process. So without a cluster,
// Detach starts host in the background, which must resume the run, and returns
// the path of its log.
func (h *Home) Detach(ctx context.Context, plan *dag.Plan, run *artifact.Run, host *exec.Cmd) (log string, err error) {
	graph, err := h.prepare(plan, run)
	if err != nil {
		return "", err
	}
	if _, namedBy, err := h.options.cluster(); namedBy != "" || err != nil {
		c, err := h.connect(ctx)
		if err == nil {
			_, _, err = c.enter(ctx, graph, run)
		}
		return "", err
	}
	local := *run
	local.Server = localName(h.serverDir())
	if h.latest(ctx, &local).open {
		return "", nil
	}
	if run.Attempt == 0 {
		if err := h.record(ctx, plan, run, local.Server); err != nil {
			return "", err
		}
		h.ahead(ctx, graph, run.ID, 1)
	}
	log = filepath.Join(h.options.Dir, "logs", run.ID+".log")
	exited, err := startInBackground(host, log)
	if err != nil {
		return "", err
	}
	// Return only once others can find the workflow.
	defer h.sayIfSlow("waiting for the background process; see %s", log)()
	for giveUp := time.After(2 * time.Minute); h.latest(ctx, &local).attempt <= run.Attempt; {
		select {
		case err := <-exited:
			if err != nil {
				return "", fmt.Errorf("the background process ended with %w; see %s", err, log)
			}
			return log, nil
		case <-giveUp:
			return "", errors.New("the background process has not started the run; see " + log)
		case <-ctx.Done():
			return "", ctx.Err()
		case <-time.After(100 * time.Millisecond):
		}
	}
	return log, nil
}

// latest returns the run's latest workflow, if its server is up and has one.
func (h *Home) latest(ctx context.Context, run *artifact.Run) execution {
	c, err := h.reach(ctx, run)
	if err != nil {
		return execution{}
	}
	defer c.close()
	e, _ := c.describe(ctx, run.ID)
	return e
}

func startInBackground(cmd *exec.Cmd, logPath string) (exited <-chan error, err error) {
	if err := os.MkdirAll(filepath.Dir(logPath), 0o777); err != nil {
		return nil, err
	}
	log, err := os.OpenFile(logPath, os.O_CREATE|os.O_WRONLY|os.O_APPEND, 0o666)
	if err != nil {
		return nil, err
	}
	defer log.Close()
	cmd.Stdout, cmd.Stderr, cmd.SysProcAttr = log, log, ownSession()
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	done := make(chan error, 1)
	go func() { done <- cmd.Wait() }()
	return done, nil
}
