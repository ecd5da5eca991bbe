package audit

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/signal"
)

const perSession = 26

func walk(seed uint64) *market.Panel {
	random := rand.New(rand.NewPCG(seed, 0))
	p := &market.Panel{Assets: []string{"A", "B", "C"}, Interval: 15, Close: make([][]float64, 3)}
	for t := range int64(30 * perSession) {
		open := (t/perSession + int64(seed)) * 86400
		p.Times, p.SessionOpen = append(p.Times, open+t%perSession*900), append(p.SessionOpen, open)
	}
	for i := range p.Close {
		p.Imputed = append(p.Imputed, make([]market.Tier, len(p.Times)))
		price := 100.0
		for range p.Times {
			price += random.NormFloat64() / 10
			p.Close[i] = append(p.Close[i], price)
		}
	}
	return p
}

// each makes a signal from one asset's closes, which are NaN beyond either end.
func each(value func(all []float64, at func(int) float64, t int) float64) signal.Func {
	return func(bars *market.Panel) ([][]float64, error) {
		values := signal.Missing(bars)
		for i, closes := range bars.Close {
			at := func(t int) float64 {
				if t < 0 || t >= len(closes) {
					return math.NaN()
				}
				return closes[t]
			}
			for t := range closes {
				values[i][t] = value(closes, at, t)
			}
		}
		return values, nil
	}
}

func TestCheck(t *testing.T) {
	const ahead = "looks ahead"
	orZero := func(x float64) float64 {
		if math.IsNaN(x) {
			return 0
		}
		return x
	}
	type prices = func(int) float64
	noise := rand.New(rand.NewPCG(1, 2))
	for _, tt := range []struct {
		name, want string
		value      func([]float64, prices, int) float64
	}{
		{"momentum", "", func(_ []float64, at prices, t int) float64 { return at(t) - at(t-5) }},
		{"rounding that depends on the length", "", func(all []float64, at prices, t int) float64 {
			return (at(t) - at(t-1)) * (1 + float64(len(all))*1e-13)
		}},
		{"a negative shift", ahead, func(_ []float64, at prices, t int) float64 { return at(t+1) - at(t) }},
		{"the same, filled with 0", ahead, func(_ []float64, at prices, t int) float64 { return orZero(at(t+1) - at(t)) }},
		{"a centred window", ahead, func(all []float64, _ prices, t int) float64 {
			return stat.Mean(all[max(0, t-2):min(len(all), t+3)], nil)
		}},
		{"a z-score over all bars", ahead, func(all []float64, at prices, t int) float64 {
			mean, sd := stat.MeanStdDev(all, nil)
			return stat.StdScore(at(t), mean, sd)
		}},
		{"the day's close", ahead, func(all []float64, at prices, t int) float64 {
			return at(min(len(all), (t/perSession+1)*perSession)-1) - at(t)
		}},
		{"only the night's move", ahead, func(_ []float64, at prices, t int) float64 {
			if t%perSession == perSession-1 {
				return at(t+1) - at(t)
			}
			return at(t)
		}},
		{"a rare peek", ahead, func(_ []float64, at prices, t int) float64 {
			if t%97 == 0 {
				return orZero(at(t+1) - at(t))
			}
			return 0
		}},
		{"noise", "is random", func([]float64, prices, int) float64 { return noise.Float64() }},
	} {
		for seed := range uint64(10) {
			bars, compute := walk(seed), each(tt.value)
			values, _ := compute(bars)
			cuts, err := Check(compute, bars, values, 0)
			if tt.want == "" && (err != nil || cuts != 3) || tt.want != "" && (err == nil || !strings.Contains(err.Error(), tt.want)) {
				t.Errorf("%s, seed %d: got %d cuts and %v, want %q", tt.name, seed, cuts, err, tt.want)
			}
		}
	}
}

func TestValuesBeforeAListingDoNotCount(t *testing.T) {
	bars := walk(1)
	listing := len(bars.Times) - 1
	for k := range listing {
		bars.Imputed[2][k] = market.Absent
	}
	// As with (wide.diff() > 0).astype(int), which gives 0 wherever an asset has a column.
	rose := func(cut *market.Panel) ([][]float64, error) {
		values := signal.Missing(cut)
		for i, closes := range cut.Close {
			from, to := cut.Listed(i)
			for k := 0; from < to && k < len(closes); k++ {
				if values[i][k] = 0; k > from && closes[k] > closes[k-1] {
					values[i][k] = 1
				}
			}
		}
		return values, nil
	}
	values, _ := rose(bars)
	if cuts, err := Check(rose, bars, values, 0); err != nil || cuts != 3 {
		t.Errorf("got %d cuts and %v", cuts, err)
	}
}

func TestTheFirstDifferenceAfterTheWarmUpIsNamed(t *testing.T) {
	bars := walk(1)
	compute := func(cut *market.Panel) ([][]float64, error) {
		values := make([][]float64, len(cut.Close))
		for i := range values {
			values[i] = slices.Clone(cut.Close[i])
		}
		last := values[0][len(cut.Times)-1]
		values[0][1], values[2][4], values[1][6] = last, last, last
		return values, nil
	}
	values, _ := compute(bars)
	if _, err := Check(compute, bars, values, 2); err == nil || !strings.Contains(err.Error(), "C at 1970-01-02T01:00:00Z is") {
		t.Errorf("got %v", err)
	}
	failure := errors.New("too few bars")
	if _, err := Check(func(*market.Panel) ([][]float64, error) { return nil, failure }, bars, values, 2); !errors.Is(err, failure) {
		t.Errorf("got %v", err)
	}
}
