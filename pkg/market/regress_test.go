package market

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
)

// thinned removes each bar of asset i with the chance loss(i).
func thinned(series []Series, loss func(i int) float64) []Series {
	rng := rand.New(rand.NewPCG(9, 10))
	for i := range series {
		series[i].Bars = slices.DeleteFunc(series[i].Bars, func(Bar) bool { return rng.Float64() < loss(i) })
	}
	return series
}

// predictPlainly follows the definition, with no running sums, and solves by QR.
func predictPlainly(f *filler, asset, before, t int) (float64, bool) {
	rows := func(assets ...int) (shared []int) {
		for k := range before {
			if !slices.ContainsFunc(assets, func(j int) bool { return !f.history(j).known[k] }) {
				shared = append(shared, k)
			}
		}
		return shared
	}
	var peers []int
	strength := map[int]float64{}
	for j := range f.Assets {
		var xy, xx, yy float64
		for _, k := range rows(asset, j) {
			x, y := f.history(j).returns[k], f.history(asset).returns[k]
			xy, xx, yy = xy+x*y, xx+x*x, yy+y*y
		}
		if j != asset && f.seen[j][t] && xy != 0 {
			peers, strength[j] = append(peers, j), math.Abs(xy)/math.Sqrt(xx*yy)
		}
	}
	slices.SortFunc(peers, func(a, b int) int { return cmp.Compare(strength[b], strength[a]) })
	for n := min(len(peers), mostPeers); n > 0; n-- {
		used := rows(append(peers[:n:n], asset)...)
		if len(used) < rowsPerTerm*(n+1) {
			continue
		}
		x, y := mat.NewDense(len(used), n+1, nil), mat.NewVecDense(len(used), nil)
		for row, k := range used {
			x.Set(row, n, 1)
			y.SetVec(row, f.history(asset).returns[k])
			for c, j := range peers[:n] {
				x.Set(row, c, f.history(j).returns[k])
			}
		}
		var coef mat.VecDense
		if err := coef.SolveVec(x, y); err != nil {
			panic(err)
		}
		prediction := coef.AtVec(n)
		for c, j := range peers[:n] {
			prediction += coef.AtVec(c) * f.move(j, t)
		}
		return prediction, true
	}
	return 0, false
}

func TestRunningSumsMatchTheDefinition(t *testing.T) {
	p, _ := mustImpute(t, thinned(walks(12, 5, twoWeeks), func(i int) float64 { return 0.03 * float64(i) })...)
	for i, tiers := range p.Imputed {
		for k, tier := range tiers {
			if tier != Observed {
				p.Close[i][k] = 0
			}
		}
	}
	f, predicted := newFiller(p), 0
	for _, asset := range []int{0, 6, 11} {
		r := newRegressor(f, asset, 0)
		for k := 1; k < len(p.Times); k += 7 {
			r.before = k
			got, ok := r.predict(k)
			if want, wantOK := predictPlainly(f, asset, k, k); ok != wantOK || math.Abs(got-want) > 1e-11 {
				t.Fatalf("asset %d at bar %d: predicted %g, %v, want %g, %v", asset, k, got, ok, want, wantOK)
			}
			if ok {
				predicted++
			}
		}
	}
	if predicted < 200 {
		t.Errorf("only %d bars had a prediction", predicted)
	}
}

// Time should follow the number of gaps: three months take thrice as long as one.
func BenchmarkImputeThinMinutes(b *testing.B) {
	for _, until := range []string{"2025-08-01", "2025-10-01"} {
		series := thinned(walks(20, 1, until+" 00:00"), func(i int) float64 { return 0.04 * float64(i) })
		for _, causal := range []bool{false, true} {
			b.Run(fmt.Sprintf("until=%s/causal=%v", until, causal), func(b *testing.B) {
				fill := Impute
				if causal {
					fill = ImputeCausal
				}
				for b.Loop() {
					if _, _, err := fill(series, q3, xnys, DefaultImputeParams()); err != nil {
						b.Fatal(err)
					}
				}
			})
		}
	}
}
