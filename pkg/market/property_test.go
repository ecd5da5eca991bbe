package market

import (
	"encoding/json"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// damaged returns a few assets with runs of bars removed at random, some from all of them at once.
func damaged(rng *rand.Rand) []Series {
	series := walks(1+rng.IntN(12), 5, "2025-07-10 00:00")
	n := len(series[0].Bars)
	cut := func(gone []bool) []bool {
		for range rng.IntN(5) {
			from, length := rng.IntN(n+40)-40, 1+rng.IntN([]int{1, 6, 90}[rng.IntN(3)])
			for k := max(from, 0); k < min(from+length, n); k++ {
				gone[k] = true
			}
		}
		return gone
	}
	common := cut(make([]bool, n))
	for i, s := range series {
		series[i].Bars = nil
		for k, gone := range cut(slices.Clone(common)) {
			if !gone {
				series[i].Bars = append(series[i].Bars, s.Bars[k])
			}
		}
	}
	return series
}

func checkGeometry(t *testing.T, p *Panel) {
	t.Helper()
	for i := range p.Assets {
		for k := range p.Times {
			if b := p.bar(i, k); !isPrice(b.Low) || !isPrice(b.High) || b.Low > min(b.Open, b.Close) || b.High < max(b.Open, b.Close) {
				t.Fatalf("%s: impossible bar %v", p.Assets[i], b)
			}
		}
	}
}

func TestImputationProperties(t *testing.T) {
	for seed := range uint64(150) {
		rng := rand.New(rand.NewPCG(seed, 0))
		series := damaged(rng)
		p, report := mustImpute(t, series...)
		coarse := must(p.Aggregate(Timeframe(5 * (1 + rng.IntN(80)))))
		checkGeometry(t, p)
		checkGeometry(t, coarse)
		must(json.Marshal(report))

		backward := slices.Clone(series)
		slices.Reverse(backward)
		reversed, _ := mustImpute(t, backward...)

		for i, s := range series {
			var observed []Bar
			for k, tier := range p.Imputed[i] {
				if tier == Observed {
					observed = append(observed, p.bar(i, k))
				}
			}
			if !slices.Equal(observed, s.Bars) {
				t.Errorf("seed %d: the observed bars of %s changed", seed, s.Asset)
			}
			if floats.Sum(coarse.Volume[i]) != floats.Sum(p.Volume[i]) {
				t.Errorf("seed %d: aggregation to %s changed the volume of %s", seed, coarse.Interval, s.Asset)
			}
			if !slices.Equal(p.Close[i], reversed.Close[len(series)-1-i]) {
				t.Errorf("seed %d: the closes of %s depend on the order of the assets", seed, s.Asset)
			}
		}
	}
}

func TestCausalImputationNeverLooksAhead(t *testing.T) {
	var compared TierCounts
	for seed := range uint64(150) {
		rng := rand.New(rand.NewPCG(seed, 1))
		series := damaged(rng)
		series[0] = scaled(series[0], at("2025-07-03 00:00"), 0.25, 4)
		whole, _, err := ImputeCausal(series, q3, xnys, DefaultImputeParams())
		if err != nil {
			t.Fatal(err)
		}
		checkGeometry(t, whole)

		// From some bar on, each asset splits, ends, or loses bars and moves.
		cut := 1 + rng.IntN(len(whole.Times)-1)
		for i, s := range series {
			s = scaled(s, whole.Times[cut]+1, []float64{0.1, 1.03}[rng.IntN(2)], 3)
			loss := []float64{0, 0.3, 1}[rng.IntN(3)]
			s.Bars = slices.DeleteFunc(s.Bars, func(b Bar) bool { return b.Time > whole.Times[cut] && rng.Float64() < loss })
			series[i] = s
		}
		changed, _, err := ImputeCausal(series, q3, xnys, DefaultImputeParams())
		if err != nil {
			t.Fatal(err)
		}
		// Bars that no asset has are on the grid only if something later in their session is.
		for cut > 0 && !slices.ContainsFunc(whole.Imputed, func(tiers []Tier) bool { return tiers[cut] == Observed }) {
			cut--
		}
		for i := range series {
			for k := range cut + 1 {
				if whole.bar(i, k) != changed.bar(i, k) || whole.Imputed[i][k] != changed.Imputed[i][k] {
					t.Fatalf("seed %d: later bars turned %v into %v", seed, whole.bar(i, k), changed.bar(i, k))
				}
				compared.add(whole.Imputed[i][k], 1)
			}
		}
	}
	if compared.Carried == 0 || compared.Regressed == 0 {
		t.Errorf("the filled bars compared were %+v, want both kinds", compared)
	}
}
