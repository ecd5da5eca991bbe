// Package lineage explains runs from their records: where a cell came from, why
// a step would run again, and how two runs differ.
package lineage

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/starter/internal/display"
)

// A Change is a step with the reasons why it is not as it was.
type Change struct {
	dag.ID
	Reasons []string `json:"reasons"`
}

// index finds a run's steps by ID.
type index struct {
	dag.Archive
	byID map[dag.ID]dag.Entry
}

func newIndex(a dag.Archive) index {
	x := index{a, make(map[dag.ID]dag.Entry, len(a.Steps))}
	for _, e := range a.Steps {
		x.byID[e.ID] = e
	}
	return x
}

// record returns what is known of a step, or nil: a failed one has only its recipe.
func record(ctx context.Context, a dag.Archive, e dag.Entry) (*artifact.Step, error) {
	if e.Recipe != nil {
		return &artifact.Step{Key: e.Key, Recipe: *e.Recipe}, nil
	}
	step, err := a.Record(ctx, e)
	if errors.Is(err, dag.ErrNoStep) || artifact.Lost(err) {
		return nil, nil
	}
	return step, err
}

// writeReasons lists the reasons of one stage's changes, each with its steps.
func writeReasons(b *strings.Builder, stage dag.Stage, changes []Change) {
	const shown = 6
	var reasons []string
	paths := map[string][]string{}
	for _, c := range changes {
		if c.Stage != stage {
			continue
		}
		for _, reason := range fold(c.Reasons) {
			if paths[reason] == nil {
				reasons = append(reasons, reason)
			}
			paths[reason] = append(paths[reason], c.Path)
		}
	}
	// Settings and code explain more than the inputs that follow from them.
	follows := func(reason string) int {
		if strings.HasPrefix(reason, "input ") {
			return 1
		}
		return 0
	}
	slices.SortStableFunc(reasons, func(a, b string) int { return follows(a) - follows(b) })
	for _, reason := range reasons[:min(len(reasons), shown)] {
		switch at := paths[reason]; {
		case at[0] == "" && len(at) == 1:
		case len(at) <= 2:
			reason += " (" + strings.Join(at, ", ") + ")"
		default:
			reason += fmt.Sprintf(" (%s and %d more)", at[0], len(at)-1)
		}
		display.Paragraph(b, "    ", reason)
	}
	if len(reasons) > shown {
		fmt.Fprintf(b, "    and %d more; --json has them all\n", len(reasons)-shown)
	}
}

// fold counts a fan-in's many reasons that differ only in the input's label, as
// "input fit 2025Q3/15m/II/NVDA changed" does from its siblings.
func fold(reasons []string) []string {
	alike := func(reason string) string { return labelledInput.ReplaceAllString(reason, "$1 $2") }
	counts := map[string]int{}
	for _, reason := range reasons {
		counts[alike(reason)]++
	}
	var folded []string
	for _, reason := range reasons {
		switch n := counts[alike(reason)]; {
		case n > 3:
			folded, counts[alike(reason)] = append(folded, fmt.Sprintf("%s, %d times", alike(reason), n)), 0
		case n > 0:
			folded = append(folded, reason)
		}
	}
	return folded
}

var labelledInput = regexp.MustCompile(`^(input \S+) .+? (changed|is new|is gone)$`)
