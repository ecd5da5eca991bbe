package upkeep

import (
	"context"
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"
	"sync"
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
	// Notes say why less was removed than might be expected.
	Notes []string `json:"notes,omitempty"`
}

// silence is how long a run that is said to be running may store no step before
// it stops holding up a cleaning. Its server may be gone for good.
const silence = 24 * time.Hour

// Collect removes runs by the policy, and then all that no other run needs. It
// removes nothing unless it can read what each of those needs.
// runs gives the runs, oldest first, with their true status.
func Collect(ctx context.Context, store *artifact.Store, p Policy, runs func() ([]*artifact.Run, error)) (*Collection, error) {
	c := &Collection{DryRun: p.DryRun, Removed: []string{}}
	sweep := func(ctx context.Context, remove func(name string) error) error {
		m := marking{store: store, needed: map[string]bool{}, kept: map[string]bool{}}
		if err := m.mark(ctx, p, runs); err != nil {
			return fmt.Errorf("nothing was removed: %w", err)
		}
		c.Kept, c.Notes = len(m.kept), m.notes
		return c.sweep(ctx, &m, remove)
	}
	if p.DryRun {
		return c, sweep(ctx, func(string) error { return nil })
	}
	err := store.Clean(ctx, sweep)
	if errors.Is(err, artifact.ErrYielded) {
		c.Notes = append(c.Notes, "Stopped early to let a run start; clean again when it has ended.")
		return c, nil
	}
	return c, err
}

// A marking is what a cleaning must leave.
type marking struct {
	store *artifact.Store
	*index
	needed  map[string]bool // objects, by name
	kept    map[string]bool // runs
	removed []string
	// busy is set if a run is under way. It may yet find any step in the cache.
	busy  bool
	notes []string
}

func (m *marking) mark(ctx context.Context, p Policy, runs func() ([]*artifact.Run, error)) (err error) {
	// The runs are read last, so that they include whichever wrote what is listed.
	if m.index, err = readIndex(ctx, m.store); err != nil {
		return err
	}
	all, err := runs()
	if err != nil {
		return err
	}
	for i, run := range all {
		if p.removes(run, len(all)-1-i) {
			m.removed = append(m.removed, run.ID)
		} else if err := m.keep(ctx, run); artifact.Lost(err) {
			return fmt.Errorf("cannot tell what run %s needs, as %w; mend it with %s or %s, or give it up with --remove %[1]s",
				run.ID, err, display.Command(run, "cache verify --repair"), display.Resume(run))
		} else if err != nil {
			return err
		}
	}
	// A run whose record could not be read is not among them.
	for _, o := range m.objects {
		id := o.Run()
		switch {
		case !isRunsOwn(o), m.kept[id], slices.Contains(m.removed, id):
		case slices.Contains(p.Remove, id):
			m.removed = append(m.removed, id)
		default:
			return fmt.Errorf("cannot tell what run %s needs, as no copy of its record can be read; restore runs/%[1]s from a backup, or give it up with --remove %[1]s", id)
		}
	}
	return nil
}

// isRunsOwn reports whether o is a run's record or the spare of that.
func isRunsOwn(o artifact.Object) bool {
	return o.Kind() == artifact.RunRecord && slices.Contains([]string{"run.json", "run.spare.json"}, path.Base(o.Name))
}

func (m *marking) keep(ctx context.Context, run *artifact.Run) error {
	m.kept[run.ID] = true
	if m.underWay(run) {
		m.busy, m.notes = true, append(m.notes, fmt.Sprintf("Run %s is under way and may use any cached step, so all of them stay; clean again when it has ended.", run.ID))
		return nil
	}
	if err := m.store.Verify(ctx, run.Plan); err != nil {
		return err
	}
	keys, err := m.stepsOf(ctx, run)
	for _, name := range append(blobsOf(run), m.objectsOf(keys...)...) {
		m.needed[name] = true
	}
	return err
}

func (m *marking) underWay(run *artifact.Run) bool {
	if run.Status != artifact.Running {
		return false
	}
	for _, s := range m.steps {
		if s.by.Run == run.ID && time.Since(s.by.Time) < silence {
			return true
		}
	}
	return time.Since(run.Started) < silence
}

func (m *marking) stepsOf(ctx context.Context, run *artifact.Run) ([]artifact.Key, error) {
	if !ended(run) {
		m.notes = append(m.notes, fmt.Sprintf("Run %s did not end, so every step that follows from its input files stays; resume or remove it to free them.", run.ID))
		for _, err := range m.lost {
			return nil, err // Any of them may be its own.
		}
		return m.derivable(run), nil
	}
	keys, err := doneSteps(ctx, m.store, run)
	if err != nil {
		return nil, err
	}
	for _, key := range keys {
		if _, indexed := m.steps[key]; indexed {
			continue
		}
		// The run may have ended since the listing.
		record, err := m.store.Step(ctx, key)
		if err != nil {
			return nil, err
		}
		m.steps[key] = newStep(record)
	}
	return keys, nil
}

// sweep removes records before what they point to, so it may stop at any moment.
func (c *Collection) sweep(ctx context.Context, m *marking, remove func(name string) error) error {
	var mu sync.Mutex
	removeAll := func(garbage func(artifact.Object) bool) error {
		return forEach(ctx, m.objects, func(ctx context.Context, o artifact.Object) error {
			if !garbage(o) || ctx.Err() != nil {
				return ctx.Err()
			}
			if err := remove(o.Name); err != nil {
				return err
			}
			mu.Lock()
			defer mu.Unlock()
			c.Objects, c.Bytes = c.Objects+1, c.Bytes+o.Size
			return nil
		})
	}
	if err := removeAll(func(o artifact.Object) bool { return isRunsOwn(o) && !m.kept[o.Run()] }); err != nil {
		return err
	}
	c.Removed = append(c.Removed, m.removed...)
	if err := removeAll(func(o artifact.Object) bool {
		return o.Kind() == artifact.RunRecord && !isRunsOwn(o) && !m.kept[o.Run()]
	}); err != nil || m.busy {
		return err
	}
	for _, kind := range []artifact.Kind{artifact.StepRecord, artifact.Blob, artifact.Leftover} {
		if err := removeAll(func(o artifact.Object) bool { return !m.needed[o.Name] && o.Kind() == kind }); err != nil {
			return err
		}
	}
	return nil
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
	for _, note := range c.Notes {
		display.Paragraph(b, "", note)
	}
}
