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

// wire adds the study and each point of its sweep, the one test of them all, and the report.
func wire(g dag.Scope, plan Plan) {
	if len(plan.Points) == 0 {
		g.Fail(errNoPoints)
		return
	}
	main := newWiring(g, plan, 0)
	main.grid()
	main.diagnostics()
	evidence, report := main.evidence(), main.report() // before the sweep's steps lie beneath the root too

	points, sweep := []*wiring{main}, sweepStep{Findings: map[string]dag.Input[Findings]{}}
	for i := 1; i < len(plan.Points); i++ {
		w := newWiring(g, plan, i)
		last := w.grid()
		if w.Evidence.Enabled {
			last = w.top.Add(w.evidence())
		}
		points, sweep.Values = append(points, w), append(sweep.Values, plan.Points[i].Values)
		sweep.Findings[strconv.Itoa(i)] = findingsOut.Maybe(last)
	}

	evidence.Pooled = conclusionsOut.Of(g.Add(pooledTest(g, points)))
	report.Evidence = findingsOut.Maybe(g.Add(evidence))
	if len(points) > 1 {
		sweep.Pooled, sweep.Keys = evidence.Pooled, each(main.Sweep, func(axis study.Axis) string { return axis.Key })
		report.Sweep = sweepOut.Maybe(g.Add(sweep))
	}
	report.Profiles = profilesOut.Maybe(g.Add(main.profile(evidence.Pooled)))
	main.analyses()
	g.Add(report)
}

// grid is the paper's Figure 1. It returns the step of the mixed models.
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
	w.earnings()
	w.checks()
	return w.top.Add(w.models()) // eqs. 10 and 11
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
