package activities

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/topogrid/topogrid/activities/internal/command"
	"github.com/topogrid/topogrid/activities/internal/quant"
	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/score"
	"github.com/topogrid/topogrid/pkg/signal"
)

// WithSignals returns [Study] as a program of the given name, with a function
// for each signal that a study marks `go: true`. Each must be a top-level
// function. Unless its source is given to [dag.Definition.Extend], it runs again
// after every new build of the program; the steps after it only if its values change.
func WithSignals(name string, funcs map[string]signal.Func) *dag.Definition[Plan] {
	return dag.Define(name, source, func(g dag.Scope, plan Plan) {
		plan.funcs = funcs
		wire(g, plan)
	})
}

// signalStages holds the stage that saves valuesOut for each kind of signal.
var signalStages = []dag.Stage{"align", "command", "func"}

// seriesStage saves each asset's series for a signal's cells, as [Score] does for a score's.
const seriesStage dag.Stage = "series"

// signals adds the user's signals, and their cells.
func (w *wiring) signals() {
	for at := range w.variants() {
		if !w.IsSignal(at.Variant) {
			continue
		}
		values := w.at(at).Add(w.signal(at))
		if assets := w.cellsOf(at); len(assets) > 0 {
			w.fits(at, w.at(at).Add(seriesStep{panelOut.Of(w.causalBars(at.panel(), 0)), valuesOut.Of(values), assets}))
		}
	}
}

// cellsOf returns the assets that have a cell for a variant.
func (w *wiring) cellsOf(at Place) []string {
	lacks := w.own("signals." + string(at.Variant)).Lacks[at.Quarter]
	return slices.DeleteFunc(slices.Clone(w.cellsIn(at.Quarter)), func(asset string) bool { return slices.Contains(lacks, asset) })
}

// signal returns the step that gives a signal's values on one panel.
func (w *wiring) signal(at Place) dag.Step {
	name := string(at.Variant)
	s := w.Signals[name]
	bars, check := panelOut.Of(w.causalBars(at, s.Warmup)), trial{Period: at.Quarter, Audit: !s.SkipAudit}
	switch {
	case s.Go:
		if w.plan.funcs[name] == nil {
			w.top.Fail(fmt.Errorf("signals.%s is a Go function that this program lacks; run the program that has it, which gives it to activities.WithSignals", name))
		}
		return funcStep{Bars: bars, Name: name, Func: w.plan.funcs[name], Calendar: w.Calendar, Trial: check}
	case len(s.Command) > 0:
		return commandStep{Bars: bars, Code: w.code("signals." + name), Command: commandOf(s.Step()), Format: formatOf(w.Study, at.Variant), Trial: check}
	}
	read := w.read(at.Variant)
	return alignStep{Bars: bars, Rows: rowsOut(at.Quarter).Of(read), Reading: readingOut.Of(read), Calendar: w.Calendar}
}

// read returns the step that reads a signal's file, and adds it if it is new.
func (w *wiring) read(v score.Variant) *dag.Node {
	g := w.top.At("Variant", string(v))
	if n := g.Find("read", g.Path()); n != nil {
		return n
	}
	step := readStep{Format: formatOf(w.Study, v), Periods: w.Quarters}
	for name, file := range w.code("signals." + string(v)) {
		step.Name, step.File = name, file
	}
	return g.Add(step)
}

// values returns the step that gave a signal's values on one panel, or nil for a built-in score.
func (w *wiring) values(at Place) (n *dag.Node) {
	for _, stage := range signalStages {
		n = cmp.Or(n, w.find(stage, at))
	}
	return n
}

func (w *wiring) own(key string) Own { return w.plan.Points[w.point].Own[key] }

// code returns the files of a signal or step.
func (w *wiring) code(key string) map[string]dag.Input[[]byte] {
	files := map[string]dag.Input[[]byte]{}
	for name, ref := range w.own(key).Files {
		files[name] = dag.File(ref)
	}
	return files
}

// profile returns the step that describes each variant of the study itself.
func (w *wiring) profile(tested dag.Input[[]conclusion]) profileStep {
	step := profileStep{
		Pooled: tested, Periods: w.Quarters, Calendar: w.Calendar, CostBps: w.Evidence.CostBps,
		Earnings: map[string]dag.Input[earnings]{}, Tallies: map[string]dag.Input[quant.Tally]{}, Origins: map[string]dag.Input[origin]{},
	}
	for at := range w.variants() {
		earn := w.find(earnStage, at)
		if step.Earnings[at.Path()] = earningsOut.Maybe(earn); w.IsSignal(at.Variant) {
			step.Tallies[at.Path()], step.Origins[at.Path()] = tallyOut.Maybe(earn), originOut.Maybe(w.values(at))
		}
	}
	return step
}

// analyses adds the user's own steps over the results.
func (w *wiring) analyses() {
	makers := map[string]dag.Stage{
		"cells.parquet": Models, "cells.csv": Models, "models.csv": Models, "signals.csv": Evidence, "probes.csv": Evidence,
		"ic.csv": profileStage, "quantiles.csv": profileStage, "pnl.csv": profileStage, "costs.csv": profileStage,
	}
	if w.Evidence.Enabled {
		makers["models.csv"] = Evidence
	}
	for _, name := range slices.Sorted(maps.Keys(w.Steps)) {
		step := analysisStep{Name: name, Tables: map[string]dag.Input[[]byte]{}, Code: w.code("steps." + name), Command: commandOf(w.Steps[name])}
		step.Command.Folder = true
		for file, stage := range makers {
			if command.Uses(step.Command.Args, placeholderOf(file)) {
				step.Tables[file] = dag.Result(file).Of(w.find(stage, Place{}))
			}
		}
		w.top.Add(step)
	}
}
