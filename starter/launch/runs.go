package launch

import (
	"cmp"
	"context"
	"errors"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/spell"
	"github.com/topogrid/topogrid/starter/internal/embedded"
)

// Runs returns all runs, oldest first. One that was killed is Interrupted, where
// its server can tell.
func (h *Home) Runs(ctx context.Context) ([]*artifact.Run, error) {
	runs, damaged, err := h.Store.Runs(ctx)
	if err != nil {
		return nil, err
	}
	for _, id := range damaged {
		h.warn("no copy of run %s's record can be read; restore runs/%[1]s from a backup, or drop it with `starter cache gc --remove %[1]s`", id)
	}
	return runs, h.markInterrupted(ctx, runs...)
}

// Find returns a run by its ID, its name, a unique prefix of its ID, or "last".
// A name stands for the newest run that has it. "last~1" is the run before the
// last, and "name~1" the one before of that name.
func (h *Home) Find(ctx context.Context, name string) (run *artifact.Run, err error) {
	defer h.sayIfSlow("reading the runs from %s; if this lasts, check the store and the network", h.Store.URL())()
	if run, err = h.find(ctx, name); err != nil {
		return nil, runAgain(err)
	}
	return run, h.markInterrupted(ctx, run)
}

var stepsBack = regexp.MustCompile(`^(.+)~(\d{1,6})$`)

func (h *Home) find(ctx context.Context, name string) (*artifact.Run, error) {
	ids, err := h.Store.RunIDs(ctx)
	if err != nil {
		return nil, err
	}
	if len(ids) == 0 {
		return nil, badInputf("%s holds no runs; start one with `starter run`", h.Store.URL())
	}
	if slices.Contains(ids, name) {
		return h.Store.Run(ctx, name)
	}
	base, back := name, 0
	if match := stepsBack.FindStringSubmatch(name); match != nil {
		base = match[1]
		back, _ = strconv.Atoi(match[2]) // It is six digits at most.
	}
	if base == "last" {
		return h.fromLast(ctx, ids, back)
	}
	runs, _, err := h.Store.Runs(ctx)
	if err != nil {
		return nil, err
	}
	names := []string{"last"}
	for _, run := range runs {
		names = append(names, run.Name, run.ID)
	}
	named := slices.DeleteFunc(runs, func(run *artifact.Run) bool { return run.Name != base || base == "" })
	ids = slices.DeleteFunc(ids, func(id string) bool { return !strings.HasPrefix(id, name) })
	switch {
	case back < len(named):
		return named[len(named)-1-back], nil
	case len(named) > 0:
		return nil, badInputf("there is no %s: the runs of that name number %d", name, len(named))
	case len(ids) == 0:
		return nil, badInputf("no run is named %q or has an ID that starts so%s", base, cmp.Or(spell.Hint(base, names), "; `starter runs` lists them"))
	case len(ids) > 1:
		return nil, badInputf("%d runs start with %q, among them %s and %s; give more of the ID", len(ids), name, ids[0], ids[1])
	}
	return h.Store.Run(ctx, ids[0])
}

// fromLast counts back from the newest run. An ID gives only the second in which
// its run began, so it reads the records of that second, and no others.
func (h *Home) fromLast(ctx context.Context, ids []string, back int) (*artifact.Run, error) {
	at := len(ids) - 1 - back
	if at < 0 {
		return nil, badInputf("there is no last~%d: the runs number %d", back, len(ids))
	}
	second := ids[at][:strings.LastIndex(ids[at], "-")+1]
	first := slices.IndexFunc(ids, func(id string) bool { return strings.HasPrefix(id, second) })
	var runs []*artifact.Run
	for i := first; i < len(ids) && strings.HasPrefix(ids[i], second); i++ {
		run, err := h.Store.Run(ctx, ids[i])
		if err != nil {
			return nil, err
		}
		runs = append(runs, run)
	}
	slices.SortStableFunc(runs, func(a, b *artifact.Run) int { return a.Created.Compare(b.Created) })
	return runs[at-first], nil
}

// Inspect reads how each step of a run stands, from the store alone.
func (h *Home) Inspect(ctx context.Context, run *artifact.Run) (dag.Archive, error) {
	return dag.Inspect(ctx, h.Store, run, h.programs...)
}

// markInterrupted changes the status of each run that says it is running but is
// not. Where that cannot be known, the run is left as it is.
func (h *Home) markInterrupted(ctx context.Context, runs ...*artifact.Run) error {
	silent := map[string]bool{} // servers, each of which is waited for only once
	for _, run := range runs {
		if run.Status != artifact.Running || silent[run.Server] {
			continue
		}
		alive, err := h.mayBeAlive(ctx, run)
		if err != nil {
			h.warn("cannot tell whether the runs on %s are still running: %v", run.Server, err)
			silent[run.Server] = true
		}
		if alive {
			continue
		}
		latest, err := h.Store.Run(ctx, run.ID) // It may have ended just now.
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
func (h *Home) mayBeAlive(ctx context.Context, run *artifact.Run) (bool, error) {
	c, err := h.reach(ctx, run)
	switch {
	case errors.Is(err, embedded.ErrNotRunning), errors.Is(err, errHostGone):
		return false, nil
	case errors.Is(err, errOtherServer):
		return true, nil
	case err != nil:
		return true, err
	}
	defer c.close()
	ctx, stop := c.whileUp(ctx)
	defer stop()
	e, err := c.describe(ctx, run.ID)
	if errors.Is(blameHost(c.local, err), errHostGone) {
		return false, nil
	}
	otherCluster := c.local == nil && run.Server != c.name() && (!e.found || e.attempt < run.Attempt)
	return err != nil || e.open || c.precedes(e, run) || otherCluster, err
}
