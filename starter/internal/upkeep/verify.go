package upkeep

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/topogrid/topogrid/pkg/artifact"
)

// An Audit lists what is wrong with a store.
type Audit struct {
	Checked int `json:"checked"`
	// Damaged objects do not match their checksum. Missing ones are named by a
	// step's record or needed by a run.
	Damaged []string `json:"damaged"`
	Missing []string `json:"missing"`
	// Runs lists the runs that need any of them.
	Runs []string `json:"runs_affected"`
	// Repaired lists what a repair mended or removed before this audit.
	Repaired []string `json:"repaired,omitempty"`

	dangling []string // step records with a lost output
}

// Whole reports whether nothing is wrong.
func (a *Audit) Whole() bool { return len(a.Damaged)+len(a.Missing) == 0 }

// Verify reads every object, and follows every reference.
func Verify(ctx context.Context, store *artifact.Store) (*Audit, error) {
	objects, err := store.Objects(ctx, "")
	if err != nil {
		return nil, err
	}
	objects = slices.DeleteFunc(objects, func(o artifact.Object) bool { return o.Kind() == artifact.Foreign || o.Kind() == artifact.Leftover })
	var mu sync.Mutex
	whole, t := map[string]bool{}, &tracer{store: store} // has every object listed
	err = forEach(ctx, objects, func(ctx context.Context, o artifact.Object) error {
		err := store.VerifyObject(ctx, o)
		if err == nil && o.Kind() == artifact.StepRecord {
			err = t.read(ctx, o.Key())
		}
		mu.Lock()
		defer mu.Unlock()
		if whole[o.Name] = err == nil; errors.Is(err, artifact.ErrDamaged) {
			return nil
		}
		return err
	})
	if err != nil {
		return nil, err
	}

	a, missing := &Audit{Checked: len(objects), Damaged: []string{}, Runs: []string{}}, map[string]bool{}
	lacks := func(names []string) (lost bool) {
		for _, name := range names {
			ok, listed := whole[name]
			if !listed { // A running run may have written it since.
				found, err := store.Objects(ctx, name)
				ok = err == nil && len(found) > 0
			}
			if lost = lost || !ok; !ok && !listed {
				missing[name] = true
			}
		}
		return lost
	}
	for _, o := range objects {
		if !whole[o.Name] {
			a.Damaged = append(a.Damaged, o.Name)
		} else if o.Kind() == artifact.StepRecord && lacks(t.outputsOf(o.Key())) {
			a.dangling = append(a.dangling, o.Name)
		}
	}
	runs, _, err := store.Runs(ctx)
	if err != nil {
		return nil, err
	}
	for _, run := range runs {
		if run.Status == artifact.Running { // whose files may still be on their way
			continue
		}
		names, err := t.needs(ctx, run)
		if err != nil {
			return nil, err
		}
		if lacks(names) {
			a.Runs = append(a.Runs, run.ID)
		}
	}
	a.Missing = append([]string{}, slices.Sorted(maps.Keys(missing))...)
	return a, ctx.Err()
}

// Repair has rebuild mend each run that an audit names, removes what is still
// damaged, and returns a new audit.
func Repair(ctx context.Context, store *artifact.Store, before *Audit, rebuild func(id string)) (*Audit, error) {
	// A bucket's check of sizes would take a damaged blob for a whole one.
	if err := forEach(ctx, before.Damaged, store.Delete); err != nil {
		return nil, err
	}
	for _, id := range before.Runs {
		rebuild(id)
	}
	after, err := Verify(ctx, store)
	if err == nil && len(after.dangling) > 0 {
		if err = forEach(ctx, after.dangling, store.Delete); err == nil {
			after, err = Verify(ctx, store)
		}
	}
	if err != nil {
		return nil, err
	}
	for _, name := range slices.Concat(before.Damaged, before.Missing) {
		if !slices.Contains(after.Missing, name) {
			after.Repaired = append(after.Repaired, name)
		}
	}
	return after, nil
}

// Write words the audit.
func (a *Audit) Write(b *strings.Builder) {
	for i, names := range [][]string{a.Repaired, a.Damaged, a.Missing} {
		for _, name := range names {
			fmt.Fprintf(b, "%-9s %s\n", []string{"repaired", "damaged", "missing"}[i], name)
		}
	}
	fmt.Fprintf(b, "Checked %d objects: %d damaged, %d missing.\n", a.Checked, len(a.Damaged), len(a.Missing))
	if len(a.Runs) > 0 {
		fmt.Fprintf(b, "Runs affected: %s\n", strings.Join(a.Runs, ", "))
	}
}
