package activities

import (
	"context"

	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/diagnose"
	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/table"
)

// diagnoseStep tests the returns and the eight descriptors of one panel.
type diagnoseStep struct {
	Bars      dag.Input[panel]
	Topology  dag.Input[shape]
	Quarter   market.Quarter
	Timeframe market.Timeframe
}

// A diagnosis holds the tests of one series. Γ's four have no asset.
type diagnosis struct {
	Quarter   string `json:"quarter"`
	Timeframe string `json:"timeframe"`
	Asset     string `json:"asset,omitempty"`
	Series    string `json:"series"`
	diagnose.Result
}

const diagnosesOut dag.Output[[]diagnosis] = "diagnoses"

func (s diagnoseStep) Run(ctx context.Context, job *dag.Job) error {
	bars, err := s.Bars.Load(ctx, job)
	if err != nil {
		return err
	}
	graphs, err := s.Topology.Load(ctx, job)
	if err != nil {
		return err
	}
	var rows []diagnosis
	test := func(asset, name string, x []float64) {
		rows = append(rows, diagnosis{s.Quarter.String(), s.Timeframe.String(), asset, name, diagnose.Series(x)})
	}
	for j, name := range marketColumns {
		test("", name, component(graphs.Market, j))
	}
	returns, stocks := bars.Returns(), separate(graphs.Stock, graphs.Assets)
	for i, asset := range bars.Assets {
		test(asset, "return", returns[i])
		for j, name := range stockColumns {
			test(asset, name, component(stocks[i], j))
		}
	}
	return diagnosesOut.Save(ctx, job, rows)
}

// diagnosticsStep joins the panels' tests into diagnostics.csv.
type diagnosticsStep struct {
	Panels map[string]dag.Input[[]diagnosis] `json:"panel"`
	Order  []string
}

func (diagnosticsStep) Stage() dag.Stage { return Diagnose }

func (s diagnosticsStep) Run(ctx context.Context, job *dag.Job) error {
	var rows []diagnosis
	for _, path := range s.Order {
		if s.Panels[path].Absent(job) != "" {
			continue
		}
		more, err := s.Panels[path].Load(ctx, job)
		if err != nil {
			return err
		}
		rows = append(rows, more...)
	}
	if err := diagnosesOut.Save(ctx, job, rows); err != nil {
		return err
	}
	return saveCSV(ctx, job, "diagnostics.csv", diagnosticsTable(rows))
}

func diagnosticsTable(rows []diagnosis) table.Table {
	t := table.Table{
		table.Texts("quarter", each(rows, func(d diagnosis) string { return d.Quarter })),
		table.Texts("timeframe", each(rows, func(d diagnosis) string { return d.Timeframe })),
		table.Texts("asset", each(rows, func(d diagnosis) string { return d.Asset })),
		table.Texts("series", each(rows, func(d diagnosis) string { return d.Series })),
		table.Ints("n", each(rows, func(d diagnosis) int64 { return int64(d.N) })),
	}
	add := func(statistic, p string, get func(diagnosis) *diagnose.Test) {
		values, ps, null := make([]float64, len(rows)), make([]float64, len(rows)), make([]bool, len(rows))
		for i, d := range rows {
			test := get(d)
			if null[i] = test == nil; test != nil {
				values[i], ps[i] = test.Statistic, test.P
			}
		}
		t = append(t, table.Floats(statistic, values).Nullable(null), table.Floats(p, ps).Nullable(null))
	}
	add("jarque_bera", "p_jarque_bera", func(d diagnosis) *diagnose.Test { return d.JarqueBera })
	add("adf", "p_adf", func(d diagnosis) *diagnose.Test { return d.ADF })
	add("arch_lm", "p_arch_lm", func(d diagnosis) *diagnose.Test { return d.ARCH })
	add("gph_d", "p_gph", func(d diagnosis) *diagnose.Test {
		if d.GPH == nil {
			return nil
		}
		return &diagnose.Test{Statistic: d.GPH.D, P: d.GPH.P}
	})
	add("ljung_box", "p_ljung_box", func(d diagnosis) *diagnose.Test { return d.LjungBox })
	return append(t, table.Texts("note", each(rows, func(d diagnosis) string { return d.Note })))
}
