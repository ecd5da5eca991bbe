package activities

import (
	"context"
	"fmt"
	"slices"

	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/evidence/verdict"
	"github.com/topogrid/topogrid/pkg/factorial"
	"github.com/topogrid/topogrid/pkg/fofr"
	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/score"
	"github.com/topogrid/topogrid/pkg/table"
)

// modelsStep fits the six mixed models (eqs. 10 and 11) to the cells that succeeded.
type modelsStep struct {
	Fits             map[string]dag.Input[figures] `json:"fit"` // by cell
	Grid             grid
	BaselineVariants []score.Variant `json:"grid.baselines"`
	Baselines        bool            `json:"models.include_baselines"`
}

type grid struct {
	Quarters   []market.Quarter   `json:"quarters"`
	Timeframes []market.Timeframe `json:"timeframes"`
	Variants   []score.Variant    `json:"variants"`
	Assets     []string           `json:"assets"`
}

// Findings are what a study found over its whole grid.
type Findings struct {
	Cells    int               `json:"cells"`
	Fitted   int               `json:"fitted"`
	Tables   *factorial.Tables `json:"tables"`
	Evidence *verdict.Evidence `json:"evidence"`
}

const (
	findingsOut dag.Output[Findings] = "findings"
	cellsOut    dag.Output[[]Cell]   = "cells"
)

func (s modelsStep) Run(ctx context.Context, job *dag.Job) error {
	cells, err := s.load(ctx, job)
	if err != nil {
		return err
	}
	onlyBaselines := len(s.BaselineVariants) == len(s.Grid.Variants)
	var modelled []factorial.Cell
	var judged []verdict.Cell
	for _, c := range cells {
		if c.Error != "" {
			continue
		}
		judged = append(judged, c.forVerdict())
		if !c.Baseline || s.Baselines || onlyBaselines {
			modelled = append(modelled, c.Cell)
		}
	}
	found := Findings{Cells: len(cells), Fitted: len(judged), Tables: factorial.Analyse(modelled)}
	if found.Evidence, err = verdict.Judge(judged); err != nil {
		return err
	}
	if found.Fitted < found.Cells {
		job.Warn(fmt.Sprintf("the models are fitted on the %d of %d cells that succeeded", found.Fitted, found.Cells))
	}
	if found.Cells > 0 {
		job.Warn(found.Tables.Warnings...)
	}

	if err := findingsOut.Save(ctx, job, found); err != nil {
		return err
	}
	if err := cellsOut.Save(ctx, job, cells); err != nil {
		return err
	}
	rows := cellsTable(cells)
	if err := dag.Output[table.Table](dag.Result("cells.parquet")).Save(ctx, job, rows); err != nil {
		return err
	}
	if err := saveCSV(ctx, job, "cells.csv", rows); err != nil {
		return err
	}
	return saveCSV(ctx, job, "models.csv", modelsTable(found.Tables, false))
}

// load returns every cell that the run has, in the grid's order.
func (s modelsStep) load(ctx context.Context, job *dag.Job) ([]Cell, error) {
	cells := []Cell{}
	index := map[string]int{}
	for _, q := range s.Grid.Quarters {
		for _, tf := range s.Grid.Timeframes {
			for _, v := range s.Grid.Variants {
				for _, asset := range s.Grid.Assets {
					path := cellPath(q, tf, v, asset)
					if _, planned := s.Fits[path]; !planned {
						continue
					}
					index[path] = len(cells)
					cells = append(cells, Cell{
						Cell:     factorial.Cell{Quarter: q.String(), Timeframe: tf.String(), Variant: string(v), Asset: asset},
						Baseline: slices.Contains(s.BaselineVariants, v), Error: s.Fits[path].Absent(job),
					})
				}
			}
		}
	}
	return cells, dag.LoadEach(ctx, job, s.Fits, func(path string, fit figures) { cells[index[path]].setFit(fofr.Result(fit)) })
}

func modelsTable(tables *factorial.Tables, placebo bool) table.Table {
	var measures []string
	var rows []factorial.Row
	for _, m := range tables.Models {
		for _, row := range m.Rows {
			measures, rows = append(measures, m.Measure), append(rows, row)
		}
	}
	t := table.Table{
		table.Texts("measure", measures),
		table.Texts("term", each(rows, func(r factorial.Row) string { return r.Term })),
		optional("statistic", rows, func(r factorial.Row) *float64 { return r.Statistic }),
		optional("num_df", rows, func(r factorial.Row) *float64 { return r.NumDF }),
		optional("den_df", rows, func(r factorial.Row) *float64 { return r.DenDF }),
		optional("p", rows, func(r factorial.Row) *float64 { return r.P }),
		table.Texts("note", each(rows, func(r factorial.Row) string { return r.Note })),
	}
	if placebo {
		t = append(t, optional("p_placebo", rows, func(r factorial.Row) *float64 { return r.PPlacebo }))
	}
	return t
}
