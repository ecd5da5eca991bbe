package survey

import (
	"context"
	"fmt"
	"os"
	"runtime"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/barfile"
)

// A reading is what the files hold under one set of options.
type reading struct {
	options  barfile.Options
	spec     market.CalendarSpec
	calendar *market.Calendar
	files    []*file
	units    []*unit
	assets   map[string]*asset
	notes    []barfile.Note

	memory string       // the file in which it is remembered, if any
	set    *barfile.Set // nil if it was remembered, and once its bars are stored
}

type file struct {
	barfile.Entry
	ref  artifact.Ref
	info os.FileInfo // when it was hashed
	read *barfile.File
	err  error
}

type asset struct {
	name     string
	interval market.Timeframe
	coverage map[market.Quarter]market.Coverage
	err      error // which matters only if the study takes the asset
}

// A unit is a set of files joined by the assets that they share.
type unit struct {
	name   string
	files  []*file
	assets []*asset
}

// readFiles parses the files, unless a reading of the same bytes is remembered in a folder.
func readFiles(ctx context.Context, entries []barfile.Entry, o barfile.Options, spec market.CalendarSpec, memory string) (*reading, error) {
	cal, err := market.NewCalendar(spec)
	if err != nil {
		return nil, err
	}
	r := &reading{options: o, spec: spec, calendar: cal, assets: map[string]*asset{}}
	entries = slices.Clone(entries)
	for i := range entries {
		entries[i].Adjusted = true
		r.files = append(r.files, &file{Entry: entries[i]})
	}
	if err := inParallel(ctx, r.files, (*file).hash); err != nil {
		return nil, err
	}
	if r.recall(memory) {
		return r, nil
	}
	if r.set, err = barfile.ReadSet(ctx, entries, o, cal); err != nil {
		return nil, err
	}
	if err := r.measure(ctx); err != nil {
		r.close()
		return nil, err
	}
	return r, nil
}

func (r *reading) close() {
	if r.set != nil {
		r.set.Close()
		r.set = nil
	}
}

// measure takes from the set what a study is planned with.
func (r *reading) measure(ctx context.Context) error {
	set := r.set
	for i, f := range r.files {
		if f.read, f.err = set.Files[i], set.Errors[i]; f.err == nil && f.changed() {
			return fmt.Errorf("%s changed while it was read; run again once it is written", f.Path)
		}
	}
	var assets []*asset
	for _, name := range set.Assets {
		r.assets[name] = &asset{name: name}
		assets = append(assets, r.assets[name])
	}
	r.notes = set.Notes
	r.group(set.Groups)
	return inParallel(ctx, assets, func(a *asset) error {
		s, err := set.Series(a.name)
		if err == nil {
			a.measure(s, r.calendar)
		}
		return err
	})
}

func inParallel[T any](ctx context.Context, items []T, do func(T) error) error {
	g, ctx := errgroup.WithContext(ctx)
	g.SetLimit(runtime.GOMAXPROCS(0))
	for _, item := range items {
		g.Go(func() error {
			if err := ctx.Err(); err != nil {
				return err
			}
			return do(item)
		})
	}
	return g.Wait()
}

// hash finds the file's digest. If it cannot be read, parsing will say why.
func (f *file) hash() error {
	f.info, _ = os.Stat(barfile.OnDisk(f.Path))
	if r, err := barfile.Open(f.Path); err == nil {
		defer r.Close()
		f.ref, _ = artifact.NewHasher(r).Ref()
	}
	return nil
}

// changed reports whether the bytes that were parsed may not be those that were hashed.
func (f *file) changed() bool {
	now, err := os.Stat(barfile.OnDisk(f.Path))
	return err != nil || f.info == nil || !os.SameFile(f.info, now) || now.Size() != f.info.Size() || !now.ModTime().Equal(f.info.ModTime())
}

func (a *asset) measure(s market.Series, cal *market.Calendar) {
	parts, err := market.Partition(s, cal)
	a.interval, a.coverage, a.err = s.Interval, map[market.Quarter]market.Coverage{}, err
	for _, p := range parts {
		a.coverage[p.Quarter] = p.Coverage
	}
}

// group makes the units, in the order of their first assets.
func (r *reading) group(groups [][]int) {
	for _, group := range groups {
		u := &unit{}
		var names []string
		for _, i := range group {
			u.files, names = append(u.files, r.files[i]), append(names, r.files[i].read.Assets...)
		}
		slices.Sort(names)
		for _, name := range slices.Compact(names) {
			u.assets = append(u.assets, r.assets[name])
		}
		// Not by path: moving the files must not change a key.
		slices.SortFunc(u.files, func(a, b *file) int {
			return strings.Compare(a.Name+" "+string(a.ref.Digest), b.Name+" "+string(b.ref.Digest))
		})
		r.units = append(r.units, u)
	}
	slices.SortFunc(r.units, func(a, b *unit) int { return strings.Compare(a.assets[0].name, b.assets[0].name) })
	taken := map[string]bool{}
	for _, u := range r.units {
		for u.name = u.title(); taken[u.name]; {
			u.name += "+"
		}
		taken[u.name] = true
	}
}

// title is the path of the unit's ingest step.
func (u *unit) title() string {
	switch {
	case len(u.assets) == 1:
		return u.assets[0].name
	case len(u.files) == 1:
		return u.files[0].Name
	default:
		return fmt.Sprintf("%s+%d", u.assets[0].name, len(u.assets)-1)
	}
}

func (u *unit) planned() activities.Unit {
	planned := activities.Unit{Name: u.name}
	for _, a := range u.assets {
		planned.Assets = append(planned.Assets, a.name)
	}
	for _, f := range u.files {
		planned.Files = append(planned.Files, activities.File{Source: f.read.Source, Ref: f.ref})
	}
	return planned
}
