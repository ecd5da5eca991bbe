package activities

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/spell"
	"github.com/topogrid/topogrid/pkg/table"
)

// An exportKind is a table that users can take out of a run.
type exportKind struct {
	name string
	// pieces lists the table's stretches of rows, of the study and of its sweep.
	pieces func(context.Context, Archive) ([]piece, error)
	// needs says what makes a run have such a table.
	needs string
}

// A piece is the rows at one place, which is all that an exact path gives.
type piece struct {
	Place
	done bool
	load func() (table.Table, error)
}

var exportKinds = []exportKind{
	{"bars", barPieces, "a study of bars"},
	{"topology", eachStep(exportTopology, Topology), "a built-in variant"},
	{"scores", eachStep(exportScores, append([]dag.Stage{Score}, signalStages...)...), "a variant or a signal"},
	{"surface", eachStep(exportSurface, Fit), "`fits: true`"},
	{"forecasts", eachStep(exportForecasts, Forecast), "--evidence, a built-in variant and two quarters in a row"},
	{"pnl", pnlPieces, "a run by this version"},
}

// eachStep makes a piece of each step of some stages.
func eachStep(load func(context.Context, Archive, Entry) (table.Table, error), stages ...dag.Stage) func(context.Context, Archive) ([]piece, error) {
	return func(ctx context.Context, a Archive) (pieces []piece, _ error) {
		for _, e := range a.Steps {
			if slices.Contains(stages, e.Stage) {
				pieces = append(pieces, piece{e.Place, e.State.Done(), func() (table.Table, error) { return load(ctx, a, e) }})
			}
		}
		return pieces, nil
	}
}

// ExportKinds lists what Export can give.
func ExportKinds() []string { return each(exportKinds, func(k exportKind) string { return k.name }) }

// Export returns the rows at one path, in the columns that users are promised.
func (a Archive) Export(ctx context.Context, kind, path string) (table.Table, error) {
	pieces, err := a.pieces(ctx, kind)
	if err != nil {
		return nil, err
	}
	if i := slices.IndexFunc(pieces, func(p piece) bool { return p.Path() == path }); i >= 0 {
		return pieces[i].load()
	}
	return nil, a.noPiece(kind, path, pieces)
}

// ExportAll returns the rows at every path that matches a pattern, led by
// columns that say where they are from. A * stands for any text within one part
// of the path, and at its end for the parts that follow. The empty pattern is *.
// Only one that starts with "sweep-" matches the points of a sweep. A path with
// no * gives what [Archive.Export] gives.
//
// It also returns the matching paths that are left out, since their steps are not done.
func (a Archive) ExportAll(ctx context.Context, kind, pattern string) (rows table.Parts, left []string, err error) {
	if pattern = cmp.Or(pattern, "*"); !strings.Contains(pattern, "*") {
		t, err := a.Export(ctx, kind, pattern)
		return t.Whole(), nil, err
	}
	all, err := a.pieces(ctx, kind)
	if err != nil {
		return nil, nil, err
	}
	pieces := slices.DeleteFunc(slices.Clone(all), func(p piece) bool { return !p.matches(pattern) })
	if len(pieces) == 0 {
		return nil, nil, a.noPiece(kind, pattern, all)
	}
	for _, p := range pieces {
		if !p.done {
			left = append(left, p.Path())
		}
	}
	if len(left) == len(pieces) {
		_, err := pieces[0].load() // It says why.
		return nil, nil, err
	}
	return func(yield func(table.Table, error) bool) {
		for _, p := range pieces {
			if !p.done {
				continue
			}
			t, err := p.load()
			if !yield(slices.Concat(p.columns(t.Len()), t), err) {
				return
			}
		}
	}, left, nil
}

func (a Archive) pieces(ctx context.Context, kind string) ([]piece, error) {
	i := slices.Index(ExportKinds(), kind)
	if i < 0 {
		return nil, fmt.Errorf("%w: %q; choose one of %v", ErrNoStep, kind, ExportKinds())
	}
	pieces, err := exportKinds[i].pieces(ctx, a)
	if len(pieces) == 0 && err == nil {
		return nil, fmt.Errorf("%w: run %s has no %s, which would need %s", ErrNoStep, a.Run.ID, kind, exportKinds[i].needs)
	}
	return pieces, err
}

func (a Archive) noPiece(kind, path string, pieces []piece) error {
	hint := spell.Hint(path, each(pieces, piece.Path))
	if hint == "" {
		hint = "; write the path as in " + pieces[0].Path() + ", with * for any part"
	}
	return fmt.Errorf("%w: run %s has no %s at %s%s", ErrNoStep, a.Run.ID, kind, path, hint)
}

// matches reports whether a pattern matches the piece's path.
func (p piece) matches(pattern string) bool {
	names := strings.Split(p.of("").Path(), "/")
	if p.Asset != "" {
		names = append(names, p.Asset) // BTC/USDT is one part.
	}
	parts := strings.SplitN(pattern, "/", len(names))
	for i, part := range parts {
		if !globMatches(part, names[i]) {
			return false
		}
	}
	return (len(parts) == len(names) || strings.HasSuffix(pattern, "*")) && (p.Point > 0) == strings.HasPrefix(pattern, "sweep-")
}

// globMatches knows only *, since a symbol may hold any other sign.
func globMatches(pattern, name string) bool {
	fixed, rest, starred := strings.Cut(pattern, "*")
	name, ok := strings.CutPrefix(name, fixed)
	if !ok || !starred {
		return ok && name == ""
	}
	for skip := range len(name) + 1 {
		if globMatches(strings.TrimLeft(rest, "*"), name[skip:]) {
			return true
		}
	}
	return false
}

// columns names the piece's place in each of so many rows, as cells.csv and sweep.csv do.
func (p piece) columns(rows int) (t table.Table) {
	if p.Point > 0 {
		t = append(t, table.Ints("point", repeat(int64(p.Point), rows)))
	}
	if p.Quarter != 0 {
		t = append(t, table.Texts("quarter", repeat(p.Quarter.String(), rows)))
	}
	t = append(t, table.Texts("timeframe", repeat(p.Timeframe.String(), rows)))
	if p.Variant != "" {
		t = append(t, table.Texts("variant", repeat(string(p.Variant), rows)))
	}
	if p.Asset != "" {
		t = append(t, table.Texts("asset", repeat(p.Asset, rows)))
	}
	return t
}
