package findings

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/evidence/verdict"
	"github.com/topogrid/topogrid/pkg/factorial"
	"github.com/topogrid/topogrid/starter/internal/display"
)

// Results compare what two runs found.
type Results struct {
	Fingerprints [2]factorial.Fingerprint `json:"fingerprints"`
	Verdicts     [2]verdict.Code          `json:"verdicts"`
	// Shared counts the cells of both runs, Differ those whose row differs, and
	// Flipped those whose p_robust crosses 0.05.
	Shared  int `json:"cells_shared"`
	Differ  int `json:"cells_differ"`
	Flipped int `json:"cells_flipped"`
	// Largest is the cell whose p_robust moved most.
	Largest *Move `json:"largest_move,omitempty"`
}

// A Move is a cell's p_robust in the two runs.
type Move struct {
	Cell    string     `json:"cell"`
	PRobust [2]float64 `json:"p_robust"`
}

// Compare returns nil unless both runs reached their models.
func Compare(ctx context.Context, runs [2]activities.Archive) (*Results, error) {
	r := new(Results)
	var rows [2][]activities.Cell
	for i, run := range runs {
		found, err := run.Findings(ctx)
		if errors.Is(err, activities.ErrNoStep) {
			return nil, nil
		} else if err != nil {
			return nil, err
		}
		r.Fingerprints[i], r.Verdicts[i] = found.Tables.Fingerprint, found.Evidence.Verdict.Code
		if rows[i], err = run.CellRows(ctx); err != nil {
			return nil, err
		}
	}
	first := map[string]activities.Cell{}
	for _, c := range rows[0] {
		first[c.Path()] = c
	}
	largest := 0.0
	for _, after := range rows[1] {
		before, shared := first[after.Path()]
		if !shared {
			continue
		}
		if r.Shared++; before != after {
			r.Differ++
		}
		if before.Error != "" || after.Error != "" {
			continue
		}
		if (before.PRobust < 0.05) != (after.PRobust < 0.05) {
			r.Flipped++
		}
		if move := math.Abs(after.PRobust - before.PRobust); move > largest {
			largest, r.Largest = move, &Move{after.Path(), [2]float64{before.PRobust, after.PRobust}}
		}
	}
	return r, nil
}

// Write words the comparison, which may be nil.
func (r *Results) Write(b *strings.Builder) {
	if r == nil {
		b.WriteString("\nOne of the runs has not reached its models, so there are no results to compare.\n")
		return
	}
	fmt.Fprintf(b, "\n%d of the %d cells that both runs have differ.\n", r.Differ, r.Shared)
	if r.Largest != nil {
		fmt.Fprintf(b, "p_robust crosses 0.05 in %d, and moves most in %s: %.3g → %.3g.\n", r.Flipped, r.Largest.Cell, r.Largest.PRobust[0], r.Largest.PRobust[1])
	}
	rows := [][]string{{"", "first", "second"}}
	for _, m := range factorial.Measures() {
		rows = append(rows, []string{m.Label, Show(m, m.In(r.Fingerprints[0])), Show(m, m.In(r.Fingerprints[1]))})
	}
	b.WriteString("\n")
	display.Columns(b, append(rows, []string{"verdict", string(r.Verdicts[0]), string(r.Verdicts[1])}))
}
