package diagnose

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

type referenceTest struct {
	Stat, P float64
	Lags    int
}

func (r referenceTest) test() *Test { return &Test{Statistic: r.Stat, P: r.P, Lags: r.Lags} }

// The expected values are those of R's tseries, fracdiff and stats.
func TestSeriesMatchesR(t *testing.T) {
	for _, file := range []string{"continuous", "discrete"} {
		var references map[string]struct {
			JarqueBera referenceTest `json:"jarque_bera"`
			ADF        referenceTest `json:"adf"`
			ARCH       referenceTest `json:"arch_lm"`
			LjungBox   referenceTest `json:"ljung_box"`
			GPH        struct {
				D  float64
				SE float64 `json:"se_asymptotic"`
			}
		}
		if err := json.Unmarshal(must(os.ReadFile("testdata/"+file+".json")), &references); err != nil {
			t.Fatal(err)
		}
		rows := must(csv.NewReader(bytes.NewReader(must(os.ReadFile("testdata/" + file + ".csv")))).ReadAll())
		for j, name := range rows[0] {
			var x []float64
			for _, row := range rows[1:] {
				x = append(x, must(strconv.ParseFloat(row[j], 64)))
			}
			r := references[name]
			want := Result{
				N: len(x), JarqueBera: r.JarqueBera.test(), ADF: r.ADF.test(), ARCH: r.ARCH.test(), LjungBox: r.LjungBox.test(),
				GPH: &GPH{D: r.GPH.D, SE: r.GPH.SE, P: math.Erfc(math.Abs(r.GPH.D) / r.GPH.SE / math.Sqrt2)},
			}
			if name == "late_spike" {
				// The level is the sum of the lagged differences, so its coefficient is not
				// identified. R drops a lag and reports a statistic regardless.
				want.ADF, want.Note = nil, "no ADF: the series is deterministic or almost constant"
			}
			if diff := cmp.Diff(want, Series(x), cmpopts.EquateApprox(1e-6, 1e-15)); diff != "" {
				t.Errorf("%s (-R +got):\n%s", name, diff)
			}
		}
	}
}

func series(n int, at func(i int) float64) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = at(i)
	}
	return x
}

func noise(n int) []float64 {
	rng := rand.New(rand.NewPCG(1, 2))
	return series(n, func(int) float64 { return rng.NormFloat64() })
}

func TestSeriesExplainsMissingTests(t *testing.T) {
	for _, tt := range []struct {
		name  string
		x     []float64
		tests int
		note  string
	}{
		{"empty", nil, 0, "too short: 0 values"},
		{"short", noise(minLength - 1), 0, "too short: 29 values"},
		{"just long enough", noise(minLength), 5, ""},
		{"zeros", make([]float64, 100), 0, "constant"},
		{"constant but for rounding", series(100, func(i int) float64 { return 0.1 * float64(i+1) / float64(i+1) }), 0, "constant"},
		{"NaN", append(noise(99), math.NaN()), 0, "value 100 of 100 is NaN"},
		{"infinity", append(noise(99), math.Inf(1)), 0, "value 100 of 100 is +Inf"},
		{"straight line", series(100, func(i int) float64 { return 0.1 * float64(i) }), 4, "no ADF"},
		{"constant until the end", append(make([]float64, 99), 1), 4, "no ADF"},
		{"alternating", series(100, func(i int) float64 { return float64(i % 2) }), 2, "no ARCH-LM"},
	} {
		r := Series(tt.x)
		if made := made(r); made != tt.tests || !strings.Contains(r.Note, tt.note) || (r.Note == "") != (made == 5) {
			t.Errorf("%s: %d tests with note %q, want %d with %q", tt.name, made, r.Note, tt.tests, tt.note)
		}
	}
}

func made(r Result) int {
	n := 0
	for _, ok := range []bool{r.JarqueBera != nil, r.ADF != nil, r.ARCH != nil, r.GPH != nil, r.LjungBox != nil} {
		if ok {
			n++
		}
	}
	return n
}

func TestSeriesIgnoresLocationAndScale(t *testing.T) {
	x := noise(997)
	original, want := slices.Clone(x), Series(x)
	if !slices.Equal(x, original) {
		t.Error("Series changed its input")
	}
	for _, tt := range []struct{ shift, scale float64 }{{0, 1e-200}, {0, -1e200}, {1e6, 1}} {
		got := Series(series(len(x), func(i int) float64 { return tt.shift + tt.scale*x[i] }))
		if diff := cmp.Diff(want, got, cmpopts.EquateApprox(1e-6, 0)); diff != "" {
			t.Errorf("%+v:\n%s", tt, diff)
		}
	}
}

// Short series of rare events have the most exact collinearity.
func TestSparseSeriesGiveFiniteResultsOrNotes(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for range 3000 {
		rate, level := 0.2*rng.Float64(), 0.0
		x := series(minLength+rng.IntN(60), func(int) float64 {
			if rng.Float64() < rate {
				level = float64(rng.IntN(3))
			}
			return level
		})
		r := Series(x)
		if _, err := json.Marshal(r); err != nil || (r.Note == "") != (made(r) == 5) {
			t.Fatalf("%v gives %+v: %v", x, r, err)
		}
	}
}

func BenchmarkSeries(b *testing.B) {
	for _, n := range []int{434, 4999, 5000} { // 4999 is prime.
		x := noise(n)
		b.Run(fmt.Sprint("n=", n), func(b *testing.B) {
			for b.Loop() {
				Series(x)
			}
		})
	}
	collinear := series(5000, func(i int) float64 { return float64(i % 3) })
	b.Run("collinear", func(b *testing.B) {
		for b.Loop() {
			Series(collinear)
		}
	})
}
