package quant

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"os"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/topogrid/topogrid/pkg/pooled"
	"github.com/topogrid/topogrid/pkg/signal"
)

var near = cmpopts.EquateApprox(0, 1e-12)

// nullable is a table whose nulls are NaN.
type nullable [][]*float64

func (n nullable) table() [][]float64 {
	rows := make([][]float64, len(n))
	for i, row := range n {
		for _, x := range row {
			if x == nil {
				x = new(math.NaN())
			}
			rows[i] = append(rows[i], *x)
		}
	}
	return rows
}

func TestCountMatchesPandas(t *testing.T) {
	var oracle struct { // from testdata/oracle.py
		Horizons                      []int
		Close, Full, GappyClose, Tied nullable
		IC                            []float64
		Quantiles                     [][]float64
	}
	data, err := os.ReadFile("testdata/oracle.json")
	if err != nil || json.Unmarshal(data, &oracle) != nil {
		t.Fatal("cannot read the oracle", err)
	}
	gappy := Count(oracle.GappyClose.table(), oracle.Tied.table(), oracle.Horizons).Means()
	full := Count(oracle.Close.table(), oracle.Full.table(), oracle.Horizons).Means()
	for k, h := range oracle.Horizons {
		if d := cmp.Diff(oracle.IC[k], *gappy[k].IC, near) + cmp.Diff(oracle.Quantiles[k], full[k].Quantiles, near); d != "" {
			t.Errorf("horizon %d: %s", h, d)
		}
	}
}

func TestTiesAreSharedAndPeriodsAdd(t *testing.T) {
	// By hand: the excess returns are −2%, 0 and 2%. The first two assets tie and
	// fill 3⅓ quantiles at −1%, so the fourth is ⅓·−1% + ⅔·2%.
	closes, nan := [][]float64{{100, 99}, {100, 101}, {100, 103}}, math.NaN()
	tally := Count(closes, [][]float64{{0, 0}, {0, nan}, {1, 0}}, []int{1})
	tally.Add(Count(closes, [][]float64{{7, 7}, {7, 7}, {7, 7}}, []int{1, 2}))
	want := []signal.Horizon{{Bars: 1, IC: new(math.Sqrt(3) / 2), Quantiles: []float64{-0.01, -0.01, -0.01, 0.01, 0.02}}, {Bars: 2}}
	if d := cmp.Diff(want, tally.Means(), near); d != "" || tally.Bars != 12 || tally.Valued != 11 {
		t.Errorf("%d of %d bars; %s", tally.Valued, tally.Bars, d)
	}
}

func TestBookIsInReturnsOnItsPosition(t *testing.T) {
	// By hand: 40 is held over two sessions of 5 bars, so the position is 4.
	period := Period{Days: []int64{1, 2, 3}, Earnings: &pooled.Earnings{Bars: 15, Books: []pooled.Book{
		{Kind: "rank", Hold: 2, Gross: []float64{0, -0.04, 0.008}, Traded: []float64{0, 12, 4}, Held: 40},
	}}}
	want := &signal.Book{
		Kind: "rank", Hold: 2, Reversed: true, Days: []int64{2, 3}, Turnover: 2, CostBps: 10, BreakEvenBps: 20,
		Gross: []float64{0.01, -0.002}, Net: []float64{0.007, -0.003},
	}
	if d := cmp.Diff(want, Book([]Period{period}, "rank", 2, 10), near); d != "" {
		t.Error(d)
	}
	if book := Book([]Period{period}, "rank", 1, 10); book != nil {
		t.Errorf("a probe that never trades has the book %+v", book)
	}
}

func walks(assets, bars int, seed uint64) [][]float64 {
	random, closes := rand.New(rand.NewPCG(seed, 0)), make([][]float64, assets)
	for i := range closes {
		for price := 100.0; len(closes[i]) < bars; price *= 1 + random.NormFloat64()/100 {
			closes[i] = append(closes[i], price)
		}
	}
	return closes
}

func TestForesightSeesASignalThatIsOneBarEarly(t *testing.T) {
	for _, tt := range []struct {
		window, early int
		want          string
	}{{1, 0, ""}, {60, 0, ""}, {1, 1, "its value has a rank correlation of 1.00"}, {60, 1, "its latest change"}} {
		for seed := range uint64(20) {
			closes, momentum := walks(3, 300, seed), make([][]float64, 3)
			for i, row := range closes {
				for k := range row {
					now := min(k+tt.early, len(row)-1)
					momentum[i] = append(momentum[i], row[now]/row[max(0, now-tt.window)])
				}
			}
			if got := Foresight(sessionsOf(5, 300), closes, momentum); !strings.HasPrefix(got, tt.want) || tt.want == "" && got != "" {
				t.Errorf("%+v, seed %d: got %q", tt, seed, got)
			}
		}
	}
}

// A day's return has a correlation of only 1/√78 with each of its 78 bars'.
func TestForesightSeesADailySignalThatIsADayEarly(t *testing.T) {
	const perDay, days = 78, 63
	for early, want := range []bool{false, true} {
		closes, values := walks(3, perDay*days, 1), make([][]float64, 3)
		for i, row := range closes {
			for k := range row {
				last := (k/perDay+early)*perDay - 1
				values[i] = append(values[i], row[max(0, last)]/row[max(0, last-perDay)])
			}
		}
		if got := Foresight(sessionsOf(perDay, perDay*days), closes, values); strings.Contains(got, "rest of the session") != want {
			t.Errorf("%d days early: got %q", early, got)
		}
	}
}

func sessionsOf(length, bars int) []int64 {
	opens := make([]int64, bars)
	for k := range opens {
		opens[k] = int64(k / length)
	}
	return opens
}

// BenchmarkCount takes one year of daily bars of 3,000 assets.
func BenchmarkCount(b *testing.B) {
	closes, values := walks(3000, 252, 1), walks(3000, 252, 2)
	for b.Loop() {
		Count(closes, values, pooled.Holds(16))
	}
}
