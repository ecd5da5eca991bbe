package activities

import (
	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/report"
	"github.com/topogrid/topogrid/pkg/score"
)

// addReport adds the last step of a run, which reads from all the others.
func (w *wiring) addReport() {
	step := reportStep{
		Study: w.Study, Synthetic: w.plan.Synthetic, Notes: w.plan.Notes,
		Cells:     cellsOut.Of(w.find(Models, Place{})),
		Models:    findingsOut.Of(w.find(Models, Place{})),
		Diagnoses: diagnosesOut.Maybe(w.find(Diagnose, Place{})),
		Fits:      w.models.Fits,

		Ingested: map[string]dag.Input[series]{}, Imputed: map[string]dag.Input[panel]{},
		Imputations: map[string]dag.Input[market.ImputeReport]{},
		Bars:        map[string]dag.Input[panel]{}, Topology: map[string]dag.Input[shape]{},
		Networks: map[string]dag.Input[score.Model]{}, Scores: map[string]dag.Input[scored]{},
	}
	if n := w.find(Evidence, Place{}); n != nil {
		step.Evidence = findingsOut.Maybe(n)
	}
	if n := w.find(Sweep, Place{}); n != nil {
		step.Sweep = sweepOut.Maybe(n)
	}
	for _, unit := range w.plan.Points[0].Units {
		step.Units = append(step.Units, report.Unit{Assets: unit.Assets, Files: each(unit.Files, func(f File) report.DataFile {
			return report.DataFile{Name: f.Source.Name, Digest: f.Ref.Digest.Short()}
		})})
	}
	for _, q := range w.Quarters {
		imputed := w.find(Impute, Place{Quarter: q})
		step.Imputed[q.String()], step.Imputations[q.String()] = panelOut.Maybe(imputed), imputationOut.Maybe(imputed)
		for _, asset := range w.Assets {
			step.Ingested[q.String()+"/"+asset] = quarterOut(asset, q).Maybe(w.ingest[asset])
		}
		for _, tf := range w.Timeframes {
			w.linkPanel(&step, Place{Quarter: q, Timeframe: tf})
		}
	}
	w.add(w.root, Report, Place{}, step)
}

func (w *wiring) linkPanel(step *reportStep, at Place) {
	step.Bars[at.Path()], step.Topology[at.Path()] = panelOut.Maybe(w.find(Bars, at)), shapeOut.Maybe(w.find(Topology, at))
	for _, at.Variant = range w.GridVariants() {
		scores := w.find(Score, at)
		step.Networks[at.Path()] = modelOut.Maybe(scores)
		for _, asset := range w.Assets {
			step.Scores[cellPath(at.Quarter, at.Timeframe, at.Variant, asset)] = scoresOut(asset).Maybe(scores)
		}
	}
}
