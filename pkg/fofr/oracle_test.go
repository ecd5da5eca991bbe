package fofr

import (
	"compress/gzip"
	"encoding/csv"
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/topogrid/topogrid/pkg/internal/five"
)

// The cases in testdata; its README says how they were made.
var oracleCases = []string{"noise-15m", "noise-30m", "noise-60m", "signal-30m", "signal-60m"}

type oracle struct {
	W, H, Anchors int
	EDF, F, P     float64
	RefDF         float64 `json:"ref_df"`
	Sigma2        float64

	score, closes, beta, se []float64
}

func readOracle(t testing.TB, name string) (o oracle) {
	t.Helper()
	readJSON(t, name+".json", &o)
	input, surface := readColumns(t, name+".input.csv.gz"), readColumns(t, name+".surface.csv.gz")
	o.score, o.closes = input[0], input[1]
	o.beta, o.se = make([]float64, (o.W+1)*o.H), make([]float64, (o.W+1)*o.H)
	for i, w := range surface[0] {
		at := int(w)*o.H + int(surface[1][i]) - 1
		o.beta[at], o.se[at] = surface[2][i], surface[3][i]
	}
	return o
}

func readJSON[T any](t testing.TB, name string, v *T) {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("testdata", name))
	must(t, err)
	must(t, json.Unmarshal(data, v))
}

func readColumns(t testing.TB, name string) [][]float64 {
	t.Helper()
	f, err := os.Open(filepath.Join("testdata", name))
	must(t, err)
	defer f.Close()
	z, err := gzip.NewReader(f)
	must(t, err)
	records, err := csv.NewReader(z).ReadAll()
	must(t, err)
	columns := make([][]float64, len(records[0]))
	for _, record := range records[1:] {
		for j, field := range record {
			v, err := strconv.ParseFloat(field, 64)
			must(t, err)
			columns[j] = append(columns[j], v)
		}
	}
	return columns
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func near(t testing.TB, name string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s = %.12g, want %.12g within %.2g", name, got, want, tolerance)
	}
}

// nearAll compares two series to within a share of want's largest value.
func nearAll(t testing.TB, name string, got, want []float64, share float64) {
	t.Helper()
	worst := floats.Distance(got, want, math.Inf(1)) / floats.Norm(want, math.Inf(1))
	if !(worst <= share) || floats.HasNaN(got) {
		t.Errorf("%s is off by %.2g of its largest value, want at most %.2g", name, worst, share)
	}
}

func TestFitMatchesPffr(t *testing.T) {
	for _, name := range oracleCases {
		t.Run(name, func(t *testing.T) {
			o := readOracle(t, name)
			r, err := Fit(o.score, o.closes, o.W, o.H)
			must(t, err)
			beta, se := r.Surface.Grid()
			nearAll(t, "β", beta.RawMatrix().Data, o.beta, 1e-4)
			nearAll(t, "se", se.RawMatrix().Data, o.se, 1e-4)
			near(t, "anchors", float64(r.Anchors), float64(o.Anchors), 0)
			near(t, "edf", r.EDF, o.EDF, 1e-3)
			near(t, "ref_df", r.RefDF, o.RefDF, 1e-3)
			near(t, "σ²", r.Sigma2, o.Sigma2, 1e-6*o.Sigma2)
			near(t, "F", r.F, o.F, 0.01*o.F)
			near(t, "p_paper", r.PPaper, o.P, 1e-6)
		})
	}
}

func TestRobustTestAndMeasuresMatchNumpy(t *testing.T) {
	var derived map[string]struct {
		PRobust float64 `json:"p_robust"`
		Measures
	}
	readJSON(t, "derived.json", &derived)
	for _, name := range oracleCases {
		t.Run(name, func(t *testing.T) {
			o, want := readOracle(t, name), derived[name]
			r, err := Fit(o.score, o.closes, o.W, o.H)
			must(t, err)
			near(t, "p_robust", r.PRobust, want.PRobust, 1e-6)

			// The reference measures are those of pffr's surface, so take ours from
			// it too, after writing it in the horizon basis.
			_, bh := r.Surface.Bases()
			var curves mat.Dense
			must(t, curves.Solve(bh, mat.NewDense(o.W+1, o.H, o.beta).T()))
			nearMeasures(t, newMarginals(mat.DenseCopyOf(curves.T()), five.RowsOf(bh)).measures(), want.Measures, 1e-6)
			nearMeasures(t, r.Measures, want.Measures, 1e-2)
		})
	}
}

func nearMeasures(t *testing.T, got, want Measures, tolerance float64) {
	t.Helper()
	near(t, "δ", got.Delta, want.Delta, tolerance)
	near(t, "h50", got.H50, want.H50, tolerance)
	near(t, "w̄", got.WBar, want.WBar, tolerance)
	near(t, "U", got.U, want.U, tolerance)
	near(t, "h*", got.HStar, want.HStar, tolerance)
	if got.Crosses != want.Crosses {
		t.Errorf("Crosses = %v, want %v", got.Crosses, want.Crosses)
	}
}
