package synth

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/topogrid/topogrid/pkg/market"
)

var xnys = must(market.NewCalendar(market.DefaultCalendar()))

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func TestDemoHasGapsOfEveryTierAndNoOtherFault(t *testing.T) {
	p := DefaultParams()
	series := must(Generate(p))
	for _, s := range series {
		parts := must(market.Partition(s, xnys))
		if len(parts) != 4 || parts[0].Quarter.String() != "2025Q2" {
			t.Fatalf("%s has %d quarters from %s", s.Asset, len(parts), parts[0].Quarter)
		}
		for _, part := range parts {
			if c := part.Coverage; c.Gaps != (market.TierCounts{Carried: 3, Smoothed: 2, Regressed: 1}) || c.Dropped != 0 {
				t.Errorf("%s %s: %+v", s.Asset, part.Quarter, c)
			}
		}
		if slices.ContainsFunc(s.Bars, func(b market.Bar) bool { return math.Round(100*b.Close)/100 != b.Close }) {
			t.Errorf("%s has closes that are not whole cents", s.Asset)
		}
	}
	for q := p.From; q < p.From+4; q++ {
		if _, report, err := market.Impute(series, q, xnys, market.DefaultImputeParams()); err != nil || len(report.Warnings) > 0 {
			t.Errorf("%s: %+v, %v", q, report, err)
		}
	}
}

func TestSeedDecidesTheMarket(t *testing.T) {
	p := DefaultParams()
	p.Assets, p.Quarters = 3, 1
	small := must(Generate(p))
	p.Assets, p.Quarters = 4, 2
	for i, s := range must(Generate(p))[:3] {
		if !slices.Equal(s.Bars[:len(small[i].Bars)], small[i].Bars) {
			t.Errorf("another asset and quarter changed %s", s.Asset)
		}
	}
	p.Seed++
	if must(Generate(p))[0].Bars[0] == small[0].Bars[0] {
		t.Error("another seed gave the same bar")
	}
}

func TestStylisedFacts(t *testing.T) {
	p := DefaultParams()
	p.Gaps = false
	series := must(Generate(p))
	var returns [][]float64
	for _, s := range series {
		var r, size, opening, midday, overnight []float64
		for k, b := range s.Bars {
			r = append(r, math.Log(b.Close/b.Open))
			size = append(size, math.Abs(r[k]))
			switch session, _ := xnys.SessionAt(b.Time); b.Time - session.Open {
			case 0:
				opening = append(opening, r[k])
				overnight = append(overnight, math.Log(b.Open/s.Bars[max(k-1, 0)].Close))
			case 3 * 3600:
				midday = append(midday, r[k])
			}
		}
		returns = append(returns, r)
		lagged := func(x []float64) float64 { return stat.Correlation(x[1:], x[:len(x)-1], nil) }
		// With 19,470 bars, a correlation of zero is estimated to about 0.01.
		for fact, holds := range map[string]bool{
			"returns are uncorrelated":      math.Abs(lagged(r)) < 0.05,
			"volatility clusters":           lagged(size) > 0.1,
			"tails are heavy":               stat.ExKurtosis(r, nil) > 1,
			"the open is wilder than noon":  stat.StdDev(opening, nil) > 2*stat.StdDev(midday, nil),
			"prices move overnight":         stat.StdDev(overnight, nil) > 0.003,
			"it moves with the first asset": stat.Correlation(r, returns[0], nil) > 0.15,
		} {
			if !holds {
				t.Errorf("%s: not true that %s", s.Asset, fact)
			}
		}
	}
}

func TestValidate(t *testing.T) {
	for want, edit := range map[string]func(*Params){
		"assets is 1001":         func(p *Params) { p.Assets = 1001 },
		"assets is 2":            func(p *Params) { p.Assets, p.Effect = 2, 1 },
		"quarters is 0":          func(p *Params) { p.Quarters = 0 },
		"from is 2025Q2":         func(p *Params) { p.Quarters = math.MaxInt },
		"effect is NaN":          func(p *Params) { p.Effect = math.NaN() },
		"effect_timeframe is 7m": func(p *Params) { p.Effect, p.EffectTimeframe = 1, 7 },
	} {
		p := DefaultParams()
		edit(&p)
		if err := p.Validate(); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("Validate = %v, want %q", err, want)
		}
	}
}

func TestEffectLeavesTheGraphs(t *testing.T) {
	for _, tf := range []market.Timeframe{5, 30, 60} {
		p := DefaultParams()
		p.Quarters, p.Gaps, p.EffectTimeframe = 2, false, tf
		plain := must(Generate(p))
		p.Effect = StrongEffect
		planted := must(Generate(p))
		if slices.Equal(plain[0].Bars, planted[0].Bars) {
			t.Fatalf("%s: the effect moved no price", tf)
		}
		_, want, err := describe(plain, p.From.Next(), xnys, tf)
		if err != nil {
			t.Fatal(err)
		}
		_, got, err := describe(planted, p.From.Next(), xnys, tf)
		if err != nil || !reflect.DeepEqual(got.Market, want.Market) || !reflect.DeepEqual(got.Stock, want.Stock) {
			t.Errorf("%s: the effect changed the graphs (%v)", tf, err)
		}
	}
}

func BenchmarkDemo(b *testing.B) {
	for b.Loop() {
		must(Generate(DefaultParams()))
	}
}

func ExampleGenerate() {
	p := DefaultParams()
	p.Assets, p.Gaps = 2, false
	series, err := Generate(p)
	if err != nil {
		panic(err)
	}
	for _, s := range series {
		fmt.Println(s.Asset, len(s.Bars), s.Interval)
	}
	// Output:
	// SYN001 19470 5m
	// SYN002 19470 5m
}
