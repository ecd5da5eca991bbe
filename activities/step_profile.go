package activities

import (
	"cmp"
	"context"
	"math"
	"slices"
	"strconv"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/topogrid/topogrid/activities/internal/quant"
	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/pooled"
	"github.com/topogrid/topogrid/pkg/score"
	"github.com/topogrid/topogrid/pkg/signal"
	"github.com/topogrid/topogrid/pkg/table"
)

// profileStep joins each variant's periods into its P&L before and after costs
// and, for a user's signal, its rank IC and return by quantile.
type profileStep struct {
	Pooled   dag.Input[[]conclusion]
	Earnings map[string]dag.Input[earnings]    `json:"earn"` // These three go by the variant's path.
	Tallies  map[string]dag.Input[quant.Tally] `json:"tally"`
	Origins  map[string]dag.Input[origin]      `json:"origin"`
	Periods  []market.Period
	Calendar market.CalendarSpec
	CostBps  float64 `json:"evidence.cost_bps"`
}

const (
	profileStage dag.Stage                    = "profile"
	profilesOut  dag.Output[[]signal.Profile] = "profiles"
)

// Profiles returns what describes each of the run's variants at each timeframe.
func (a Archive) Profiles(ctx context.Context) ([]signal.Profile, error) {
	return fetch(ctx, a, profileStage, "", profilesOut)
}

func (s profileStep) Run(ctx context.Context, job *dag.Job) error {
	cal, err := market.NewCalendar(s.Calendar)
	if err != nil {
		return err
	}
	conclusions, err := s.Pooled.Load(ctx, job)
	if err != nil {
		return err
	}
	var profiles []signal.Profile
	for _, tested := range conclusions[0].Signals {
		for _, row := range tested.Timeframes {
			p, err := s.join(ctx, job, cal, tested.Name, row)
			if err != nil {
				return err
			}
			profiles = append(profiles, p)
		}
	}
	for name, t := range profileTables(profiles) {
		if err := saveCSV(ctx, job, name, t); err != nil {
			return err
		}
	}
	return profilesOut.Save(ctx, job, profiles)
}

func (s profileStep) join(ctx context.Context, job *dag.Job, cal *market.Calendar, name string, row pooled.Row) (signal.Profile, error) {
	p := signal.Profile{Signal: name, Timeframe: row.Timeframe}
	tf, err := market.ParseTimeframe(row.Timeframe)
	if err != nil {
		return p, err
	}
	var periods []quant.Period
	var all quant.Tally
	for _, q := range s.Periods {
		path := Place{Quarter: q, Timeframe: tf, Variant: score.Variant(name)}.Path()
		if s.Earnings[path].Absent(job) != "" {
			continue
		}
		earned, err := s.Earnings[path].Load(ctx, job)
		if err != nil {
			return p, err
		}
		periods = append(periods, quant.Period{Earnings: earned.Earnings, Days: each(earned.Sessions, func(open int64) int64 {
			day, _ := time.Parse(time.DateOnly, cal.Date(open))
			return day.Unix()
		})})
		if _, own := s.Origins[path]; !own {
			continue
		}
		tally, lost := s.Tallies[path].Load(ctx, job)
		from, err := s.Origins[path].Load(ctx, job)
		if err := cmp.Or(lost, err); err != nil {
			return p, err
		}
		all.Add(tally)
		p.Source, p.Audit, p.Warning = from.Source, from.Audit, cmp.Or(p.Warning, from.Warning)
	}
	p.Bars, p.Valued, p.Horizons = all.Bars, all.Valued, all.Means()
	if row.Tested {
		probe := worthTrading(row)
		p.Book = quant.Book(periods, probe.Kind, probe.Hold, s.CostBps)
	}
	return p, nil
}

// worthTrading returns the probe whose break-even cost a verdict quotes: the
// highest among those whose band excludes zero. If none does, it is the best one.
func worthTrading(row pooled.Row) pooled.Probe {
	sure := slices.DeleteFunc(slices.Clone(row.Probes), func(p pooled.Probe) bool { return math.Abs(p.Z) < row.Critical })
	return slices.MaxFunc(append(sure, row.Best), func(a, b pooled.Probe) int { return cmp.Compare(a.BreakEven, b.BreakEven) })
}

// A profileRow is one row of a profile's table: the profile, and two indexes within it.
type profileRow struct {
	*signal.Profile
	i, j int
}

// profileTables returns the result files by name. A run with no signal of the
// user's has no IC and no quantiles.
func profileTables(profiles []signal.Profile) map[string]table.Table {
	var all, horizons, quantiles, sessions []profileRow
	for k := range profiles {
		p := &profiles[k]
		all = append(all, profileRow{Profile: p})
		for i, h := range p.Horizons {
			horizons = append(horizons, profileRow{p, i, 0})
			for j := range h.Quantiles {
				quantiles = append(quantiles, profileRow{p, i, j})
			}
		}
		for i := range bookOf(p).Days {
			sessions = append(sessions, profileRow{p, i, 0})
		}
	}
	named := func(rows []profileRow, columns ...table.Column) table.Table {
		return append(table.Table{
			table.Texts("signal", each(rows, func(r profileRow) string { return r.Signal })),
			table.Texts("timeframe", each(rows, func(r profileRow) string { return r.Timeframe })),
		}, columns...)
	}
	horizon := func(r profileRow) int64 { return int64(r.Horizons[r.i].Bars) }
	untraded, builtIn := each(all, func(r profileRow) bool { return r.Book == nil }), each(all, func(r profileRow) bool { return r.Source == "" })
	figure := func(name string, get func(signal.Book) float64) table.Column {
		return table.Floats(name, each(all, func(r profileRow) float64 { return get(bookOf(r.Profile)) })).Nullable(untraded)
	}
	tables := map[string]table.Table{
		"pnl.csv": named(sessions,
			table.Texts("date", each(sessions, func(r profileRow) string { return time.Unix(r.Book.Days[r.i], 0).UTC().Format(time.DateOnly) })),
			table.Floats("gross", each(sessions, func(r profileRow) float64 { return r.Book.Gross[r.i] })),
			table.Floats("net", each(sessions, func(r profileRow) float64 { return r.Book.Net[r.i] }))),
		"costs.csv": named(all,
			table.Ints("bars", each(all, func(r profileRow) int64 { return int64(r.Bars) })).Nullable(builtIn),
			table.Ints("bars_with_value", each(all, func(r profileRow) int64 { return int64(r.Valued) })).Nullable(builtIn),
			table.Texts("kind", each(all, func(r profileRow) string { return bookOf(r.Profile).Kind })),
			figure("hold", func(b signal.Book) float64 { return float64(b.Hold) }),
			table.Texts("reversed", each(all, func(r profileRow) string { return strconv.FormatBool(bookOf(r.Profile).Reversed) })).Nullable(untraded),
			figure("turnover", func(b signal.Book) float64 { return b.Turnover }),
			figure("gross", func(b signal.Book) float64 { return floats.Sum(b.Gross) }),
			figure("net", func(b signal.Book) float64 { return floats.Sum(b.Net) }),
			figure("cost_bps", func(b signal.Book) float64 { return b.CostBps }),
			figure("break_even_bps", func(b signal.Book) float64 { return b.BreakEvenBps })),
		"ic.csv": named(horizons,
			table.Ints("horizon", each(horizons, horizon)),
			optional("ic", horizons, func(r profileRow) *float64 { return r.Horizons[r.i].IC })),
		"quantiles.csv": named(quantiles,
			table.Ints("horizon", each(quantiles, horizon)),
			table.Ints("quantile", each(quantiles, func(r profileRow) int64 { return int64(r.j + 1) })),
			table.Floats("return", each(quantiles, func(r profileRow) float64 { return r.Horizons[r.i].Quantiles[r.j] }))),
	}
	if len(horizons) == 0 {
		delete(tables, "ic.csv")
		delete(tables, "quantiles.csv")
	}
	return tables
}

func bookOf(p *signal.Profile) signal.Book { return *cmp.Or(p.Book, &signal.Book{}) }
