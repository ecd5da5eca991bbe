package topology

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestRadius(t *testing.T) {
	// The distances are 1, 2, 3, 4, 6 and 7. The quantiles are R's qnorm(0.84) and qnorm(0.75).
	got, err := Radius([][]float64{{0}, {1}, {3}, {7}}, Params{Dimension: 1, Delay: 1, Coverage: 0.68})
	if want := 0.994457883209753 * 3.5 / 0.674489750196082; err != nil || math.Abs(got-want) > 1e-12 {
		t.Errorf("Radius = %v, %v, want %v", got, err, want)
	}
}

func TestMiddleAgreesWithSorting(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 0))
	for n := 1; n < 300; n++ {
		x, distinct := make([]float64, n), 1+rng.IntN(2*n)
		for i := range x {
			x[i] = float64(rng.IntN(distinct))
		}
		sorted := slices.Sorted(slices.Values(x))
		if lo, hi := middle(x); lo != sorted[(n-1)/2] || hi != sorted[n/2] {
			t.Fatalf("middle of %v = %v, %v", sorted, lo, hi)
		}
	}
}

func TestSampledDistancesGiveTheMedian(t *testing.T) {
	e, err := embed(noise(6, 60, 402), DefaultParams())
	if err != nil {
		t.Fatal(err)
	}
	sample, all := e.squaredDistances(40_000), e.squaredDistances(maxDistances)
	if len(sample) != 40_000 || len(all) != 400*60*59/2 {
		t.Fatalf("took %d and %d distances", len(sample), len(all))
	}
	if !slices.Equal(sample, e.squaredDistances(40_000)) || slices.Contains(sample, 0) {
		t.Error("the sample varies, or pairs an asset with itself")
	}
	// The share of all distances below a sample's median has a standard error of 1/(2√n) = 0.0025.
	median, _ := middle(sample)
	slices.Sort(all)
	below, _ := slices.BinarySearch(all, median)
	if share := float64(below) / float64(len(all)); math.Abs(share-0.5) > 0.01 {
		t.Errorf("the sample's median is the %.4f quantile", share)
	}
}
