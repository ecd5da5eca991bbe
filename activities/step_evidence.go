package activities

import (
	"bytes"
	"context"
	"encoding/csv"
	"slices"

	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/evidence"
	"github.com/topogrid/topogrid/pkg/evidence/verdict"
	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/score"
	"github.com/topogrid/topogrid/pkg/table"
)

// evidenceStep gives each signal its verdict, from the pooled test and the
// cells' own, with their placebos and forecasts if there are any.
type evidenceStep struct {
	Cells       dag.Input[[]Cell]
	Findings    dag.Input[Findings]
	Placebos    map[string]dag.Input[evidence.PlaceboResult] `json:"placebo"`    // by cell
	Forecasts   map[string]dag.Input[forecasts]              `json:"forecast"`   // by score
	Imputations map[string]dag.Input[market.ImputeReport]    `json:"imputation"` // by period
	// A point of a sweep has no Pooled. The sweep step gives it its verdict.
	Pooled dag.Input[[]conclusion]

	Checks   bool            `json:"evidence.enabled"`
	CostBps  float64         `json:"evidence.cost_bps"`
	Scores   []score.Variant // the variants that are no user's signal
	Modelled []score.Variant // those of Tables 7 and 8
}

func (s evidenceStep) Run(ctx context.Context, job *dag.Job) error {
	found, err := s.Findings.Load(ctx, job)
	if err != nil {
		return err
	}
	cells, err := s.load(ctx, job)
	if err != nil {
		return err
	}
	if found.Evidence, err = verdict.Judge(cells); err != nil {
		return err
	}
	if s.Pooled.Absent(job) != "" {
		return findingsOut.Save(ctx, job, found)
	}
	if err := s.conclude(ctx, job, found.Evidence, cells); err != nil {
		return err
	}
	if s.Checks {
		if found.Tables, err = verdict.Models(ctx, ofVariants(cells, s.Modelled)); err != nil {
			return err
		}
		if err := saveChecks(ctx, job, found); err != nil {
			return err
		}
	}
	job.Summarize(string(found.Evidence.Verdict.Code))
	return findingsOut.Save(ctx, job, found)
}

func (s evidenceStep) conclude(ctx context.Context, job *dag.Job, e *verdict.Evidence, cells []verdict.Cell) error {
	conclusions, err := s.Pooled.Load(ctx, job)
	if err != nil {
		return err
	}
	if len(conclusions) > 1 {
		cells = nil // Their tests cannot pay for a sweep.
	}
	e.Conclude(conclusions[0].Signals, ofVariants(cells, s.Scores), s.CostBps)
	conclusions[0].Signals = e.Signals
	return savePooled(ctx, job, conclusions)
}

func ofVariants(cells []verdict.Cell, variants []score.Variant) []verdict.Cell {
	return slices.DeleteFunc(slices.Clone(cells), func(c verdict.Cell) bool { return !slices.Contains(variants, score.Variant(c.Variant)) })
}

// saveChecks writes the files of --evidence. Its models.csv replaces that of the
// models step, with one more column.
func saveChecks(ctx context.Context, job *dag.Job, found Findings) error {
	for _, t := range found.Evidence.Tables() {
		var buf bytes.Buffer
		inert := each(t.Records, func(record []string) []string { return each(record, table.Inert) })
		if err := csv.NewWriter(&buf).WriteAll(inert); err != nil {
			return err
		}
		if err := dag.Result(t.Name+".csv").Save(ctx, job, buf.Bytes()); err != nil {
			return err
		}
	}
	return saveCSV(ctx, job, "models.csv", modelsTable(found.Tables, true))
}

func (s evidenceStep) load(ctx context.Context, job *dag.Job) ([]verdict.Cell, error) {
	cells, err := s.Cells.Load(ctx, job)
	if err != nil {
		return nil, err
	}
	placebos, byScore := map[string]*evidence.PlaceboResult{}, map[string]forecasts{}
	if err := dag.LoadEach(ctx, job, s.Placebos, func(cell string, p evidence.PlaceboResult) { placebos[cell] = &p }); err != nil {
		return nil, err
	}
	if err := dag.LoadEach(ctx, job, s.Forecasts, func(path string, f forecasts) { byScore[path] = f }); err != nil {
		return nil, err
	}
	foresighted := map[[2]string]bool{} // by period and asset
	err = dag.LoadEach(ctx, job, s.Imputations, func(period string, r market.ImputeReport) {
		for _, a := range r.Assets {
			foresighted[[2]string{period, a.Asset}] = a.Filled.Smoothed+a.Filled.Regressed > 0
		}
	})
	if err != nil {
		return nil, err
	}
	var judged []verdict.Cell
	for _, c := range cells {
		if c.Error == "" {
			cell := c.forVerdict()
			cell.Placebo, cell.Forecast = placebos[c.Path()], byScore[c.scorePath()][c.Asset]
			cell.Foresighted = foresighted[[2]string{c.Quarter, c.Asset}]
			judged = append(judged, cell)
		}
	}
	return judged, nil
}
