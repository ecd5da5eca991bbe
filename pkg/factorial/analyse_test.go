package factorial

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

// shape is the size of a synthetic study, and the chance that a cell crosses zero.
type shape struct {
	quarters, timeframes, variants, assets int
	crossing                               float64
}

var paperSized = shape{4, 4, 3, 10, 0.18}

// cells has a random effect for each asset, and no fixed effects.
func (s shape) cells(rng *rand.Rand) []Cell {
	var cells []Cell
	for a := range s.assets {
		asset := 0.3 * rng.NormFloat64()
		share := func(centre float64) float64 { return logistic(centre+asset+0.5*rng.NormFloat64(), 0) }
		crossing := logistic(logit(s.crossing, 0)+asset, 0)
		for i := range s.quarters * s.timeframes * s.variants {
			cells = append(cells, Cell{
				Quarter:   fmt.Sprint("Q", i/s.variants/s.timeframes),
				Timeframe: []string{"5m", "15m", "30m", "60m"}[i/s.variants%s.timeframes],
				Variant:   strings.Repeat("I", 1+i%s.variants),
				Asset:     fmt.Sprint("A", a),
				W:         130, H: 52,
				Delta: share(-2), H50: 52 * share(1), WBar: 130 * share(0), U: 2 * share(0),
				HStar: 52 * share(0), Crosses: rng.Float64() < crossing,
			})
		}
	}
	return cells
}

func seeded() *rand.Rand { return rand.New(rand.NewPCG(1, 2)) }

func near(t *testing.T, what string, got *float64, want float64) {
	t.Helper()
	if got == nil {
		t.Errorf("%s is missing, want %g", what, want)
	} else if !(math.Abs(*got-want) <= 1e-9) {
		t.Errorf("%s = %.12g, want %.12g", what, *got, want)
	}
}

var delta, h50, wBar, uniformity, hStar = Measures()[0], Measures()[1], Measures()[2], Measures()[3], Measures()[5]

func TestRegressandsFollowTable6(t *testing.T) {
	cells := slices.Repeat([]Cell{{W: 130, H: 52, Delta: 0.2, H50: 39, WBar: 78, U: 0.9, HStar: 13}}, 480)
	cells[1].U, cells[1].H50 = 1.4, 52
	for _, tt := range []struct {
		measure       Measure
		first, second float64
		clamped       int
	}{
		{delta, math.Log(0.25), math.Log(0.25), 0},
		{h50, math.Log(3), math.Log(9999), 1},
		{wBar, 0.6, 0.6, 0},
		{uniformity, math.Log(431.6 / 48.4), math.Log(959), 1}, // (0.9·479 + ½)/480 and 479.5/480
		{hStar, math.Log(0.25), math.Log(0.25), 0},
	} {
		y, clamped := tt.measure.regressand(cells)
		near(t, tt.measure.Name, &y[0], tt.first)
		near(t, tt.measure.Name+" at the edge", &y[1], tt.second)
		near(t, tt.measure.Name+" transformed back", new(tt.measure.toShare(y[0], len(y))), tt.measure.share(cells[0]))
		if clamped != tt.clamped {
			t.Errorf("%s: %d clamped, want %d", tt.measure.Name, clamped, tt.clamped)
		}
	}
}

func TestBalancedStudy(t *testing.T) {
	tables := Analyse(shape{4, 4, 3, 10, 1}.cells(seeded()))
	f := tables.Fingerprint
	for i, tt := range map[int]struct {
		measure Measure
		mean    *float64
	}{0: {delta, f.Delta}, 1: {h50, f.H50}, 2: {wBar, f.WBar}, 3: {uniformity, f.U}, 5: {hStar, f.HStar}} {
		m := tables.Models[i]
		near(t, m.Measure+" grand mean", tt.mean, tt.measure.toShare(*m.Intercept, 480))
		// 480 cells, less 48 conditions and 9 contrasts between assets.
		near(t, m.Measure+" intercept df", m.Rows[0].DenDF, 9)
		for j, df := range []float64{3, 3, 2, 9, 6, 6, 18} {
			near(t, m.Measure+" numerator df", m.Rows[j+1].NumDF, df)
			near(t, m.Measure+" denominator df", m.Rows[j+1].DenDF, 423)
		}
		near(t, m.Measure+" LRT df", m.Rows[8].NumDF, 47)
	}
	if got := tables.Models[4].Notes; !slices.Equal(got, []string{"no tests: all cells cross zero, or none"}) {
		t.Errorf("notes on crossing are %q", got)
	}
}

func TestPlantedEffectIsFoundInItsTerm(t *testing.T) {
	cells := paperSized.cells(seeded())
	for i, c := range cells {
		if c.Timeframe == "15m" {
			cells[i].WBar /= 2
		}
	}
	tables := Analyse(cells)
	for _, row := range tables.Models[2].Rows[1:8] {
		if (*row.P < 1e-6) != (row.Term == "timeframe") {
			t.Errorf("%s has p = %g", row.Term, *row.P)
		}
	}
	i := slices.IndexFunc(tables.Effects, func(e Effect) bool { return e.Measure == MeasureWBar && e.Factor == "timeframe" })
	levels := tables.Effects[i].Levels
	if levels[0].Level != "5m" || levels[1].Level != "15m" || levels[1].N != 120 || *levels[1].High >= *levels[0].Low {
		t.Errorf("15m should come second, with 120 cells, and lie below 5m: %+v", levels)
	}
}

func TestDefectsAreNamed(t *testing.T) {
	cells := shape{4, 4, 3, 10, 0.5}.cells(seeded())
	for i := range cells {
		asset, condition := i/48, i%48
		cells[i].Crosses = condition == 7 || condition != 20 && (asset+condition)%2 == 0
		cells[i].Delta = 0.1 + 0.01*float64((asset+condition)%2) // Every asset has the same mean.
		cells[i].U = 0.5 + 0.001*float64(i)
	}
	cells[0].U, cells[1].U = 1.2, 1.3
	tables := Analyse(cells)
	for i, want := range map[int]string{
		0: "zero asset variance",
		3: "2 of 480 values clamped to 1",
		4: "2 of 48 conditions separated (all assets cross, or none): p-values are unreliable",
		5: "rank 47 of 48: 1 condition with no crossing",
	} {
		if m := tables.Models[i]; !slices.Contains(m.Notes, want) {
			t.Errorf("%s: notes are %q, want %q", m.Measure, m.Notes, want)
		}
	}
	for _, row := range tables.Models[4].Rows {
		if row.Unreliable != (row.P != nil) || !strings.Contains(row.Note, "2 separated conditions") {
			t.Errorf("crossing: %+v is not marked as separated", row)
		}
	}
	if got := tables.Models[5].Rows[7].Note; !strings.HasPrefix(got, "rank 47 of 48; 17 of 18 df") {
		t.Errorf("h_star: the three-way term's note is %q", got)
	}
}

func TestImpossibleCellsAreLeftOut(t *testing.T) {
	cells := paperSized.cells(seeded())
	want := Analyse(cells[:476])
	cells[476].Delta, cells[477].U, cells[478].H = math.NaN(), math.Inf(1), 0
	cells[479].Crosses, cells[479].HStar = true, 0
	got := Analyse(cells)
	if w := got.Warnings[0]; !strings.Contains(w, "4 cells") || !strings.Contains(w, "Q3/30m/III/A9") {
		t.Errorf("warning is %q", w)
	}
	got.Warnings = got.Warnings[1:]
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestEveryStudyGivesWholeTables(t *testing.T) {
	rng := seeded()
	for range 600 {
		s := shape{1 + rng.IntN(3), 1 + rng.IntN(4), 1 + rng.IntN(3), rng.IntN(7), []float64{0, 0.1, 0.2, 0.6, 1}[rng.IntN(5)]}
		kept := []float64{1, 1, 0.7, 0.3}[rng.IntN(4)]
		cells := filter(s.cells(rng), func(Cell) bool { return rng.Float64() < kept })
		if err := checkTables(Analyse(cells)); err != nil {
			t.Fatalf("%+v with %d cells: %v", s, len(cells), err)
		}
	}
}

func checkTables(tables *Tables) error {
	if _, err := json.Marshal(tables); err != nil { // It refuses NaN and infinities.
		return err
	}
	if len(tables.Models) != 6 {
		return fmt.Errorf("%d models", len(tables.Models))
	}
	for _, m := range tables.Models {
		if len(m.Rows) != len(terms) {
			return fmt.Errorf("%s has %d rows", m.Measure, len(m.Rows))
		}
		for i, r := range m.Rows {
			explained := r.P == nil && r.Statistic == nil && r.Note != ""
			tested := r.P != nil && *r.P >= 0 && *r.P <= 1 && *r.Statistic >= 0 && *r.NumDF >= 1
			if r.Term != terms[i] || !explained && !tested || strings.Contains(r.Note, "converge") {
				return fmt.Errorf("%s: row %+v", m.Measure, r)
			}
		}
	}
	for _, e := range tables.Effects {
		for _, l := range e.Levels {
			if l.N == 0 || l.Low != nil && !slices.IsSorted([]float64{0, *l.Low, l.Mean, *l.High, 1}) {
				return fmt.Errorf("%s by %s: %+v", e.Measure, e.Factor, l)
			}
		}
	}
	return nil
}

func TestSummarise(t *testing.T) {
	// Worked by hand. Q1 has two cells and Q2 one, so the weights are ¼, ¼ and ½.
	f := Summarise([]Cell{
		{Quarter: "Q1", W: 10, H: 8, Delta: 0.5, H50: 2, WBar: 2, U: 0.5, HStar: 2, Crosses: true},
		{Quarter: "Q1", W: 10, H: 8, Delta: 0.5, H50: 6, WBar: 4, U: 1.5},
		{Quarter: "Q2", W: 20, H: 16, Delta: 0.1, H50: 8, WBar: 14, U: 0.75, HStar: 9, Crosses: true},
	})
	near(t, "delta", f.Delta, 0.25) // odds √(1/9)
	near(t, "h50", f.H50, 0.5)
	near(t, "w_bar", f.WBar, 0.5)
	odds := math.Pow(5, 0.25) * math.Sqrt2 // The squeezed odds are 1, 5 and 2.
	near(t, "U", f.U, (3*odds/(1+odds)-0.5)/2)
	near(t, "crossing", f.Crossing, 2.0/3)
	near(t, "h_star", f.HStar, 0.375) // √(¼·9/16)
	near(t, "median U", f.UMedian, 0.75)
	near(t, "share of U above 1", f.UAboveOne, 1.0/3)

	if f := Summarise([]Cell{{W: 10, H: 8, U: 0.7}}); f.HStar != nil || math.Abs(*f.U-0.7) > 1e-12 {
		t.Errorf("a lone cell with no crossing gives %+v", f)
	}
}

func TestClusteredShare(t *testing.T) {
	// Wilson's bounds b solve (p − b)² = t²·b(1 − b)/n. On 3 df, t = 3.182446305.
	for _, tt := range []struct {
		name      string
		k         []float64
		effective float64
	}{
		{"assets agree", []float64{5, 5, 5, 5}, 40},
		{"assets are all or nothing", []float64{10, 10, 0, 0}, 3},
	} {
		m := clusteredShare(tt.k, []float64{10, 10, 10, 10})
		for _, b := range []float64{*m.Low, *m.High} {
			near(t, tt.name, new(math.Abs(0.5-b)/math.Sqrt(b*(1-b)/tt.effective)), 3.182446305)
		}
	}
}

func BenchmarkAnalyse(b *testing.B) {
	for _, s := range []shape{paperSized, {4, 4, 3, 500, 0.18}, {40, 4, 3, 10, 0.18}} {
		cells := s.cells(seeded())
		b.Run(fmt.Sprintf("quarters=%d/assets=%d", s.quarters, s.assets), func(b *testing.B) {
			for b.Loop() {
				Analyse(cells)
			}
		})
	}
}

func BenchmarkSummarise(b *testing.B) {
	cells := paperSized.cells(seeded())
	for b.Loop() {
		Summarise(cells)
	}
}
