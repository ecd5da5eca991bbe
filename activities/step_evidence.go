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
		if err := resultOut(t.Name+".csv").Save(ctx, job, buf.Bytes()); err != nil {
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
	var judged []verdict.Cell
	byScore := map[string]forecasts{}
	for _, c := range cells {
		if c.Error != "" {
			continue
		}
		cell := c.forVerdict()
		if in := s.Placebos[c.Path()]; in.Absent(job) == "" {
			placebo, err := in.Load(ctx, job)
			if err != nil {
				return nil, err
			}
			cell.Placebo = &placebo
		}
		if in := s.Forecasts[c.scorePath()]; in.Absent(job) == "" && byScore[c.scorePath()] == nil {
			if byScore[c.scorePath()], err = in.Load(ctx, job); err != nil {
				return nil, err
			}
		}
		cell.Forecast = byScore[c.scorePath()][c.Asset]
		judged = append(judged, cell)
	}
	return judged, nil
}
