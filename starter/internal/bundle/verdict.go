package bundle

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/starter/internal/display"
)

// A Verdict compares a bundle with a new run of its study.
type Verdict struct {
	Run string `json:"run"`
	// Outcome is the worst of the tables', and Different if the bundle was altered.
	Outcome   Outcome      `json:"outcome"`
	Tolerance float64      `json:"tolerance"`
	Tables    []Comparison `json:"tables"`
	// Altered lists the members that are not as they were bundled, and Replaced
	// the bars from --data that are not.
	Altered  []string `json:"altered,omitempty"`
	Replaced []string `json:"replaced,omitempty"`
	// Redrawn lists the results that differ and are not tables, such as the report.
	Redrawn []string `json:"redrawn,omitempty"`

	Steps       int         `json:"steps"`
	StepsDiffer int         `json:"steps_that_differ"`
	First       *Difference `json:"first_difference,omitempty"`
}

// A Difference is a step whose outputs are not the bundle's.
type Difference struct {
	dag.ID
	Detail string `json:"detail"`
}

// Compare judges a run of the bundle's study, with its result files by name.
func (b *Bundle) Compare(ctx context.Context, a dag.Archive, results map[string][]byte, tolerance float64) (*Verdict, error) {
	v := &Verdict{Run: b.Run, Outcome: Identical, Tolerance: tolerance, Altered: b.altered, Replaced: b.replaced}
	names := slices.Collect(maps.Keys(results))
	for _, f := range b.Files {
		if name, ok := strings.CutPrefix(f.Path, resultsDir); ok && isTable(name) {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	for _, name := range slices.Compact(names) {
		was, err := os.ReadFile(filepath.Join(b.dir, resultsDir, name))
		if err != nil && !os.IsNotExist(err) {
			return nil, err
		}
		if now := results[name]; isTable(name) {
			v.Tables = append(v.Tables, compareTable(name, was, now, tolerance))
		} else if !bytes.Equal(was, now) {
			v.Redrawn = append(v.Redrawn, name)
		}
	}
	for _, outcome := range []Outcome{Equal, Different} {
		if slices.ContainsFunc(v.Tables, func(c Comparison) bool { return c.Outcome == outcome }) {
			v.Outcome = outcome
		}
	}
	if len(v.Altered) > 0 || len(a.Run.Results) == 0 {
		v.Outcome = Different
	}
	return v, b.compareSteps(ctx, a, v)
}

// compareSteps goes by outputs, which unlike keys do not change with the
// program or the processor unless the numbers do.
func (b *Bundle) compareSteps(ctx context.Context, a dag.Archive, v *Verdict) error {
	records, err := readRecords(ctx, a)
	if err != nil {
		return err
	}
	bundled := map[dag.ID]step{}
	for _, s := range b.Steps {
		bundled[s.ID] = s
	}
	v.Steps = len(a.Steps)
	for i, now := range stepsOf(a, records) { // each after those that it needs
		was, known := bundled[now.ID]
		if known && maps.Equal(was.Outputs, now.Outputs) {
			continue
		}
		if v.StepsDiffer++; v.First != nil {
			continue
		}
		v.First = &Difference{ID: now.ID}
		switch {
		case !known:
			v.First.Detail = "it is not in the bundle"
		case records[i] == nil:
			v.First.Detail = fmt.Sprintf("here it is %s: %s", a.Steps[i].State, a.Steps[i].Cause)
		case len(was.Outputs) == 0:
			v.First.Detail = "it did not succeed in the bundled run"
		default:
			if v.First.Detail, err = b.explain(ctx, a.Store, was, records[i]); err != nil {
				return err
			}
		}
	}
	return nil
}

// explain names the first output that differs, and the bar if it holds bars.
func (b *Bundle) explain(ctx context.Context, store *artifact.Store, was step, now *artifact.Step) (string, error) {
	for _, name := range slices.Sorted(maps.Keys(now.Outputs)) {
		if now.Outputs[name].Digest == was.Outputs[name] {
			continue
		}
		var all marks
		text, _ := os.ReadFile(filepath.Join(b.dir, marksFile)) // A bundle without bars has none.
		where := ""
		if json.Unmarshal(text, &all) == nil && all[was.Outputs[name]] != nil {
			bars, err := readBars(ctx, store, now.Outputs[name])
			if err != nil {
				return "", err
			}
			where = locate(bars, all[was.Outputs[name]])
		}
		return cmp.Or(where, fmt.Sprintf("its output %s has changed", name)), nil
	}
	return "it gives fewer outputs", nil
}

// Write words the verdict, with the conclusion last.
func (v *Verdict) Write(b *strings.Builder) {
	var rows [][]string
	for _, c := range v.Tables {
		text := string(c.Outcome)
		switch c.Outcome {
		case Equal:
			text = fmt.Sprintf("equal within %g (at most %.1e apart)", v.Tolerance, c.Largest)
		case Different:
			text += ": " + c.Detail
		}
		rows = append(rows, []string{c.Name, text})
	}
	display.Columns(b, rows)
	b.WriteString("\n")
	for i, names := range [][]string{v.Altered, v.Replaced, v.Redrawn} {
		if len(names) > 0 {
			fmt.Fprintf(b, "%s: %s\n", []string{"Altered since it was bundled", "Other bytes in --data than were bundled", "Other results that differ"}[i], display.Some(names, 5))
		}
	}
	if v.First == nil {
		fmt.Fprintf(b, "All %d steps gave the bundled bytes.\n", v.Steps)
	} else {
		fmt.Fprintf(b, "%d of %d steps gave other bytes. The first is %s: %s.\n", v.StepsDiffer, v.Steps, v.First.ID, v.First.Detail)
	}
	switch v.Outcome {
	case Identical:
		b.WriteString("Verified: every table is identical.\n")
	case Equal:
		fmt.Fprintf(b, "Verified: every table is equal within a relative tolerance of %g.\n", v.Tolerance)
	}
}
