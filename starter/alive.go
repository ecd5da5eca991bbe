package main

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/starter/internal/embedded"
)

// errUnknownServer reports a run on a server that this command cannot reach.
var errUnknownServer = errors.New("it runs on another server")

// reach connects to the server of a run, and never starts one. It returns
// [embedded.ErrNotRunning] if that is a local server which is down.
func reach(cmd *cobra.Command, run *artifact.Run) (*connection, error) {
	if !strings.HasPrefix(run.Server, localPrefix) {
		if !usesCluster(cmd) {
			return nil, fmt.Errorf("%w, %s; give its --temporal and --namespace", errUnknownServer, run.Server)
		}
		return dialCluster(cmd)
	}
	dir, onThisMachine := strings.CutPrefix(run.Server, localName(""))
	if !onThisMachine {
		if global(cmd, "store") != "" {
			return nil, fmt.Errorf("%w, %s; use that machine", errUnknownServer, run.Server)
		}
		// The store is in this home, so the machine has only changed its name,
		// as a container does at each start.
		dir = inHome(cmd, "temporal")
	}
	local, err := embedded.Attach(cmd.Context(), dir)
	if err != nil {
		return nil, err
	}
	return dialLocal(cmd, local)
}

// markInterrupted changes the status of each run that says it is running but is
// not. Where that cannot be known, the run is left as it is.
func markInterrupted(cmd *cobra.Command, store *artifact.Store, runs ...*artifact.Run) error {
	silent := map[string]bool{} // servers, each of which is waited for only once
	for _, run := range runs {
		if run.Status != artifact.Running || silent[run.Server] {
			continue
		}
		alive, err := mayBeAlive(cmd, run)
		if err != nil {
			warn(cmd, fmt.Sprintf("cannot tell whether the runs on %s are still running: %v", run.Server, err))
			silent[run.Server] = true
		}
		if alive {
			continue
		}
		latest, err := store.Run(cmd.Context(), run.ID) // It may have ended just now.
		if err != nil {
			return err
		}
		if latest.Status == artifact.Running && latest.Attempt == run.Attempt {
			latest.Status = artifact.Interrupted
		}
		*run = *latest
	}
	return nil
}

// mayBeAlive returns false only if the run's own server has no work of it.
func mayBeAlive(cmd *cobra.Command, run *artifact.Run) (bool, error) {
	c, err := reach(cmd, run)
	switch {
	case errors.Is(err, embedded.ErrNotRunning), errors.Is(err, errHostGone):
		return false, nil
	case errors.Is(err, errUnknownServer):
		return true, nil
	case err != nil:
		return true, err
	}
	defer c.close()
	ctx, stop := c.whileUp(cmd.Context())
	defer stop()
	e, err := c.describe(ctx, run.ID)
	if errors.Is(blameHost(c.local, err), errHostGone) {
		return false, nil
	}
	otherCluster := c.local == nil && e.started.IsZero() && run.Server != serverName(cmd)
	return err != nil || e.open || e.precedes(run) || otherCluster, err
}

// precedes reports whether the run's latest attempt may be about to start its workflow.
func (e execution) precedes(run *artifact.Run) bool {
	return !e.open && e.started.Before(run.Started) && time.Since(run.Started) < patience
}
