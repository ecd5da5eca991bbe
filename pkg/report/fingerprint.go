package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/topogrid/topogrid/pkg/evidence/verdict"
	"github.com/topogrid/topogrid/pkg/factorial"
	"github.com/topogrid/topogrid/pkg/fofr"
)

// measures are in the order of factorial.Tables.Models, with the paper's first.
var measures = factorial.Measures()

const paperMeasures = 6

func measureLabel(m factorial.Measure) string { return strings.TrimSpace(m.Title + " " + m.Symbol) }

// A fingerprint sets the run's measures beside the paper's, a flat surface's
// and the placebo's.
type fingerprint struct {
	dotPlot
	HasPlacebo bool
	// Reading says what the comparison shows.
	Reading string
	// RawU describes U before it is capped.
	RawU string
}

func newFingerprint(judged []Cell, placebo *verdict.Placebo) fingerprint {
	run := factorial.Summarise(each(judged, func(c Cell) factorial.Cell { return c.Cell }))
	flat := flatFingerprint(judged)
	f := fingerprint{HasPlacebo: placebo != nil}
	f.axis = axis{0, 1, []tick{{0, "0"}, {0.25, ""}, {0.5, "0.5"}, {0.75, ""}, {1, "1"}}}
	for _, m := range measures {
		row := dotRow{Label: measureLabel(m), Gloss: m.Meaning, Value: m.In(run), Paper: m.In(factorial.Paper()), Flat: m.In(flat)}
		if placebo != nil {
			if i := slices.IndexFunc(placebo.Measures, func(r verdict.Range) bool { return r.Name == m.Name }); i >= 0 {
				r := &placebo.Measures[i]
				row.Low, row.High, row.P = &r.Low, &r.High, &r.P
			}
		}
		f.Rows = append(f.Rows, row)
	}
	f.Reading = f.reading()
	if run.UMedian != nil {
		f.RawU = fmt.Sprintf("U is capped at 1, as the paper’s transform needs. Uncapped, it exceeds 1 in %s of the cells and has a median of %s.",
			percent(*run.UAboveOne), twoDecimals(*run.UMedian))
	}
	return f
}

// flatFingerprint is that of the same cells if every surface were constant.
func flatFingerprint(cells []Cell) factorial.Fingerprint {
	bySize := map[[2]int]fofr.Measures{}
	return factorial.Summarise(each(cells, func(c Cell) factorial.Cell {
		m, ok := bySize[[2]int{c.W, c.H}]
		if !ok {
			m = fofr.FlatMeasures(c.W, c.H)
			bySize[[2]int{c.W, c.H}] = m
		}
		c.SetMeasures(m)
		return c.Cell
	}))
}

func (f fingerprint) reading() string {
	compared := where(f.Rows, func(r dotRow) bool { return r.Low != nil })
	outside := len(where(compared, dotRow.Outside))
	switch {
	case len(compared) == 0:
		return "A surface fitted to noise has a shape too, so these figures alone are no sign of a link."
	case outside == 0:
		return "Every measure lies within the placebo range: markets with no link give the same shape."
	}
	return fmt.Sprintf("Outside the placebo range: %d of %d measures. With no link, each has up to a 5%% chance of that.", outside, len(compared))
}

func (f fingerprint) table() *table {
	t := &table{
		Name: "fingerprint", Caption: "Grand means of the measures of the coefficient surface",
		Head: []string{"Measure", "This study", "Ozimek", "Flat surface"},
	}
	if f.HasPlacebo {
		t.Head = append(t.Head, "Placebo low", "Placebo high", "p")
	}
	for _, r := range f.Rows {
		fields := each([]*float64{r.Value, r.Paper, r.Flat, r.Low, r.High}, func(v *float64) string { return optional(v, twoDecimals) })
		t.add(slices.Concat(plain(r.Label), plain(fields...), []entry{tested(r.P)})[:len(t.Head)])
	}
	t.explain(f.Reading)
	if f.RawU != "" {
		t.explain(f.RawU)
	}
	return t
}
