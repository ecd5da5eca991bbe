package score

import (
	"os"
	"path/filepath"
	"slices"
	"testing"

	"gonum.org/v1/gonum/integrate"
	"gonum.org/v1/gonum/stat"

	bars "github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/barfile"
	"github.com/topogrid/topogrid/pkg/topology"
	"github.com/topogrid/topogrid/pkg/vae"
)

func describe(t *testing.T, returns [][]float64, cover topology.Cover) Input {
	t.Helper()
	in := Input{Returns: returns, Topology: topology.DefaultParams()}
	in.Topology.Cover = cover
	epsilon, err := topology.Radius(returns, in.Topology)
	must(t, err)
	in.Shape, err = topology.Describe(returns, in.Topology, epsilon)
	must(t, err)
	return in
}

func TestFarthestCoverFreesScoresOfTheOrder(t *testing.T) {
	returns := market(3, 6, 300)
	reversed := slices.Clone(returns)
	slices.Reverse(reversed)
	for _, v := range []Variant{I, II, III, IV} {
		in, back := describe(t, returns, topology.Farthest), describe(t, reversed, topology.Farthest)
		got := scores(t, train(t, v, back), back).Total
		slices.Reverse(got)
		if !slices.EqualFunc(got, scores(t, train(t, v, in), in).Total, slices.Equal) {
			t.Errorf("%s: reversing the assets changed a score", v)
		}
	}
}

// outlierAUC returns the area under the ROC curve of a variant's score, for
// telling the 1% of rows that lie farthest from their peers on average.
func outlierAUC(t *testing.T, v Variant, in Input, seed uint64) float64 {
	t.Helper()
	m, err := Train(t.Context(), v, in, vae.DefaultParams(), seed)
	must(t, err)
	isolations, err := topology.Isolations(in.Returns, in.Topology, in.Shape.Epsilon)
	must(t, err)
	var distances, values []float64
	total, n := scores(t, m, in).Total, in.Shape.Assets
	for r, s := range isolations {
		distances, values = append(distances, s.Mean), append(values, total[r%n][r/n])
	}
	line, far := stat.Quantile(0.99, stat.Empirical, slices.Sorted(slices.Values(distances)), nil), make([]bool, len(values))
	for r, d := range distances {
		far[r] = d > line
	}
	stat.SortWeightedLabeled(values, far, nil)
	found, alarms, _ := stat.ROC(nil, values, far, nil)
	return integrate.Trapezoidal(alarms, found)
}

func TestIVSeesALoneMove(t *testing.T) {
	returns := market(4, 8, 1200)
	for k := 20; k < 1200; k += 36 {
		returns[k%7][k] += 0.008
	}
	if auc := outlierAUC(t, IV, describe(t, returns, topology.InOrder), 1); auc < 0.95 {
		t.Errorf("AUC = %.3f", auc)
	}
}

func TestIVSeesRealOutliers(t *testing.T) {
	dir := os.Getenv("TOPOGRID_TESTDATA")
	if dir == "" {
		t.Skip("set TOPOGRID_TESTDATA to the folder of real market data")
	}
	entries, _, err := barfile.Find([]string{filepath.Join(dir, "study")})
	must(t, err)
	cal, err := bars.NewCalendar(bars.DefaultCalendar())
	must(t, err)
	files, err := barfile.ReadAll(entries, barfile.DefaultOptions(), cal)
	must(t, err)
	series, _, err := barfile.Merge(files)
	must(t, err)
	quarter, err := bars.ParseQuarter("2025Q3")
	must(t, err)
	panel, _, err := bars.Impute(series, quarter, cal, bars.DefaultImputeParams())
	must(t, err)
	panel, err = panel.Aggregate(15)
	must(t, err)
	for _, cover := range []topology.Cover{topology.InOrder, topology.Farthest} {
		in := describe(t, panel.Returns(), cover)
		for seed := range uint64(3) {
			paper, auc := outlierAUC(t, II, in, seed), outlierAUC(t, IV, in, seed)
			if t.Logf("%s, seed %d: the AUC is %.3f for II and %.3f for IV", cover, seed, paper, auc); auc < 0.9 {
				t.Error("want 0.9 or more for IV")
			}
		}
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// In the last snapshot, assets 0 to 2 share a ball, and asset 3 has one of its
// own. Neither ball has an edge, so all four have Φ = (1, 1, 0, 0).
func TestAlike(t *testing.T) {
	returns := market(5, 4, 100)
	for i, r := range []float64{0, 0.0001, 0.0005, 0.02} {
		copy(returns[i][97:], []float64{0, 0, r})
	}
	in := input(t, returns)
	for v, want := range map[Variant][][]int{II: {{0, 1, 2, 3}}, IV: {{0, 1}, {2}, {3}}, ZScore: {{0}, {1}, {2}, {3}}} {
		got, err := train(t, v, in).Alike(in)
		if err != nil || !slices.EqualFunc(got, want, slices.Equal) {
			t.Errorf("%s: got %v, %v; want %v", v, got, err, want)
		}
	}
}
