package vae

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/topogrid/topogrid/pkg/vae/internal/lanes"
)

var variants = [...]string{Raw: "I", Aggregate: "II", Attention: "III"}

func eachContext(t *testing.T, test func(*testing.T, Context)) {
	for c, name := range variants {
		t.Run(name, func(t *testing.T) { test(t, Context(c)) })
	}
}

// herd makes every asset follow a common state, plus noise of the given size.
// Γ is unrelated, so only the peers reveal the state.
func herd(K, N int, noise float64) Data {
	rng := rand.New(rand.NewPCG(1, 2))
	draw := func() [4]float64 {
		return [4]float64{rng.NormFloat64(), rng.NormFloat64(), rng.NormFloat64(), rng.NormFloat64()}
	}
	d := Data{Assets: N, Stock: make([][4]float64, 0, K*N)}
	for range K {
		d.Market = append(d.Market, draw())
		state := draw()
		for range N {
			phi := draw()
			for f := range phi {
				phi[f] = state[f] + noise*phi[f]
			}
			d.Stock = append(d.Stock, phi)
		}
	}
	return d
}

func quick() Params {
	p := DefaultParams()
	p.Epochs, p.MinSteps = 3, 0
	return p
}

func train(t *testing.T, d Data, c Context, p Params, seed uint64) *Model {
	t.Helper()
	m, err := Train(t.Context(), d, c, p, seed)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func total(t *testing.T, m *Model, d Data) []float64 {
	t.Helper()
	surprise, irregularity, err := m.Score(d)
	if err != nil {
		t.Fatal(err)
	}
	floats.Add(surprise, irregularity)
	return surprise
}

func TestContradictionScoresHigh(t *testing.T) {
	eachContext(t, func(t *testing.T, c Context) {
		// Asset 2 takes its own descriptor from the snapshot least like this one:
		// a value seen in training, which only the context makes odd.
		const K, N, planted = 600, 6, 100*6 + 2
		d := herd(K, N, 0.2)
		own := d.Stock[planted]
		for r := 2; r < K*N; r += N {
			if floats.Distance(d.Stock[r][:], own[:], 2) > floats.Distance(d.Stock[planted][:], own[:], 2) {
				d.Stock[planted] = d.Stock[r]
			}
		}
		scores := total(t, train(t, d, c, DefaultParams(), 1), d)
		if top := floats.MaxIdx(scores); top != planted {
			t.Errorf("row %d has the top score, %g; the planted row has %g", top, scores[top], scores[planted])
		}
	})
}

func TestSeedsAgree(t *testing.T) {
	eachContext(t, func(t *testing.T, c Context) {
		// Like real descriptors, these are counts that vary along few directions.
		d, rng := herd(800, 10, 1), rand.New(rand.NewPCG(3, 4))
		for r := range d.Stock {
			balls, degree := math.Floor(1+rng.ExpFloat64()/2), math.Floor(rng.ExpFloat64())
			d.Stock[r] = [4]float64{balls, 1 / (1 + degree), degree + balls - 1, degree}
		}
		a, b := total(t, train(t, d, c, DefaultParams(), 1), d), total(t, train(t, d, c, DefaultParams(), 2), d)
		if r := stat.Correlation(a, b, nil); r < 0.9 || slices.Equal(a, b) {
			t.Errorf("two seeds' scores correlate at %g; want 0.9 or more, but not equality", r)
		}
	})
}

func TestSameBitsOnEveryRunAndPath(t *testing.T) {
	eachContext(t, func(t *testing.T, c Context) {
		d, p := herd(150, 19, 1), quick()
		p.Latent, p.Hidden, p.Batch = List[int]{3}, List[int]{13}, 100
		want := train(t, d, c, p, 7)
		scores := total(t, want, d)
		for kernels := range lanes.Each() {
			if diff := cmp.Diff(want, train(t, d, c, p, 7)); diff != "" {
				t.Errorf("the %s kernels train differently:\n%s", kernels, diff)
			}
			if !slices.Equal(scores, total(t, want, d)) {
				t.Errorf("the %s kernels score differently", kernels)
			}
		}
	})
}

func TestModelSurvivesJSON(t *testing.T) {
	eachContext(t, func(t *testing.T, c Context) {
		d, p := herd(50, 4, 1), quick()
		p.Hidden = List[int]{4, 8}
		want, got := train(t, d, c, p, 1), new(Model)
		text, err := json.Marshal(want)
		if err := errors.Join(err, json.Unmarshal(text, got)); err != nil {
			t.Fatal(err)
		}
		if diff := cmp.Diff(want, got); diff != "" {
			t.Error(diff)
		}
	})
}

func TestScoreReadsOneSnapshot(t *testing.T) {
	eachContext(t, func(t *testing.T, c Context) {
		const N = 7
		d := herd(200, N, 1)
		m := train(t, d, c, quick(), 1)
		all := total(t, m, d)
		for k := range d.Market {
			alone := total(t, m, Data{Assets: N, Market: d.Market[k : k+1], Stock: d.Stock[k*N : (k+1)*N]})
			if !slices.Equal(alone, all[k*N:(k+1)*N]) {
				t.Fatalf("snapshot %d scores %v alone and %v among the rest", k, alone, all[k*N:(k+1)*N])
			}
		}
	})
}

func TestTrainingRecord(t *testing.T) {
	// 300 rows in batches of 128 are 3 steps an epoch.
	d, p := herd(60, 5, 1), quick()
	p.Batch = 128
	for _, tt := range []struct{ epochs, minSteps, wantEpochs int }{{4, 0, 4}, {4, 12, 4}, {4, 100, 34}} {
		p.Epochs, p.MinSteps = tt.epochs, tt.minSteps
		m := train(t, d, Aggregate, p, 1)
		got := m.Training
		if len(got.Loss) != tt.wantEpochs || got.Steps != 3*tt.wantEpochs || got.Loss[tt.wantEpochs-1] >= got.Loss[0] {
			t.Errorf("%+v: %d steps with losses %v", tt, got.Steps, got.Loss)
		}
		_, irregularity, err := m.Score(d)
		if want := stat.Mean(irregularity, nil) / got.Beta; err != nil || math.Abs(got.MeanKL-want) > 1e-6 {
			t.Errorf("MeanKL = %g, but the scores give %g, %v", got.MeanKL, want, err)
		}
	}
}

func TestGridComparesAtOneBeta(t *testing.T) {
	// One hidden unit cannot fit four features. And the network trained at the
	// common β minimises the loss compared, though β = 0.01 has the lower loss of its own.
	d, p := herd(500, 5, 1), DefaultParams()
	want := train(t, d, Aggregate, p, 1)
	p.Beta, p.Hidden = List[float64]{0.01, 0.5, 8}, List[int]{1, 16}
	got := train(t, d, Aggregate, p, 1)
	if len(got.Training.Grid) != 6 {
		t.Errorf("tried %d points, want 6", len(got.Training.Grid))
	}
	got.Training.Grid = nil
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("the winner is not β 0.5 with 16 units, trained again on all rows:\n%s", diff)
	}
}

func TestGridSkipsDivergence(t *testing.T) {
	p := quick()
	p.Beta = List[float64]{1e300, 0.5} // The first overflows float32.
	got := train(t, herd(50, 4, 1), Raw, p, 1).Training
	if got.Beta != 0.5 || got.Grid[0].HeldOut != nil || got.Grid[1].HeldOut == nil {
		t.Errorf("got %+v", got)
	}
}

func TestTrainStopsWithContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	p := DefaultParams()
	p.Epochs = math.MaxInt
	go cancel()
	if _, err := Train(ctx, herd(50, 4, 1), Raw, p, 1); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v, want context.Canceled", err)
	}
}

func TestTrainErrors(t *testing.T) {
	for want, spoil := range map[string]func(*Data, *Params){
		"at least 2 assets":            func(d *Data, _ *Params) { *d = herd(50, 1, 1) },
		"no snapshots":                 func(d *Data, _ *Params) { *d = herd(0, 4, 1) },
		"199 stock descriptors":        func(d *Data, _ *Params) { d.Stock = d.Stock[1:] },
		"snapshot 2, asset 1":          func(d *Data, _ *Params) { d.Stock[9][3] = math.NaN() },
		"snapshot 5: the market":       func(d *Data, _ *Params) { d.Market[5][0] = math.Inf(1) },
		"too large":                    func(d *Data, _ *Params) { d.Stock[9][3] = 1e200 },
		"nothing to learn":             func(d *Data, _ *Params) { clear(d.Stock) },
		"batch is 0":                   func(_ *Data, p *Params) { p.Batch = 0 },
		"lower vae.learning_rate from": func(_ *Data, p *Params) { p.LearningRate = 100 },
		"the final network overflows":  func(_ *Data, p *Params) { p.LearningRate, p.Epochs = 1e20, 1 },
		"at every point of the grid":   func(_ *Data, p *Params) { p.LearningRate, p.Latent = 100, List[int]{1, 2} },
		"needs at least 5":             func(d *Data, p *Params) { *d, p.Latent = herd(4, 4, 1), List[int]{1, 2} },
	} {
		for c := range variants {
			d, p := herd(50, 4, 1), quick()
			spoil(&d, &p)
			if _, err := Train(t.Context(), d, Context(c), p, 1); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%s: got %v, want an error with %q", variants[c], err, want)
			}
		}
	}
}

func TestScoreErrors(t *testing.T) {
	for want, spoil := range map[string]func(*Data, *Model){
		"trained on 4":        func(d *Data, _ *Model) { *d = herd(50, 5, 1) },
		"must be finite":      func(d *Data, _ *Model) { d.Stock[0][0] = math.NaN() },
		"the score overflows": func(d *Data, _ *Model) { d.Stock[0][0] = 1e100 },
		"train it again":      func(_ *Data, m *Model) { m.Weights = m.Weights[1:] },
		"context 7":           func(_ *Data, m *Model) { m.Context = 7 },
	} {
		d := herd(50, 4, 1)
		m := train(t, d, Attention, quick(), 1)
		spoil(&d, m)
		if _, _, err := m.Score(d); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}
