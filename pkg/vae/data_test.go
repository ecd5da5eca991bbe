package vae

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"gonum.org/v1/gonum/stat"

	"github.com/topogrid/topogrid/pkg/vae/internal/lanes"
)

func TestEachAssetIsStandardisedAlone(t *testing.T) {
	// Two assets at two snapshots. Two distinct values standardise to ∓1, and a constant to 0.
	rows := [][4]float64{
		{1, 0.1, 5, 1e9}, {300, 2, 0.7, 0},
		{3, 0.1, 4, 1e9 + 1}, {100, 8, 0.7, 0},
	}
	want := []lanes.Quad{{A: -1, C: 1, D: -1}, {A: 1, B: -1}, {A: 1, C: -1, D: 1}, {A: -1, B: 1}}
	if diff := cmp.Diff(want, standardise(nil, rows, measure(rows, 2)...)); diff != "" {
		t.Error(diff)
	}
	// A plain sum of many 0.1s is inexact, and would leave a tiny SD to divide by.
	if got := measure(slices.Repeat(rows[:1], 4999), 1)[0]; got != (Scale{Mean: rows[0]}) {
		t.Errorf("constant columns have scale %+v", got)
	}
}

func TestEpochVisitsEveryRowOnce(t *testing.T) {
	const from, to, assets, size = 3, 20, 7, 10
	for _, run := range []int{1, 3, assets} {
		s, seen := newSampler(from, to, assets, run), []int32(nil)
		s.shuffle(rand.NewPCG(1, 1))
		for rows := range s.batches(size) {
			if want := min(size, (to-from)*assets-len(seen)); len(rows) != want {
				t.Errorf("run %d: a batch has %d rows, want %d", run, len(rows), want)
			}
			seen = append(seen, rows...)
		}
		if slices.IsSorted(seen) {
			t.Errorf("run %d: the rows are not shuffled", run)
		}
		slices.Sort(seen)
		var want []int32
		for r := int32(from * assets); r < to*assets; r++ {
			want = append(want, r)
		}
		if !slices.Equal(seen, want) {
			t.Errorf("run %d: saw rows %v", run, seen)
		}
	}
}

func TestNoiseIsStandardNormal(t *testing.T) {
	// Each bound is about four standard errors for 40,000 independent draws.
	const n = 40000
	b := newNoise(2, n).draw(make([]row, n), rand.New(rand.NewPCG(1, 1)))
	x, y := make([]float64, n), make([]float64, n)
	for r := range n {
		x[r], y[r] = float64(b.noise[0][r]), float64(b.noise[1][r])
	}
	for _, tt := range []struct {
		name        string
		error, most float64
	}{
		{"mean", stat.Mean(x, nil), 0.02},
		{"variance", stat.Variance(x, nil) - 1, 0.03},
		{"kurtosis", stat.ExKurtosis(x, nil), 0.1},
		{"correlation of latents", stat.Correlation(x, y, nil), 0.02},
		{"correlation of neighbouring rows", stat.Correlation(x[1:], x[:n-1], nil), 0.02},
	} {
		if math.Abs(tt.error) > tt.most {
			t.Errorf("%s is off by %g", tt.name, tt.error)
		}
	}
}
