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
	// Repaired lists what a repair made whole before this audit, and Removed what
	// it deleted and could not, or need not, make again.
	Repaired []string `json:"repaired,omitempty"`
	Removed  []string `json:"removed,omitempty"`

	whole    map[string]bool // has every object that is there
	dangling []string        // step records with a lost output
}

// Whole reports whether nothing is wrong.
func (a *Audit) Whole() bool { return len(a.Damaged)+len(a.Missing) == 0 }

// Verify reads every object, and follows every reference.
func Verify(ctx context.Context, store *artifact.Store) (*Audit, error) {
	// The runs come first: all that an ended one needs is then in the listing.
	runs, _, err := store.Runs(ctx)
	if err != nil {
		return nil, err
	}
	x, err := readIndex(ctx, store)
	if err != nil {
		return nil, err
	}
	a := &Audit{Damaged: []string{}, whole: map[string]bool{}}
	if err := a.read(ctx, store, x); err != nil {
		return nil, err
	}
	affected, missing := map[string]bool{}, map[string]bool{}
	lacks := func(names []string) (lost bool) {
		for _, name := range names {
			whole, listed := a.whole[name]
			if !listed && !missing[name] && err == nil { // The listing may have passed it before a run wrote it.
				var found []artifact.Object
				found, err = store.Objects(ctx, name)
				if whole = len(found) > 0 && found[0].Name == name; !whole {
					missing[name] = true
				}
			}
			lost = lost || !whole
		}
		return lost
	}
	for _, o := range x.objects {
		switch whole, checked := a.whole[o.Name]; {
		case checked && !whole:
			if a.Damaged = append(a.Damaged, o.Name); o.Kind() == artifact.RunRecord {
				affected[o.Run()] = true
			}
		case o.Kind() == artifact.StepRecord && lacks(x.objectsOf(o.Key())):
			a.dangling = append(a.dangling, o.Name)
		}
	}
	for _, run := range runs {
		names := []string{run.Plan.Object()} // Until it ends, its files may be on their way.
		if ended(run) {
			keys, err := doneSteps(ctx, store, run)
			if err != nil && !artifact.Lost(err) {
				return nil, err
			}
			names = append(blobsOf(run), x.objectsOf(keys...)...)
		}
		if lacks(names) {
			affected[run.ID] = true
		}
	}
	a.Missing = append([]string{}, slices.Sorted(maps.Keys(missing))...)
	a.Runs = append([]string{}, slices.Sorted(maps.Keys(affected))...)
	return a, err
}

// read checks each listed object against its checksum.
func (a *Audit) read(ctx context.Context, store *artifact.Store, x *index) error {
	var mu sync.Mutex
	return forEach(ctx, x.objects, func(ctx context.Context, o artifact.Object) (err error) {
		switch o.Kind() {
		case artifact.Foreign, artifact.Leftover:
			return nil
		case artifact.StepRecord:
			err = x.lost[o.Key()]
		default:
			err = store.VerifyObject(ctx, o)
		}
		mu.Lock()
		defer mu.Unlock()
		a.Checked++
		if a.whole[o.Name] = !errors.Is(err, artifact.ErrDamaged); artifact.Lost(err) {
			return nil // If it is missing, it went after it was listed.
		}
		return err
	})
}

// Repair restores each run that an audit names, has rebuild compute what it
// still lacks, and returns a new audit. It removes the damaged objects that it
// cannot mend, but never a run's record.
func Repair(ctx context.Context, store *artifact.Store, before *Audit, rebuild func(id string)) (*Audit, error) {
	// A bucket's check of sizes would take a damaged blob for a whole one.
	removed := slices.DeleteFunc(slices.Clone(before.Damaged), func(name string) bool { return isRunsOwn(artifact.Object{Name: name}) })
	if err := forEach(ctx, removed, store.Delete); err != nil {
		return nil, err
	}
	for _, id := range before.Runs {
		run, err := store.Run(ctx, id)
		if err == nil {
			err = store.RestoreRun(ctx, run)
		}
		if err != nil && !artifact.Lost(err) {
			return nil, err
		}
		if err == nil && ended(run) { // Resume gives any other what it lacks.
			rebuild(id)
		}
	}
	after, err := Verify(ctx, store)
	if err == nil && len(after.dangling) > 0 {
		removed = append(removed, after.dangling...)
		if err = forEach(ctx, after.dangling, store.Delete); err == nil {
			after, err = Verify(ctx, store)
		}
	}
	if err != nil {
		return nil, err
	}
	after.Repaired = slices.DeleteFunc(slices.Concat(before.Damaged, before.Missing), func(name string) bool { return !after.whole[name] })
	after.Removed = slices.DeleteFunc(removed, func(name string) bool { return after.whole[name] })
	return after, nil
}

// Write words the audit.
func (a *Audit) Write(b *strings.Builder) {
	for i, names := range [][]string{a.Repaired, a.Removed, a.Damaged, a.Missing} {
		for _, name := range names {
			fmt.Fprintf(b, "%-9s %s\n", []string{"repaired", "removed", "damaged", "missing"}[i], name)
		}
	}
	fmt.Fprintf(b, "Checked %d objects: %d damaged, %d missing.\n", a.Checked, len(a.Damaged), len(a.Missing))
	if len(a.Runs) > 0 {
		fmt.Fprintf(b, "Runs affected: %s\n", strings.Join(a.Runs, ", "))
	}
}
