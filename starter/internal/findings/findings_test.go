package findings

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/evidence/verdict"
	"github.com/topogrid/topogrid/pkg/factorial"
	"github.com/topogrid/topogrid/pkg/pooled"
)

// wantLines checks that write gives these lines in this order, whatever their spacing.
func wantLines(t *testing.T, write func(*strings.Builder), want ...string) {
	t.Helper()
	var b strings.Builder
	write(&b)
	for line := range strings.Lines(b.String()) {
		if len(want) > 0 && strings.Join(strings.Fields(line), " ") == want[0] {
			want = want[1:]
		}
	}
	if len(want) > 0 {
		t.Errorf("no line %q in its place in\n%s", want[0], &b)
	}
}

func TestTheVerdictOfManySignalsShowsTheStrongest(t *testing.T) {
	e := &verdict.Evidence{Verdict: verdict.Verdict{Code: verdict.Predictive, Text: "s1 predicts returns."}}
	e.Signals = []verdict.Signal{{Name: "empty", Code: verdict.NotTested}}
	for i := 9; i > 0; i-- {
		best := &pooled.Row{Timeframe: "1d", PFamily: float64(i-1) / 10, RuledOut: 0.0012, Best: pooled.Probe{Hold: i}}
		e.Signals = append(e.Signals, verdict.Signal{Name: fmt.Sprint("s", i), Code: verdict.NoEvidence, Baseline: i == 2, Best: best})
	}
	e.Signals[9].Code, e.Signals[9].Text = verdict.Predictive, "s1 predicts returns. It survives costs."
	wantLines(t, func(b *strings.Builder) { Verdict(b, e) },
		"Verdict: s1 predicts returns.",
		"s1 predictive <0.001 more than 12 bp over 1 day",
		"s2 (baseline) no_evidence 0.100 more than 12 bp over 2 days",
		"s8 no_evidence 0.700 more than 12 bp over 8 days",
		"and 2 more in signals.csv",
		"It survives costs.")
}

func TestModelsMarkWhatCannotBeTrusted(t *testing.T) {
	tables := &factorial.Tables{Models: []factorial.Model{
		{Measure: factorial.MeasureDelta, N: 12, Rows: []factorial.Row{{Term: "quarter", P: new(0.0004), PPlacebo: new(0.25)}}},
		{Measure: factorial.MeasureCrossing, N: 12, Rows: []factorial.Row{{Term: "quarter", P: new(0.5), Unreliable: true}}},
		{Measure: factorial.MeasureHStar, Rows: []factorial.Row{{Term: "quarter"}}, Notes: []string{"no tests"}},
	}}
	wantLines(t, func(b *strings.Builder) { Models(b, tables) },
		"δ(H/4) crossing h*/H", "cells 12 12 0", "quarter <0.001 (0.500) –", "by placebo 0.250 – –",
		"Rely on those by placebo, which allow for that.", "h*/H: no tests")
}

func TestTheGridMarksFewAssetsAndCountsMany(t *testing.T) {
	grid := func(states ...dag.State) func(*strings.Builder) {
		m := new(activities.Manifest)
		for i, state := range states {
			e := activities.Entry{State: state, Place: activities.Place{Quarter: 2025 * 4, Timeframe: 60, Variant: "II", Asset: fmt.Sprint("A", i)}}
			e.Stage = activities.Fit
			m.Steps = append(m.Steps, e)
		}
		return func(b *strings.Builder) { Grid(b, m) }
	}
	five := []dag.State{dag.Computed, dag.Cached, dag.Failed, dag.Skipped, dag.Pending}
	wantLines(t, grid(five...), "II", "2025Q1/60m #=Xx.", "in the order A0 A1 A2 A3 A4")
	wantLines(t, grid(slices.Repeat(five, 5)...), "2025Q1/60m 10/25, 10 failed")
}
