package evidence

import (
	"context"
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/topogrid/topogrid/pkg/fofr"
)

var approx = cmpopts.EquateApprox(0, 1e-9)

func TestReplicateIsTheFitToFlippedPrices(t *testing.T) {
	score, bars := process{}.simulate(seeded(6))
	flipped := []float64{1}
	for k, sign := range newCoins(bars, 3).toss()[1:] {
		flipped = append(flipped, flipped[k]*math.Pow(bars.Close[k+1]/bars.Close[k], sign))
	}
	fit, err := fofr.Fit(score, flipped, window, horizon)
	must(t, err)
	full, err := Placebo(t.Context(), score, bars, window, horizon, 3, 19)
	must(t, err)
	if diff := cmp.Diff(Draw{fit.Statistic, fit.Measures}, full.Replicates[0], cmpopts.EquateApprox(1e-5, 0)); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
	link, err := PlaceboOfLink(t.Context(), score, bars, window, horizon, 3, 19)
	must(t, err)
	if diff := cmp.Diff(full, link, cmpopts.IgnoreFields(Draw{}, "Measures")); diff != "" {
		t.Errorf("without the measures (-want +got):\n%s", diff)
	}
}

// Whatever its length, and wherever the series starts, a bar has the sign of
// the hourly bar in which it opens.
func TestEveryTimeframeSeesOneMarket(t *testing.T) {
	for _, minutes := range []int{5, 15, 30, 45, 130} {
		all := grid(4, minutes)
		bars := Bars{Times: all.Times[5:], SessionOpen: all.SessionOpen[5:]}
		own, hourly := newCoins(bars, 7), newCoins(grid(4, 60), 7)
		for range 10 {
			want := hourly.toss()
			for k, sign := range own.toss() {
				since := bars.Times[k] - firstOpen
				if hour := 7*(since/day) + since%day/3600; sign != want[hour] {
					t.Fatalf("%dm bar %d has the sign %v, but its hour has %v", minutes, k, sign, want[hour])
				}
			}
		}
	}
}

// Each mean below is one of 43,300 fair signs, with a standard error of 0.005.
func TestSignsAreIndependent(t *testing.T) {
	c, other := newCoins(grid(62, 60), 1), newCoins(grid(62, 60), 2)
	last := slices.Clone(c.toss())
	other.toss()
	means := map[string]float64{}
	for range 100 {
		signs, reseeded := c.toss(), other.toss()
		for k := 1; k < len(signs); k++ {
			means["sign"] += signs[k] / 43300
			means["product with the hour before"] += signs[k] * signs[k-1] / 43300
			means["product with the replicate before"] += signs[k] * last[k] / 43300
			means["product with the next seed"] += signs[k] * reseeded[k] / 43300
		}
		copy(last, signs)
	}
	for name, mean := range means {
		if math.Abs(mean) > 0.02 {
			t.Errorf("the mean %s is %.3f, want 0", name, mean)
		}
	}
}

func TestPlaceboHoldsItsSize(t *testing.T) {
	rng := seeded(1)
	var ps []float64
	for seed := range uint64(200) {
		score, bars := process{}.simulate(rng)
		result, err := Placebo(t.Context(), score, bars, window, horizon, seed, 19)
		must(t, err)
		ps = append(ps, result.P)
	}
	checkSize(t, "placebo", ps)
}

func TestPlaceboFindsALink(t *testing.T) {
	score, bars := process{link: 3}.simulate(seeded(2))
	result, err := Placebo(t.Context(), score, bars, window, horizon, 1, 99)
	must(t, err)
	fit, err := fofr.Fit(score, bars.Close, window, horizon)
	must(t, err)
	if result.P != 0.01 || result.Statistic != fit.Statistic || len(result.Replicates) != 99 {
		t.Errorf("p = %v from %d replicates and the statistic %v, want 0.01, 99 and %v",
			result.P, len(result.Replicates), result.Statistic, fit.Statistic)
	}
	fewer, err := Placebo(t.Context(), score, bars, window, horizon, 1, 19)
	must(t, err)
	if !slices.Equal(fewer.Replicates, result.Replicates[:19]) {
		t.Error("more replicates changed the first ones")
	}
}

// With one move, every market is the observed one or its mirror image.
func TestPlaceboCountsTies(t *testing.T) {
	score, bars := process{}.simulate(seeded(3))
	for k := range bars.Close {
		bars.Close[k] = 100 + float64(k/300)
	}
	result, err := Placebo(t.Context(), score, bars, window, horizon, 1, 19)
	must(t, err)
	if result.P != 1 {
		t.Errorf("p = %v, want 1", result.P)
	}
}

func TestPlaceboStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	score, bars := process{}.simulate(seeded(4))
	if _, err := Placebo(ctx, score, bars, window, horizon, 1, 99); !errors.Is(err, context.Canceled) {
		t.Errorf("error = %v, want cancellation", err)
	}
}

func BenchmarkPlacebo(b *testing.B) {
	score, bars := process{}.simulate(seeded(5))
	for b.Loop() {
		if _, err := Placebo(b.Context(), score, bars, 33, 13, 1, 99); err != nil {
			b.Fatal(err)
		}
	}
}
