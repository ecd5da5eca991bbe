package report

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/topogrid/topogrid/pkg/diagnose"
	"github.com/topogrid/topogrid/pkg/evidence"
	"github.com/topogrid/topogrid/pkg/evidence/verdict"
	"github.com/topogrid/topogrid/pkg/factorial"
	"github.com/topogrid/topogrid/pkg/fofr"
	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/pooled"
	"github.com/topogrid/topogrid/pkg/signal"
	"github.com/topogrid/topogrid/pkg/topology"
)

// hostile would break out of HTML, a script, SVG, LaTeX or a shell if it were not escaped.
var hostile = []string{
	`</script><script>window.attacked=1</script>`, `"><img src=x onerror=window.attacked=1>`,
	`[A&B]_50%#$\input{x}~^`, "it's\u2028\x01 株 ]]><!--", "__proto__",
}

const fixtureW, fixtureH, fixtureBars = 33, 13, 450

// A fixture is a study of random walks. Its cells take their fits in turn from a
// small pool of real ones, so that a grid of any size is cheap.
type fixture struct {
	Input
	pool  []sampleFit
	index map[string]int // by cell
	// reads counts the calls of each method of Source.
	reads struct{ surfaces, series, markets atomic.Int64 }
}

type sampleFit struct {
	series   Series
	fit      *fofr.Result
	placebo  *evidence.PlaceboResult
	forecast *evidence.ForecastResult
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func newSampleFit(t testing.TB, seed uint64) sampleFit {
	rng := rand.New(rand.NewPCG(seed, 0))
	var s Series
	var opens []int64
	price := 100.0
	for k := range int64(fixtureBars) {
		price *= math.Exp(0.004 * rng.NormFloat64())
		open := 1743514200 + k/7*86400
		s.Times, opens = append(s.Times, open+k%7*3600), append(opens, open)
		s.Score, s.Close = append(s.Score, rng.ExpFloat64()), append(s.Close, price)
	}
	fit, bars := must(fofr.Fit(s.Score, s.Close, fixtureW, fixtureH)), evidence.Bars{Times: s.Times, SessionOpen: opens, Close: s.Close}
	return sampleFit{
		s, fit,
		must(evidence.Placebo(t.Context(), s.Score, bars, fixtureW, fixtureH, 1, 19)),
		must(evidence.Forecast(fit.Surface, s.Close, s.Score, bars, 1)),
	}
}

// newFixture returns a study with every check made, in which the cells that
// fails picks have no fit.
func newFixture(t testing.TB, quarters, timeframes, variants, assets []string, fails func(index int) bool) *fixture {
	f := &fixture{index: map[string]int{}, Input: Input{
		Name: assets[0], Notes: assets[:1], StudyFile: "name: " + assets[0], WindowDays: 5, HorizonDays: 2,
		Topology: topology.DefaultParams(), Zone: time.UTC,
		Quarters: quarters, Timeframes: timeframes, Variants: variants, Assets: assets,
		Sweep: Sweep{Keys: []string{"assets"}, Points: []SweepPoint{{Values: assets[:1], Cells: 1, Verdict: verdict.NotTested}}},
		Lineage: Lineage{
			Units:  []Unit{{assets, []DataFile{{assets[0], "f11e"}}}},
			Ingest: map[string]string{}, Impute: map[string]string{}, Bars: map[string]string{}, Topology: map[string]string{},
			Settings: json.RawMessage(`{"fofr":{"window_days":5}}`),
		},
	}}
	for seed := range uint64(7) {
		f.pool = append(f.pool, newSampleFit(t, seed))
	}
	for _, q := range quarters {
		for _, tf := range timeframes {
			for _, v := range variants {
				f.Trainings = append(f.Trainings, Training{v, []float64{2, 1, 0.9}, 0.2})
				for _, asset := range assets {
					f.addCell(factorial.Cell{Quarter: q, Timeframe: tf, Variant: v, Asset: asset}, fails(len(f.Cells)))
				}
			}
		}
	}
	f.judge()
	filled := []market.AssetReport{{Asset: assets[0], Filled: market.TierCounts{Carried: 9}}}
	f.Imputations = []Imputation{{ImputeReport: market.ImputeReport{Quarter: must(market.ParseQuarter("2025Q2")), Assets: filled}, Bars: fixtureBars, Interval: 60}}
	f.Diagnoses = []Diagnosis{{"return", diagnose.Series(f.pool[0].series.Score)}}
	return f
}

func (f *fixture) addCell(name factorial.Cell, failed bool) {
	c := Cell{Cell: name, Baseline: name.Variant == "zscore", ScoreDigest: "5c02e5c02e5c"}
	f.index[c.Path()] = len(f.Cells)
	if failed {
		c.Error = "the close of " + c.Asset + " is constant"
	} else {
		fit := f.of(c).fit
		c.SetMeasures(fit.Measures)
		c.W, c.H = fit.W, fit.H
		c.Anchors, c.EDF, c.PPaper, c.PRobust, c.PLjungBox = fit.Anchors, fit.EDF, fit.PPaper, fit.PRobust, fit.PLjungBox
		c.FitDigest = fmt.Sprintf("%012x", len(f.Cells))
	}
	f.Cells = append(f.Cells, c)
}

func (f *fixture) judge() {
	fitted := where(f.Cells, Cell.fitted)
	f.Tables = factorial.Analyse(each(fitted[:min(len(fitted), 500)], func(c Cell) factorial.Cell { return c.Cell }))
	f.Evidence = must(verdict.Judge(each(fitted, func(c Cell) verdict.Cell {
		return verdict.Cell{Cell: c.Cell, Baseline: c.Baseline, PPaper: c.PPaper, PRobust: c.PRobust, Placebo: f.of(c).placebo, Forecast: f.of(c).forecast}
	})))
}

// addSignals gives each variant a real pooled test and a made-up profile. The
// variant named "edge" knows part of the next move, and the others are noise.
func (f *fixture) addSignals() {
	rng, family := rand.New(rand.NewPCG(2, 2)), pooled.NewFamily(1)
	var opens []int64
	for k := range int64(fixtureBars) {
		opens = append(opens, 1743514200+k/7*86400)
	}
	prices := pooled.NewMarket(opens, each(f.pool, func(p sampleFit) []float64 { return p.series.Close }))
	earnings := map[bool]*pooled.Earnings{}
	for _, edge := range []bool{false, true} {
		values := each(f.pool, func(p sampleFit) []float64 {
			closes := p.series.Close
			x := make([]float64, len(closes))
			for k := range x {
				if x[k] = rng.NormFloat64(); edge && k+1 < len(x) {
					x[k] += 30 * (closes[k+1]/closes[k] - 1)
				}
			}
			return x
		})
		earnings[edge] = prices.Earn(values, fixtureH)
		earnings[edge].Surface = prices.Regress(values, fixtureW, fixtureH)
	}
	rows := map[bool]*pooled.Row{false: family.Test("", earnings[false]), true: family.Test("", earnings[true])}
	var signals []verdict.Signal
	for _, name := range f.Variants {
		s := verdict.Signal{Name: name, Baseline: name == "zscore"}
		for _, tf := range f.Timeframes {
			row := *rows[name == "edge"]
			row.Timeframe = tf
			s.Timeframes, f.Profiles = append(s.Timeframes, row), append(f.Profiles, plantedProfile(name, tf))
		}
		signals = append(signals, s)
	}
	f.CostBps = 1
	f.Evidence.Conclude(signals, nil, f.CostBps)
}

// plantedProfile gains 3% in its first 10 sessions and no more in the next 30,
// and pays 0.1% in each.
func plantedProfile(name, timeframe string) signal.Profile {
	book := &signal.Book{Kind: "rank", Hold: 1, Turnover: 10, CostBps: 1, BreakEvenBps: 0.75}
	for day := range int64(40) {
		gross := 0.0
		if day < 10 {
			gross = 0.003
		}
		book.Days, book.Gross, book.Net = append(book.Days, 1743465600+day*86400), append(book.Gross, gross), append(book.Net, gross-0.001)
	}
	return signal.Profile{
		Signal: name, Timeframe: timeframe, Source: "read from " + name + ".csv", Audit: "not audited: a file", Bars: 1000, Valued: 900, Book: book,
		Horizons: []signal.Horizon{
			{Bars: 1, IC: new(0.04), Quantiles: []float64{-2e-4, -1e-4, -1e-4, -1e-4, 5e-4}},
			{Bars: 4, IC: new(-0.01), Quantiles: make([]float64, 5)},
		},
	}
}

func never(int) bool { return false }

// hostileFixture has 2 × 2 × 2 × 6 cells. Cell 3 fails, and cell 14 is a discovery.
func hostileFixture(t testing.TB) *fixture {
	f := newFixture(t, []string{"2025Q2", "2025Q3"}, []string{"30m", "60m"}, []string{"I", "zscore"},
		append(slices.Clone(hostile), "NVDA"), func(i int) bool { return i == 3 })
	f.Cells[14].PRobust = 1e-12
	f.judge()
	f.addSignals()
	f.Members = [][]string{f.Assets[1:], f.Assets[:5]}
	return f
}

func (f *fixture) of(c Cell) sampleFit { return f.pool[f.index[c.Path()]%len(f.pool)] }

func (f *fixture) Surface(c Cell) (fofr.Surface, error) {
	f.reads.surfaces.Add(1)
	return f.of(c).fit.Surface, nil
}

func (f *fixture) Series(c Cell) (Series, error) {
	f.reads.series.Add(1)
	return f.of(c).series, nil
}

func (f *fixture) Market(c Cell) (Market, error) {
	f.reads.markets.Add(1)
	rng := rand.New(rand.NewPCG(1, 1))
	m := Market{Assets: f.Assets, Times: f.of(c).series.Times}
	for range f.Assets {
		m.Returns = append(m.Returns, each(make([]float64, fixtureBars+f.Topology.Offset()), func(float64) float64 { return rng.NormFloat64() }))
	}
	var err error
	m.Shape, err = topology.Describe(m.Returns, f.Topology, 2)
	return m, err
}

func (f *fixture) render(t testing.TB) map[string]string {
	t.Helper()
	files, err := Render(&f.Input, f)
	if err != nil {
		t.Fatal(err)
	}
	return byName(files)
}

func byName(files []File) map[string]string {
	texts := map[string]string{}
	for _, file := range files {
		texts[file.Name] = string(file.Data)
	}
	return texts
}
