package activities

import (
	"github.com/topogrid/topogrid/pkg/evidence/verdict"
	"github.com/topogrid/topogrid/pkg/factorial"
	"github.com/topogrid/topogrid/pkg/fofr"
	"github.com/topogrid/topogrid/pkg/table"
)

// A Cell is one row of cells.csv.
type Cell struct {
	factorial.Cell
	Baseline bool `json:"baseline,omitempty"`
	// Error is why the cell has no fit. The figures are then zero.
	Error     string  `json:"error,omitempty"`
	Anchors   int     `json:"anchors"`
	EDF       float64 `json:"edf"`
	PPaper    float64 `json:"p_paper"`
	PRobust   float64 `json:"p_robust"`
	PLjungBox float64 `json:"p_ljung_box"`
}

// Path returns the cell's name, as in 2025Q3/15m/II/NVDA.
func (c Cell) Path() string { return c.scorePath() + "/" + c.Asset }

func (c Cell) scorePath() string { return c.Quarter + "/" + c.Timeframe + "/" + c.Variant }

func (c *Cell) setFit(fit fofr.Result) {
	c.W, c.H, c.Anchors, c.EDF = fit.W, fit.H, fit.Anchors, fit.EDF
	c.PPaper, c.PRobust, c.PLjungBox = fit.PPaper, fit.PRobust, fit.PLjungBox
	c.SetMeasures(fit.Measures)
}

func (c Cell) forVerdict() verdict.Cell {
	return verdict.Cell{Cell: c.Cell, Baseline: c.Baseline, PPaper: c.PPaper, PRobust: c.PRobust}
}

func cellsTable(cells []Cell) table.Table {
	failed := each(cells, func(c Cell) bool { return c.Error != "" })
	text := func(name string, get func(Cell) string) table.Column { return table.Texts(name, each(cells, get)) }
	count := func(name string, get func(Cell) int) table.Column {
		return table.Ints(name, each(cells, func(c Cell) int64 { return int64(get(c)) })).Nullable(failed)
	}
	number := func(name string, get func(Cell) float64) table.Column {
		return table.Floats(name, each(cells, get)).Nullable(failed)
	}
	t := table.Table{
		text("quarter", func(c Cell) string { return c.Quarter }),
		text("timeframe", func(c Cell) string { return c.Timeframe }),
		text("variant", func(c Cell) string { return c.Variant }),
		text("asset", func(c Cell) string { return c.Asset }),
		text("status", func(c Cell) string {
			if c.Error != "" {
				return "failed"
			}
			return "ok"
		}),
		text("error", func(c Cell) string { return c.Error }),
		count("W", func(c Cell) int { return c.W }),
		count("H", func(c Cell) int { return c.H }),
		count("anchors", func(c Cell) int { return c.Anchors }),
		number("edf", func(c Cell) float64 { return c.EDF }),
		number("p_paper", func(c Cell) float64 { return c.PPaper }),
		number("p_robust", func(c Cell) float64 { return c.PRobust }),
		number("p_ljung_box", func(c Cell) float64 { return c.PLjungBox }),
	}
	for _, m := range factorial.Measures() {
		if m.PerCell() {
			t = append(t, optional(m.Name, cells, func(c Cell) *float64 {
				if c.Error != "" {
					return nil
				}
				return m.Of(c.Cell)
			}))
		}
	}
	return t
}
