package activities

import (
	"context"
	"slices"

	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/evidence/verdict"
	"github.com/topogrid/topogrid/pkg/pooled"
	"github.com/topogrid/topogrid/pkg/table"
)

// A signalRow is one row of signals.csv.
type signalRow struct {
	point  int
	signal *verdict.Signal
	pooled.Row
}

// savePooled writes signals.csv and probes.csv.
func savePooled(ctx context.Context, job *dag.Job, conclusions []conclusion) error {
	var rows, probes signalRows // Each of probes has its own as Best.
	for point, c := range conclusions {
		for j, s := range c.Signals {
			for _, row := range s.Timeframes {
				rows = append(rows, signalRow{point, &c.Signals[j], row})
				for _, row.Best = range row.Probes {
					probes = append(probes, signalRow{point, &c.Signals[j], row})
				}
			}
			if len(s.Timeframes) == 0 {
				rows = append(rows, signalRow{point: point, signal: &c.Signals[j]})
			}
		}
	}
	signalsCSV := slices.Concat(rows.names(), table.Table{
		rows.count("sessions", func(r signalRow) int { return r.Sessions }),
		rows.number("z", func(r signalRow) float64 { return r.Best.Z }),
		rows.number("p", func(r signalRow) float64 { return r.P }),
		rows.number("p_family", func(r signalRow) float64 { return r.PFamily }),
		rows.number("p_delayed", func(r signalRow) float64 { return r.PDelayed }),
	}, rows.probe(), table.Table{
		rows.number("effect", func(r signalRow) float64 { return r.Best.Effect }),
		rows.number("detectable", func(r signalRow) float64 { return r.Detectable }),
		rows.number("ruled_out", func(r signalRow) float64 { return r.RuledOut }),
		table.Texts("verdict", each(rows, func(r signalRow) string { return string(r.signal.Code) })),
	})
	probesCSV := slices.Concat(probes.names(), probes.probe(), table.Table{
		probes.number("z", func(r signalRow) float64 { return r.Best.Z }),
		probes.number("effect", func(r signalRow) float64 { return r.Best.Effect }),
		probes.number("se", func(r signalRow) float64 { return r.Best.SE }),
		probes.number("low", func(r signalRow) float64 { return r.Best.Effect - r.Critical*r.Best.SE }),
		probes.number("high", func(r signalRow) float64 { return r.Best.Effect + r.Critical*r.Best.SE }),
		probes.number("break_even", func(r signalRow) float64 { return r.Best.BreakEven }),
	})
	if len(conclusions) > 1 {
		point := func(r signalRow) int { return r.point }
		signalsCSV, probesCSV = append(signalsCSV, rows.count("point", point)), append(probesCSV, probes.count("point", point))
	}
	if err := saveCSV(ctx, job, "signals.csv", signalsCSV); err != nil {
		return err
	}
	return saveCSV(ctx, job, "probes.csv", probesCSV)
}

type signalRows []signalRow

func (rows signalRows) names() table.Table {
	return table.Table{
		table.Texts("signal", each(rows, func(r signalRow) string { return r.signal.Name })),
		table.Texts("timeframe", each(rows, func(r signalRow) string { return r.Timeframe })),
	}
}

func (rows signalRows) probe() table.Table {
	return table.Table{
		table.Texts("kind", each(rows, func(r signalRow) string { return string(r.Best.Kind) })),
		rows.count("hold", func(r signalRow) int { return r.Best.Hold }).Nullable(rows.untested()),
	}
}

func (rows signalRows) count(name string, get func(signalRow) int) table.Column {
	return table.Ints(name, each(rows, func(r signalRow) int64 { return int64(get(r)) }))
}

// number returns a column that is empty in the rows with no test.
func (rows signalRows) number(name string, get func(signalRow) float64) table.Column {
	return table.Floats(name, each(rows, get)).Nullable(rows.untested())
}

func (rows signalRows) untested() []bool {
	return each(rows, func(r signalRow) bool { return !r.Tested })
}
