package survey

import (
	"context"
	"fmt"
	"maps"
	"runtime"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/barfile"
)

// A reading is what the files hold under one set of options. It keeps no bars,
// so its memory follows the largest unit and not the whole data set.
type reading struct {
	options  barfile.Options
	spec     market.CalendarSpec
	calendar *market.Calendar
	files    []*file
	units    []*unit
	assets   map[string]*asset
}

type file struct {
	barfile.Entry
	ref    artifact.Ref
	read   *barfile.File
	assets []*asset // as this file alone has them
	err    error
}

type asset struct {
	name     string
	interval market.Timeframe
	coverage map[market.Quarter]market.Coverage
	err      error // which matters only if the study takes the asset
}

// A unit is a set of files joined by the assets that they share.
type unit struct {
	name     string
	files    []*file
	assets   []*asset
	warnings []string
}

func readFiles(ctx context.Context, entries []barfile.Entry, o barfile.Options, spec market.CalendarSpec) (*reading, error) {
	cal, err := market.NewCalendar(spec)
	if err != nil {
		return nil, err
	}
	r := &reading{options: o, spec: spec, calendar: cal, assets: map[string]*asset{}}
	for _, e := range entries {
		r.files = append(r.files, &file{Entry: e})
	}
	err = inParallel(ctx, r.files, func(f *file) error {
		if f.read, f.ref, f.err = r.readFile(f.Entry); f.err == nil {
			f.assets, f.read.Series = r.measure(f.read.Series), nil
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	r.units = group(r.files)
	if err := inParallel(ctx, r.units, r.merge); err != nil {
		return nil, err
	}
	names := map[string]bool{}
	for _, u := range r.units {
		for u.name = u.title(); names[u.name]; {
			u.name += "+"
		}
		names[u.name] = true
		for _, a := range u.assets {
			r.assets[a.name] = a
		}
	}
	return r, nil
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

// readFile hashes the very bytes that it parses.
func (r *reading) readFile(e barfile.Entry) (*barfile.File, artifact.Ref, error) {
	f, err := barfile.Open(e.Path)
	if err != nil {
		return nil, artifact.Ref{}, err
	}
	defer f.Close()
	h := artifact.NewHasher(f)
	read, err := barfile.Read(e.Source, h, r.options, r.calendar)
	if err != nil {
		if dir, ok := strings.CutSuffix(e.Path, e.Name); ok && strings.HasPrefix(err.Error(), e.Name) {
			err = fmt.Errorf("%s%w", dir, err)
		}
		return nil, artifact.Ref{}, err
	}
	ref, err := h.Ref()
	return read, ref, err
}

func (r *reading) measure(all []market.Series) []*asset {
	assets := make([]*asset, len(all))
	for i, s := range all {
		parts, err := market.Partition(s, r.calendar)
		assets[i] = &asset{name: s.Asset, interval: s.Interval, coverage: map[market.Quarter]market.Coverage{}, err: err}
		for _, p := range parts {
			assets[i].coverage[p.Quarter] = p.Coverage
		}
	}
	return assets
}

// group joins the readable files that share an asset, directly or through others.
func group(files []*file) []*unit {
	byAsset := map[string][]*file{}
	for _, f := range files {
		for _, a := range f.assets {
			byAsset[a.name] = append(byAsset[a.name], f)
		}
	}
	var units []*unit
	taken := map[*file]bool{}
	for _, name := range slices.Sorted(maps.Keys(byAsset)) {
		u := &unit{}
		for queue := byAsset[name]; len(queue) > 0; queue = queue[1:] {
			if f := queue[0]; !taken[f] {
				taken[f], u.files = true, append(u.files, f)
				for _, a := range f.assets {
					queue = append(queue, byAsset[a.name]...)
					delete(byAsset, a.name)
				}
			}
		}
		if u.files != nil {
			// Not by path: moving the files must not change a key.
			slices.SortFunc(u.files, func(a, b *file) int {
				return strings.Compare(a.Name+" "+string(a.ref.Digest), b.Name+" "+string(b.ref.Digest))
			})
			units = append(units, u)
		}
	}
	return units
}

// merge finds what a unit's files hold together, reading them again if there are several.
func (r *reading) merge(u *unit) error {
	if len(u.files) == 1 {
		u.assets = u.files[0].assets
		return nil
	}
	files := make([]*barfile.File, len(u.files))
	for i, f := range u.files {
		var err error
		if files[i], f.ref, err = r.readFile(f.Entry); err != nil {
			return err
		}
	}
	series, warnings, err := barfile.Merge(files)
	u.assets, u.warnings = r.measure(series), warnings
	return err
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
		source := barfile.Source{Name: f.Name}
		// A folder's name enters a key only if it does name the file's asset.
		if f.read.Detected.Columns.Asset == "" || slices.ContainsFunc(f.assets, func(a *asset) bool { return strings.EqualFold(a.name, f.Asset) }) {
			source.Asset = f.Asset
		}
		planned.Files = append(planned.Files, activities.File{Source: source, Ref: f.ref})
	}
	return planned
}
