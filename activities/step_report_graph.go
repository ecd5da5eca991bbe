package activities

import (
	"cmp"

	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/report"
	"github.com/topogrid/topogrid/pkg/signal"
)

// report returns the last step of a run, which reads from all the others.
func (w *wiring) report() reportStep {
	g, models := w.top, w.find(Models, Place{})
	filled := Impute
	if len(w.builtIn()) == 0 {
		filled = Causal
	}
	step := reportStep{
		Study: w.Study, Synthetic: w.plan.Synthetic, Notes: w.plan.Notes,
		Cells: cellsOut.Of(models), Models: findingsOut.Of(models),
		Imputed: panelOut.Gather(g, filled), Imputations: imputationOut.Gather(g, filled), Extents: extentOut.Gather(g, filled),
		Bars: panelOut.Gather(g, Bars), Topology: shapeOut.Gather(g, Topology),
		Networks: modelOut.Gather(g, Score), Fits: fitOut.Gather(g, Fit),
		Ingested: map[string]dag.Input[series]{}, Scores: map[string]dag.Input[scored]{}, Values: map[string]dag.Input[signal.Table]{},
	}
	if n := w.find(Diagnose, Place{}); n != nil {
		step.Diagnoses = diagnosesOut.Maybe(n)
	}
	for _, unit := range w.plan.Points[0].Units {
		step.Units = append(step.Units, report.Unit{Assets: unit.Assets, Files: each(unit.Files, func(f File) report.DataFile {
			return report.DataFile{Name: f.Source.Name, Digest: f.Ref.Digest.Short()}
		})})
	}
	for _, q := range w.Quarters {
		for _, asset := range w.cellsIn(q) {
			step.Ingested[q.String()+"/"+asset] = periodOut(q).Maybe(w.ingested[asset].step)
		}
	}
	for at := range w.variants() {
		if n := w.values(at); n != nil {
			step.Values[at.Path()] = valuesOut.Maybe(n)
		}
		scores := cmp.Or(w.find(Score, at), w.find(seriesStage, at))
		for _, asset := range w.cellsOf(at) {
			step.Scores[at.of(asset).Path()] = scoresOut(asset).Maybe(scores)
		}
	}
	return step
}
