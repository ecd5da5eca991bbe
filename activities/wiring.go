package activities

import (
	"errors"
	"iter"
	"slices"

	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/score"
	"github.com/topogrid/topogrid/pkg/study"
)

// wiring adds the steps of one study, or of one point of a sweep. Its methods
// here find places, and fill in the steps that take more than a line.
type wiring struct {
	study.Study
	plan     Plan
	point    int
	top      dag.Scope
	calendar *market.Calendar
	ingested map[string]ingested // by asset
}

var errNoPoints = errors.New("the plan holds no study")

func newWiring(g dag.Scope, plan Plan, point int) *wiring {
	w := &wiring{Study: plan.Points[point].Study, plan: plan, point: point, top: g, ingested: map[string]ingested{}}
	if point > 0 {
		w.top = g.At("Sweep", Place{Point: point}.Path()).Workflow("SweepPoint")
	}
	var err error
	if w.calendar, err = market.NewCalendar(w.Calendar); err != nil {
		g.Fail(err)
		w.Quarters = nil // No period can be wired.
	}
	return w
}

// at returns the scope of a place. Each panel and each variant has a workflow.
func (w *wiring) at(p Place) dag.Scope {
	g := w.top
	if p.Quarter != 0 {
		g = g.At("Quarter", p.Quarter.String())
	}
	if p.Timeframe != 0 {
		g = g.At("Timeframe", p.Timeframe.String()).Workflow("Panel")
	}
	if p.Variant != "" {
		g = g.At("Variant", string(p.Variant)).Workflow("Variant")
	}
	if p.Asset != "" {
		g = g.At("Asset", p.Asset)
	}
	return g
}

// find returns a step of this study that was added earlier, or nil.
func (w *wiring) find(stage dag.Stage, at Place) *dag.Node {
	at.Point = w.point
	return w.top.Find(stage, at.Path())
}

func (w *wiring) has(q market.Quarter) bool { return slices.Contains(w.Quarters, q) }

// panels yields each quarter × timeframe.
func (w *wiring) panels() iter.Seq[Place] {
	return func(yield func(Place) bool) {
		for _, q := range w.Quarters {
			for _, tf := range w.Timeframes {
				if !yield(Place{Quarter: q, Timeframe: tf}) {
					return
				}
			}
		}
	}
}

// builtIn returns the variants that are scores of ours, and not the user's signals.
func (w *wiring) builtIn() []score.Variant { return slices.DeleteFunc(w.GridVariants(), w.IsSignal) }

// variants yields each quarter × timeframe × variant.
func (w *wiring) variants() iter.Seq[Place] {
	return func(yield func(Place) bool) {
		for at := range w.panels() {
			for _, v := range w.GridVariants() {
				if !yield(at.with(v)) {
					return
				}
			}
		}
	}
}

func (w *wiring) score(at Place, bars dag.Input[panel], shape dag.Input[shape]) scoreStep {
	step := scoreStep{Bars: bars, Topology: shape, Settings: w.Topology, Variant: at.Variant}
	if !at.Variant.Baseline() {
		step.VAE, step.Seed, step.Identity = &w.VAE, w.Seed, at.Path()
	}
	return step
}

// fits adds a variant's cells. scores is a step that saves each asset's series.
func (w *wiring) fits(at Place, scores *dag.Node) {
	add, variant := dag.Scope.Cell, w.at(at)
	if w.point > 0 { // A run's cells are those of the study itself.
		add = dag.Scope.Add
	}
	minutes := w.calendar.MinutesIn(at.Quarter)
	for _, asset := range w.cellsOf(at) {
		add(variant.At("Asset", asset), fitStep{Scores: scoresOut(asset).Of(scores), FoFR: w.FoFR, Timeframe: at.Timeframe, SessionMinutes: minutes})
	}
}

func (w *wiring) models() modelsStep {
	return modelsStep{
		Fits: figuresOut.Gather(w.top, Fit), Grid: grid{w.Quarters, w.Timeframes, w.GridVariants(), w.Assets},
		BaselineVariants: w.baselines(), Baselines: w.Models.IncludeBaselines,
	}
}
