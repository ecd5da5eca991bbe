package activities

import (
	"embed"
	"strconv"

	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/study"
)

//go:embed *.go internal/*/*.go
var source embed.FS

// Study is the study as a program for the engine.
var Study = dag.Define("study", source, wire)

// wire adds the study, each point of its sweep, and the report.
func wire(g dag.Scope, plan Plan) {
	if len(plan.Points) == 0 {
		g.Fail(errNoPoints)
		return
	}
	main := newWiring(g, plan, 0)
	main.grid()
	main.diagnostics()
	main.analyses()
	report := main.report() // before the sweep's steps lie beneath the root too
	if len(plan.Points) > 1 {
		sweep := sweepStep{Findings: map[string]dag.Input[Findings]{}}
		for _, axis := range main.Sweep {
			sweep.Keys = append(sweep.Keys, axis.Key)
		}
		for i := 1; i < len(plan.Points); i++ {
			sweep.Values = append(sweep.Values, plan.Points[i].Values)
			sweep.Findings[strconv.Itoa(i)] = findingsOut.Maybe(newWiring(g, plan, i).grid())
		}
		report.Sweep = sweepOut.Maybe(g.Add(sweep))
	}
	g.Add(report)
}

// grid is the paper's Figure 1. It returns the step with the last word on it.
func (w *wiring) grid() *dag.Node {
	w.ingest()
	for _, q := range w.Quarters {
		if len(w.builtIn()) == 0 {
			break
		}
		at := Place{Quarter: q}
		filled := w.at(at).Add(w.impute(q)) // section 3.1
		for _, at.Timeframe = range w.Timeframes {
			panel := w.at(at)
			bars := panelOut.Of(panel.Add(barsStep{panelOut.Of(filled), at.Timeframe, w.In(q).CoverOrder()}))
			shape := shapeOut.Of(panel.Add(topologyStep{bars, w.Topology})) // eqs. 2 to 4
			for _, v := range w.builtIn() {
				variant := at.with(v)
				w.fits(variant, w.at(variant).Add(w.score(variant, bars, shape))) // eqs. 5 to 9
			}
		}
	}
	w.signals()
	models := w.top.Add(w.models()) // eqs. 10 and 11
	if w.Evidence.Enabled {
		return w.evidence(models)
	}
	return models
}

// evidence adds each cell's placebo, each score's forecast of the next quarter,
// and the step that weighs them.
func (w *wiring) evidence(models *dag.Node) *dag.Node {
	for at := range w.variants() {
		if w.IsSignal(at.Variant) || w.Fits == study.Off {
			continue
		}
		scores := w.find(Score, at)
		for _, asset := range w.cellsIn(at.Quarter) {
			cell := at.of(asset)
			w.at(cell).Add(placeboStep{
				Scores: scoresOut(asset).Of(scores), Fit: fitOut.Of(w.find(Fit, cell)), Seed: w.Seed, Replicates: w.Evidence.Replicates,
			})
		}
		if next := at.Quarter.Next(); w.has(next) {
			w.at(at).Add(forecastStep{
				Bars: panelOut.Of(w.find(Bars, at.panel())), Radius: radiusOut.Of(w.find(Topology, at.panel())), Model: modelOut.Of(scores),
				Fits: fitOut.Gather(w.at(at), Fit), Next: panelOut.Of(w.causal(next)),
				Variant: at.Variant, Topology: w.Topology, CostBps: w.Evidence.CostBps,
			})
		}
	}
	return w.top.Add(evidenceStep{
		Cells: cellsOut.Of(models), Findings: findingsOut.Of(models),
		Placebos: placeboOut.Gather(w.top, Placebo), Forecasts: forecastOut.Gather(w.top, Forecast),
	})
}

// diagnostics adds the tests of each panel's series, and the step that joins them.
func (w *wiring) diagnostics() {
	if len(w.builtIn()) == 0 {
		return
	}
	var order []string
	for at := range w.panels() {
		order = append(order, at.Path())
		w.at(at).Add(diagnoseStep{panelOut.Of(w.find(Bars, at)), shapeOut.Of(w.find(Topology, at)), at.Quarter, at.Timeframe})
	}
	w.top.Add(diagnosticsStep{diagnosesOut.Gather(w.top, Diagnose), order})
}
