package fofr

import (
	"encoding/json"
	"errors"
	"math"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/google/go-cmp/cmp"
	"gonum.org/v1/gonum/floats"

	"github.com/topogrid/topogrid/pkg/internal/five"
)

func TestWindowIntegralOfOneIsItsLength(t *testing.T) {
	for _, points := range []int{30, 31, 33} {
		W := points - 1
		bw, _ := valueBasis(0, W) // Its functions add up to 1.
		window, z := five.NewIntegral(five.RowsOf(bw)), make([]row, 1)
		window.Apply(z, slices.Repeat([]float64{1}, points))
		near(t, "∫₀¹ 1 dw", floats.Sum(z[0][:])/float64(W), 1, 1e-12)
	}
}

// The planted surface comes from calculus, not from the package's quadrature.
// With A(t) = exp(at) and ln P(t) = A(t),
//
//	ln P(k+h) − ln P(k) = A(k)·(exp(ah) − 1)  and  ∫₀ᵂ A(k−W+w) dw = A(k)·(1 − exp(−aW))/a,
//
// so β(w,h) = a·(exp(ah) − 1)/(1 − exp(−aW)). Other surfaces fit as well, but
// this one alone is flat in w, as the penalty prefers. Weights that were half a
// bar short would be off by over 1%.
func TestFitRecoversSurfaceOfExactIntegral(t *testing.T) {
	const a, snapshots, H = 0.005, 400, 13
	rng := seeded(4, 0)
	score, closes := make([]float64, snapshots), make([]float64, snapshots)
	for k := range score {
		score[k] = math.Exp(a * float64(k))
		closes[k] = math.Exp(score[k] + 1e-5*rng.NormFloat64())
	}
	for _, W := range []int{29, 30, 32} {
		r, err := Fit(score, closes, W, H)
		must(t, err)
		var want []float64
		for h := 1.0; h <= H; h++ {
			want = append(want, -a*math.Expm1(a*h)/math.Expm1(-a*float64(W)))
		}
		net, _ := r.Surface.Marginals()
		floats.Scale(1/float64(W), net)
		nearAll(t, "mean of β over w", net, want, 1e-3)
		beta, _ := r.Surface.Grid()
		nearAll(t, "β", beta.RawMatrix().Data, slices.Repeat(want, W+1), 1e-3)
	}
}

func TestUnitsDoNotMatter(t *testing.T) {
	o := readOracle(t, "noise-60m")
	want, err := Fit(o.score, o.closes, o.W, o.H)
	must(t, err)
	for _, c := range []float64{1e-30, 1e-6, 1e6, 1e30} {
		score, closes := slices.Clone(o.score), slices.Clone(o.closes)
		floats.Scale(c, score)
		floats.Scale(c, closes)
		got, err := Fit(score, closes, o.W, o.H)
		must(t, err)
		nearMeasures(t, got.Measures, want.Measures, 1e-5)
		near(t, "p_robust", got.PRobust, want.PRobust, 1e-9)
		near(t, "F", got.F, want.F, 1e-5*want.F)
	}
}

func TestReplicateEqualsFit(t *testing.T) {
	s := shape30m
	score, closes := benchmarkCell(s)
	d, err := NewDesign(score, s.W, s.H)
	must(t, err)
	var wg sync.WaitGroup
	for _, c := range closes[:8] {
		want, err := Fit(score, c, s.W, s.H)
		must(t, err)
		wg.Go(func() {
			statistic, m, err := d.Replicate(c)
			if err != nil || statistic != want.Statistic || m != want.Measures {
				t.Errorf("Replicate = %v, %+v, %v; Fit has %v, %+v", statistic, m, err, want.Statistic, want.Measures)
			}
		})
	}
	wg.Wait()
}

func TestForecastDoesNotLookAhead(t *testing.T) {
	o := readOracle(t, "signal-60m")
	r, err := Fit(o.score, o.closes, o.W, o.H)
	must(t, err)
	want := r.Surface.Forecast(o.score).RawMatrix().Data
	for _, last := range []int{o.W, 100, 101, 257} {
		changed := slices.Clone(o.score)
		floats.Scale(1e6, changed[last+1:])
		n := (last - o.W + 1) * o.H
		for name, score := range map[string][]float64{"changing": changed, "removing": o.score[:last+1]} {
			if got := r.Surface.Forecast(score).RawMatrix().Data; !slices.Equal(got[:n], want[:n]) {
				t.Errorf("%s the scores after snapshot %d changes an earlier forecast", name, last)
			}
		}
	}
	if !r.Surface.Forecast(o.score[:o.W]).IsEmpty() {
		t.Error("Forecast has rows without a whole window")
	}
}

func series(n int, f func(k int) float64) []float64 {
	x := make([]float64, n)
	for k := range x {
		x[k] = f(k)
	}
	return x
}

func with(x []float64, k int, v float64) []float64 {
	x = slices.Clone(x)
	x[k] = v
	return x
}

func TestFitRefusesWithReason(t *testing.T) {
	const n, W, H = 200, 12, 6
	score, closes := mixedCell(0, shape{"", n, W, H})
	constant := slices.Repeat([]float64{3}, n)
	for _, tt := range []struct {
		name          string
		score, closes []float64
		W, H          int
		want          string
	}{
		{"short window", score, closes, 3, H, "window is 3 bars"},
		{"short horizon", score, closes, W, 4, "horizon is 4 bars"},
		{"20 anchors", score[:W+H+20], closes[:W+H+20], W, H, "too few bars"},
		{"no data", nil, nil, W, H, "too few bars"},
		{"unequal lengths", score, closes[1:], W, H, "199 closes for 200 scores"},
		{"constant score", constant, closes, W, H, "score is constant at 3"},
		{"score varies after the last anchor", with(constant, n-H, 4), closes, W, H, "score is constant at 3"},
		{"score repeats each window", series(n, func(k int) float64 { return float64(k % W) }), closes, W, H, "same average in every window"},
		{"score alternates about 0", series(n, func(k int) float64 { return float64(k%2*2 - 1) }), closes, W, H, "same average in every window"},
		{"score varies by rounding", with(constant, 50, 3+1e-12), closes, W, H, "same average in every window"},
		{"NaN score", with(score, 7, math.NaN()), closes, W, H, "score is NaN at snapshot 7"},
		{"infinite score", with(score, 7, math.Inf(1)), closes, W, H, "score is +Inf at snapshot 7"},
		{"constant close", score, constant, W, H, "close is constant at 3"},
		{"close varies before the first anchor", score, with(constant, W-1, 4), W, H, "close is constant at 3"},
		{"constant return", score, series(n, func(k int) float64 { return math.Pow(1.01, float64(k)) }), W, H, "constant rate"},
		{"zero close", score, with(closes, 9, 0), W, H, "close is 0 at snapshot 9"},
		{"NaN close", score, with(closes, 9, math.NaN()), W, H, "close is NaN at snapshot 9"},
	} {
		if _, err := Fit(tt.score, tt.closes, tt.W, tt.H); err == nil || !strings.Contains(err.Error(), tt.want) {
			t.Errorf("%s: error is %v, want one with %q", tt.name, err, tt.want)
		}
	}
}

// Every pairing of an awkward score with an awkward price must give a result
// that is in range and survives JSON, which has no NaN, or a true reason.
func TestAwkwardCellsGiveValidResults(t *testing.T) {
	for _, s := range []shape{{"smallest", 30, 4, 5}, shape60m, shape15m} {
		n := s.snapshots
		score, closes := mixedCell(0, s)
		ones := slices.Repeat([]float64{1}, n)
		scores := map[string][]float64{
			"plain":       score,
			"one spike":   with(ones, n/2, 50),
			"first only":  with(ones, 0, 2),
			"last only":   with(ones, n-s.H-1, 2),
			"trend":       series(n, func(k int) float64 { return float64(k) }),
			"outlier":     with(score, n/3, 1e9),
			"large level": series(n, func(k int) float64 { return 1000 + score[k] }),
		}
		pricings := map[string][]float64{
			"plain":     closes,
			"one blip":  with(ones, n/2, 1.01),
			"last only": with(ones, n-1, 1.01),
			"one step":  series(n, func(k int) float64 { return float64(10 + 2*k/n) }),
			"bounce":    series(n, func(k int) float64 { return float64(100 + k%2) }),
			"ramp":      series(n, func(k int) float64 { return float64(100 + k) }),
		}
		for scoreName, score := range scores {
			for priceName, closes := range pricings {
				t.Run(s.name+"/"+scoreName+"/"+priceName, func(t *testing.T) {
					r, err := Fit(score, closes, s.W, s.H)
					if errors.Is(err, errZero) && priceName == "one blip" || errors.Is(err, errExact) && s.name == "smallest" {
						return // A blip's returns add up to 0, and 21 anchors can be fitted exactly.
					}
					must(t, err)
					checkValid(t, r)
				})
			}
		}
	}
}

func checkValid(t *testing.T, r *Result) {
	t.Helper()
	W, H, m := float64(r.W), float64(r.H), r.Measures
	for name, v := range map[string]float64{
		"p_paper": r.PPaper, "p_robust": r.PRobust, "p_ljung_box": r.PLjungBox, "edf/25": r.EDF / 25,
		"δ": m.Delta, "h50/H": m.H50 / H, "w̄/W": m.WBar / W, "U/3": m.U / 3, "h*/H": m.HStar / H,
	} {
		if !(v >= 0 && v <= 1) {
			t.Errorf("%s = %v, want 0 to 1", name, v)
		}
	}
	data, err := json.Marshal(r)
	must(t, err)
	var back Result
	must(t, json.Unmarshal(data, &back))
	if !slices.Equal(back.Surface.Cov, r.Surface.Cov) || back.Measures != m {
		t.Errorf("JSON changes the result:\n%s", cmp.Diff(*r, back))
	}
}
