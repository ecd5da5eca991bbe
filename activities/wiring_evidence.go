package activities

import (
	"slices"

	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/score"
	"github.com/topogrid/topogrid/pkg/study"
)

// earnings adds what each variant's probes earn on each panel.
func (w *wiring) earnings() {
	for at := range w.variants() {
		var probes probing
		probes.Window, probes.Horizon = w.FoFR.Bars(w.calendar.MinutesIn(at.Quarter), int(at.Timeframe))
		if w.Fits == study.Off || w.point > 0 {
			probes.Window = 0
		}
		bars := panelOut.Of(w.causalBars(at.panel(), 0))
		if w.IsSignal(at.Variant) {
			w.at(at).Add(earnStep{bars, valuesOut.Of(w.values(at)), probes})
			continue
		}
		w.at(at).Add(earnScoreStep{
			Bars: bars, Radius: radiusOut.Of(w.find(Topology, at.panel())), Model: modelOut.Of(w.find(Score, at)),
			Assets: w.In(at.Quarter).CoverOrder(), Variant: at.Variant, Topology: w.Topology, Probes: probes, Series: w.checksCells(),
		})
	}
}

func (w *wiring) checksCells() bool { return w.Evidence.Enabled && w.Fits != study.Off }

// checks adds each cell's placebo, and each score's forecast of the next period.
// A user's signal has neither: a change of the returns' sign may change it.
func (w *wiring) checks() {
	modelled := w.modelled()
	for at := range w.variants() {
		if !w.checksCells() || w.IsSignal(at.Variant) {
			continue
		}
		for _, asset := range w.cellsIn(at.Quarter) {
			cell := at.of(asset)
			w.at(cell).Add(placeboStep{
				Scores: scoresOut(asset).Of(w.find(earnStage, at)), Fit: fitOut.Of(w.find(Fit, cell)),
				Seed: w.Seed, Replicates: w.Evidence.Replicates, Measures: slices.Contains(modelled, at.Variant),
			})
		}
		if next := at.Quarter.Next(); w.has(next) {
			w.at(at).Add(forecastStep{
				Bars: panelOut.Of(w.find(Bars, at.panel())), Radius: radiusOut.Of(w.find(Topology, at.panel())), Model: modelOut.Of(w.find(Score, at)),
				Fits: fitOut.Gather(w.at(at), Fit), Next: panelOut.Of(w.causal(next)),
				Variant: at.Variant, Topology: w.Topology, CostBps: w.Evidence.CostBps,
			})
		}
	}
}

// evidence returns the step that weighs the checks which have been added.
func (w *wiring) evidence() evidenceStep {
	models := w.find(Models, Place{})
	return evidenceStep{
		Cells: cellsOut.Of(models), Findings: findingsOut.Of(models), Imputations: imputationOut.Gather(w.top, Impute),
		Placebos: placeboOut.Gather(w.top, Placebo), Forecasts: forecastOut.Gather(w.top, Forecast),
		Checks: w.Evidence.Enabled, CostBps: w.Evidence.CostBps, Scores: w.builtIn(), Modelled: w.modelled(),
	}
}

func (w *wiring) baselines() []score.Variant {
	return slices.DeleteFunc(w.GridVariants(), func(v score.Variant) bool { return !v.Baseline() })
}

// modelled returns the variants of Tables 7 and 8.
func (w *wiring) modelled() []score.Variant {
	if rest := slices.DeleteFunc(w.GridVariants(), score.Variant.Baseline); len(rest) > 0 && !w.Models.IncludeBaselines {
		return rest
	}
	return w.GridVariants()
}

// pooledTest returns the one test of all the points, which must have been added.
func pooledTest(g dag.Scope, points []*wiring) pooledStep {
	step := pooledStep{Earnings: earningsOut.Gather(g, earnStage), Seed: points[0].Seed}
	for _, w := range points {
		step.Points = append(step.Points, tried{w.Quarters, w.Timeframes, w.GridVariants(), w.baselines(), w.Evidence.CostBps})
	}
	return step
}
