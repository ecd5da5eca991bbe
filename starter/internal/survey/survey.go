// Package survey reads a study's files before any workflow starts. It refuses
// bad input while that is cheap, and fills in the assets and quarters.
package survey

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/market"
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
	// Warnings are for the user, before the run. Only [Study] sets them.
	Warnings []string

	readings []*reading
	memory   string                 // as for [Run]
	checks   map[string]signalCheck // of signals' files, by the path of their record
}

// Record returns the record of a new run of the study.
func (r *Result) Record() *artifact.Run {
	now := time.Now().UTC()
	return &artifact.Run{
		ID: artifact.NewRunID(now), Created: now, Name: r.Study.Name, Study: string(r.Study.YAML()),
		Files: r.Files, Synthetic: r.Plan.Synthetic, Warnings: r.Warnings,
	}
}

// Study applies a study's screen, and is then [Run] on its files but those to skip.
func Study(ctx context.Context, s study.Study, skip []string, memory string) (*Result, error) {
	var warnings []string
	if len(s.Assets) == 0 && len(s.Screen.Data) > 0 {
		cal, err := market.NewCalendar(s.Calendar)
		if err != nil {
			return nil, err
		}
		if s.Assets, warnings, err = Screen(ctx, s.Screen, s.Input, cal); err != nil {
			return nil, err
		}
	}
	entries, skipped, err := barfile.Find(s.Data)
	if err != nil {
		return nil, err
	}
	r, err := Run(ctx, s, slices.DeleteFunc(entries, func(e barfile.Entry) bool { return slices.Contains(skip, e.Path) }), memory)
	if err != nil {
		return nil, err
	}
	r.Warnings = slices.Concat(warnings, skipped, r.Plan.Notes)
	// The report has them too, but must not change because a run has left its results.
	r.Plan.Notes = slices.DeleteFunc(slices.Clone(r.Warnings), func(w string) bool { return strings.HasSuffix(w, "holds a run's results") })
	return r, nil
}

// Run surveys the files for a study and for each point of its sweep. Every error
// but the context's is about the input. Memory is the folder in which readings
// of files are remembered, or "" for none. The result must be closed.
func Run(ctx context.Context, s study.Study, entries []barfile.Entry, memory string) (_ *Result, err error) {
	points, err := s.Points()
	if err != nil {
		return nil, err
	}
	r := &Result{Plan: &activities.Plan{}, memory: memory, checks: map[string]signalCheck{}}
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
		resolved.Data, resolved.Screen.Data = nil, nil  // Paths belong in no key.
		if path := resolved.Universe.File; path != "" { // The rosters hold what it said.
			resolved.Universe.File = ""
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
