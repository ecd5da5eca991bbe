package upkeep

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/starter/internal/display"
)

// A Policy picks the runs to remove. A running run is never among them.
type Policy struct {
	// Keep and Before each protect some runs: the newest so many, and those
	// created from that time on. If either is set, the unprotected are removed.
	Keep   *int
	Before time.Time
	// Remove lists more runs to remove, by ID.
	Remove []string
	DryRun bool
}

func (p Policy) removes(run *artifact.Run, newer int) bool {
	protected := p.Keep != nil && newer < *p.Keep || !p.Before.IsZero() && !run.Created.Before(p.Before)
	expired := (p.Keep != nil || !p.Before.IsZero()) && !protected
	return run.Status != artifact.Running && (expired || slices.Contains(p.Remove, run.ID))
}

// A Collection says what a cleaning removed, or would.
type Collection struct {
	DryRun  bool     `json:"dry_run"`
	Removed []string `json:"runs_removed"`
	Kept    int      `json:"runs_kept"`
	Objects int      `json:"objects_removed"`
	Bytes   int64    `json:"bytes_removed"`
}

// clockSkew allows for a store whose clock is behind a starter's.
const clockSkew = time.Minute

// Collect removes runs by the policy, and then all that no other run needs.
// runs gives the runs, oldest first, with their true status.
func Collect(ctx context.Context, store *artifact.Store, p Policy, runs func() ([]*artifact.Run, error)) (*Collection, error) {
	// The listing comes first. Whatever is written later is then not in it, and
	// whatever is in it was written by a run that the marking will find.
	objects, err := store.Objects(ctx, "")
	if err != nil {
		return nil, err
	}
	all, err := runs()
	if err != nil {
		return nil, err
	}
	c := &Collection{DryRun: p.DryRun, Removed: []string{}}
	needed, known, t := map[string]bool{}, map[string]bool{}, &tracer{store: store}
	var recent time.Time // from when a running run may have written what it has not yet recorded
	for i, run := range all {
		if known[run.ID] = true; p.removes(run, len(all)-1-i) {
			c.Removed = append(c.Removed, run.ID)
			continue
		}
		c.Kept++
		if from := run.Started.Add(-clockSkew); run.Status == artifact.Running && (recent.IsZero() || from.Before(recent)) {
			recent = from
		}
		names, err := t.needs(ctx, run)
		if err != nil {
			return nil, err
		}
		for _, name := range names {
			needed[name] = true
		}
	}
	// Records go before what they point to, so a cleaning may stop at any moment.
	garbage := map[artifact.Kind][]artifact.Object{}
	for _, o := range objects {
		kind := o.Kind()
		if kind == artifact.RunRecord && !known[o.Run()] && strings.HasSuffix(o.Name, "/run.json") {
			return nil, fmt.Errorf("cannot tell what run %s needs, as its record is damaged; first run `starter cache verify --repair`", o.Run())
		}
		switch {
		case kind == artifact.Foreign, needed[o.Name]:
		case kind == artifact.RunRecord && known[o.Run()] && !slices.Contains(c.Removed, o.Run()):
		case kind != artifact.RunRecord && !recent.IsZero() && o.Modified.After(recent):
		default:
			garbage[kind] = append(garbage[kind], o)
			c.Objects, c.Bytes = c.Objects+1, c.Bytes+o.Size
		}
	}
	if p.DryRun {
		return c, nil
	}
	for _, kind := range []artifact.Kind{artifact.RunRecord, artifact.StepRecord, artifact.Blob, artifact.Leftover} {
		if err := forEach(ctx, garbage[kind], func(ctx context.Context, o artifact.Object) error { return store.Delete(ctx, o.Name) }); err != nil {
			return nil, err
		}
	}
	return c, nil
}

// Write words the collection.
func (c *Collection) Write(b *strings.Builder) {
	verb := "Removed"
	if c.DryRun {
		verb = "Would remove"
	}
	for _, id := range c.Removed {
		fmt.Fprintf(b, "%s run %s\n", verb, id)
	}
	fmt.Fprintf(b, "%s %d objects, %s. Runs kept: %d.\n", verb, c.Objects, display.Bytes(c.Bytes), c.Kept)
}
