package activities

import (
	"bytes"
	"context"
	"encoding/csv"

	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/evidence"
	"github.com/topogrid/topogrid/pkg/evidence/verdict"
	"github.com/topogrid/topogrid/pkg/table"
)

// evidenceStep judges the grid again, now with the placebos and forecasts.
type evidenceStep struct {
	Cells     dag.Input[[]Cell]
	Findings  dag.Input[Findings]
	Placebos  map[string]dag.Input[evidence.PlaceboResult] `json:"placebo"`  // by cell
	Forecasts map[string]dag.Input[forecasts]              `json:"forecast"` // by score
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
	return findingsOut.Save(ctx, job, found)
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
	var judged []verdict.Cell
	for _, c := range cells {
		if c.Error == "" {
			cell := c.forVerdict()
			cell.Placebo, cell.Forecast = placebos[c.Path()], byScore[c.scorePath()][c.Asset]
			judged = append(judged, cell)
		}
	}
	return judged, nil
}
