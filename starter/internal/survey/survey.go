// Package survey reads a study's files before any workflow starts. It refuses
// bad input while that is cheap, and fills in the assets and quarters.
package survey

import (
	"context"
	"fmt"
	"regexp"
	"slices"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/market/barfile"
	"github.com/topogrid/topogrid/pkg/study"
)

// A Result is a study that is ready to run.
type Result struct {
	Plan *activities.Plan
	// Study has its assets and quarters filled in. Unlike the plan's, it keeps its paths.
	Study study.Study
	// Files are those that the plan reads.
	Files []artifact.File

	readings []*reading
}

// Run surveys the files for a study and for each point of its sweep. Every error
// but the context's is about the input. Memory is the folder in which readings
// of files are remembered, or "" for none. The result must be closed.
func Run(ctx context.Context, s study.Study, entries []barfile.Entry, memory string) (_ *Result, err error) {
	points, err := s.Points()
	if err != nil {
		return nil, err
	}
	r := &Result{Plan: &activities.Plan{}}
	defer func() {
		if err != nil {
			r.Close()
		}
	}()
	entries = onlyBars(s, entries)
	cells, used := 0, map[string]bool{}
	for i, p := range append([]study.Point{{Study: s}}, points...) {
		// Most points read the files in the same way.
		at := slices.IndexFunc(r.readings, func(read *reading) bool { return read.uses(p.Study.Input, p.Study.Calendar) })
		if at < 0 {
			read, err := readFiles(ctx, entries, p.Study.Input, p.Study.Calendar, memory)
			if err != nil {
				return nil, atPoint(s, p, err)
			}
			at, r.readings = len(r.readings), append(r.readings, read)
		}
		resolved, units, notes, err := r.readings[at].resolve(p.Study)
		if err != nil {
			return nil, atPoint(s, p, err)
		}
		if i == 0 {
			r.Study, r.Plan.Notes = resolved, notes
		}
		if cells += resolved.Cells(); cells > study.MaxCells {
			return nil, fmt.Errorf("the grid has over %d cells, the limit for one run; split it by --quarters, or sweep fewer values", study.MaxCells)
		}
		resolved.Data, resolved.Screen.Data = nil, nil // Paths belong in no key.
		if path := resolved.Universe.File; path != "" { // The rosters hold what it said.
			resolved.Universe.File, resolved.Universe.Changing = "", true
			if _, err := r.use(path); err != nil {
				return nil, err
			}
		}
		point := activities.Point{Study: resolved, Values: p.Values}
		if notes, err = r.addOwn(&point); err != nil {
			return nil, atPoint(s, p, err)
		} else if i == 0 {
			r.Plan.Notes = append(r.Plan.Notes, notes...)
		}
		for _, u := range bundle(units) {
			point.Units = append(point.Units, u.planned())
			for _, f := range u.files {
				if !used[f.Path] {
					used[f.Path] = true
					r.Files = append(r.Files, artifact.File{Path: f.Path, Ref: f.ref})
				}
			}
		}
		r.Plan.Points = append(r.Plan.Points, point)
	}
	r.Plan.Synthetic = !slices.ContainsFunc(r.Study.Assets, func(a string) bool { return !syntheticName.MatchString(a) })
	return r, nil
}

var syntheticName = regexp.MustCompile(`^SYN\d{3,4}$`)

func atPoint(s study.Study, p study.Point, err error) error {
	for i, value := range slices.Backward(p.Values) {
		err = fmt.Errorf("with %s %s: %w", s.Sweep[i].Key, value, err)
	}
	return err
}
