package activities

import (
	"fmt"
	"slices"

	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/evidence"
	"github.com/topogrid/topogrid/pkg/fofr"
	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/barfile"
	"github.com/topogrid/topogrid/pkg/score"
	"github.com/topogrid/topogrid/pkg/study"
)

// newGraph wires a plan's steps together:
//
//	file ─ ingest ─ impute ─ bars ─ topology ─ score ─ fit ─ models ─ report
//	          │                         └ diagnose │     │      │
//	          │                                 placebo ─┼─ evidence ─ sweep
//	          └ causal ───────────────────────────── forecast ┘
func newGraph(plan *Plan) (*graph, error) {
	g := emptyGraph(plan)
	main, err := g.addStudy(g.root, plan.Points[0])
	if err != nil {
		return nil, err
	}
	main.addDiagnostics()
	if len(plan.Points) > 1 {
		sweep := sweepStep{Findings: map[string]dag.Input[Findings]{}}
		for _, axis := range plan.Points[0].Study.Sweep {
			sweep.Keys = append(sweep.Keys, axis.Key)
		}
		for i, p := range plan.Points[1:] {
			point, err := g.addStudy(g.branch(g.root, PointLevel, Place{Point: i + 1}), p)
			if err != nil {
				return nil, err
			}
			sweep.Values = append(sweep.Values, p.Values)
			sweep.Findings[fmt.Sprint(i+1)] = findingsOut.Maybe(point.findings)
		}
		g.add(g.root, Sweep, Place{}, sweep)
	}
	main.addReport()
	return g, nil
}

// wiring adds the steps of one study, or of one point of a sweep.
type wiring struct {
	*graph
	study.Study
	top            *scope
	sessionMinutes int
	ingest         map[string]*dag.Node // by asset
	models         modelsStep
	evidence       evidenceStep
	findings       *dag.Node // the last word on the study
}

func (g *graph) addStudy(top *scope, p Point) (*wiring, error) {
	cal, err := market.NewCalendar(p.Study.Calendar)
	if err != nil {
		return nil, err
	}
	w := &wiring{graph: g, Study: p.Study, top: top, sessionMinutes: cal.SessionMinutes(), ingest: map[string]*dag.Node{}}
	w.models = modelsStep{
		Grid:      grid{w.Quarters, w.Timeframes, w.GridVariants(), w.Assets},
		Baselines: w.Models.IncludeBaselines,
		Fits:      map[string]dag.Input[fofr.Result]{},
	}
	for _, v := range w.GridVariants() {
		if v.Baseline() {
			w.models.BaselineVariants = append(w.models.BaselineVariants, v)
		}
	}
	w.evidence = evidenceStep{
		Placebos:  map[string]dag.Input[evidence.PlaceboResult]{},
		Forecasts: map[string]dag.Input[forecasts]{},
	}
	for _, unit := range p.Units {
		w.addIngest(unit)
	}
	for _, q := range w.Quarters {
		w.addQuarter(q)
	}
	w.findings = g.add(top, Models, top.Place, w.models)
	if w.Evidence.Enabled {
		w.evidence.Cells, w.evidence.Findings = cellsOut.Of(w.findings), findingsOut.Of(w.findings)
		w.findings = g.add(top, Evidence, top.Place, w.evidence)
	}
	return w, nil
}

func (w *wiring) addIngest(unit Unit) {
	step := ingestStep{Input: w.Input, Calendar: w.Calendar, Files: map[string]dag.Input[[]byte]{}, Sources: map[string]barfile.Source{}}
	for _, f := range unit.Files {
		label := f.Source.Name
		for n := 2; step.Sources[label] != (barfile.Source{}); n++ {
			label = fmt.Sprintf("%s (%d)", f.Source.Name, n)
		}
		step.Files[label], step.Sources[label] = dag.File(f.Ref), f.Source
	}
	node := w.add(w.top, Ingest, Place{Point: w.top.Point, Asset: unit.Name}, step)
	for _, asset := range unit.Assets {
		w.ingest[asset] = node
	}
}

func (w *wiring) addImpute(stage dag.Stage, q market.Quarter) *dag.Node {
	step := imputeStep{Quarter: q, Calendar: w.Calendar, Impute: w.Impute, Causal: stage == Causal, Bars: map[string]dag.Input[series]{}}
	for _, asset := range w.Assets {
		step.Bars[asset] = quarterOut(asset, q).Of(w.ingest[asset])
	}
	return w.add(w.top, stage, Place{Point: w.top.Point, Quarter: q}, step)
}

func (w *wiring) addQuarter(q market.Quarter) {
	imputed := w.addImpute(Impute, q)
	var next *dag.Node
	if w.Evidence.Enabled && slices.Contains(w.Quarters, q.Next()) {
		next = w.addImpute(Causal, q.Next())
	}
	for _, tf := range w.Timeframes {
		in := w.branch(w.top, PanelLevel, Place{Point: w.top.Point, Quarter: q, Timeframe: tf})
		bars := w.add(in, Bars, in.Place, barsStep{Imputed: panelOut.Of(imputed), Timeframe: tf, Assets: w.CoverOrder()})
		shape := w.add(in, Topology, in.Place, topologyStep{Bars: panelOut.Of(bars), Topology: w.Topology})
		for _, v := range w.GridVariants() {
			w.addVariant(in, v, bars, shape, next)
		}
	}
}

// addVariant adds a score and its cells. next is the following quarter without
// look-ahead, or nil if there is nothing to forecast.
func (w *wiring) addVariant(parent *scope, v score.Variant, bars, shape, next *dag.Node) {
	at := parent.Place
	at.Variant = v
	in := w.branch(parent, VariantLevel, at)
	step := scoreStep{Bars: panelOut.Of(bars), Topology: shapeOut.Of(shape), Variant: v}
	if !v.Baseline() {
		step.VAE, step.Seed, step.Identity = &w.VAE, w.Seed, cellPath(at.Quarter, at.Timeframe, v, "")
	}
	scores := w.add(in, Score, at, step)

	forecast := forecastStep{
		Next: panelOut.Of(next), Radius: radiusOut.Of(shape), Model: modelOut.Of(scores), Bars: panelOut.Of(bars),
		Topology: w.Topology, CostBps: w.Evidence.CostBps, Fits: map[string]dag.Input[fofr.Result]{},
	}
	for _, asset := range w.Assets {
		cell, name := at, cellPath(at.Quarter, at.Timeframe, v, asset)
		cell.Asset = asset
		fitted := fitStep{Scores: scoresOut(asset).Of(scores), FoFR: w.FoFR, Timeframe: at.Timeframe, SessionMinutes: w.sessionMinutes}
		fit := w.add(in, Fit, cell, fitted)
		w.models.Fits[name], forecast.Fits[asset] = fitOut.Maybe(fit), fitOut.Maybe(fit)
		if w.Evidence.Enabled {
			placebo := placeboStep{Scores: fitted.Scores, Fit: fitOut.Of(fit), Seed: w.Seed, Replicates: w.Evidence.Replicates}
			w.evidence.Placebos[name] = placeboOut.Maybe(w.add(in, Placebo, cell, placebo))
		}
	}
	if next != nil {
		w.evidence.Forecasts[cellPath(at.Quarter, at.Timeframe, v, "")] = forecastOut.Maybe(w.add(in, Forecast, at, forecast))
	}
}

func (w *wiring) addDiagnostics() {
	all := diagnosticsStep{Panels: map[string]dag.Input[[]diagnosis]{}}
	for _, in := range w.top.branches {
		step := diagnoseStep{
			Bars: panelOut.Of(w.find(Bars, in.Place)), Topology: shapeOut.Of(w.find(Topology, in.Place)),
			Quarter: in.Quarter, Timeframe: in.Timeframe,
		}
		all.Order = append(all.Order, in.Path())
		all.Panels[in.Path()] = diagnosesOut.Maybe(w.add(in, Diagnose, in.Place, step))
	}
	w.add(w.top, Diagnose, Place{}, all)
}
