package score

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/topogrid/topogrid/pkg/topology"
	"github.com/topogrid/topogrid/pkg/vae"
)

// market returns noise around a common factor.
func market(seed uint64, assets, bars int) [][]float64 {
	rng := rand.New(rand.NewPCG(seed, 0))
	returns := table(assets, bars)
	for t := range bars {
		common := rng.NormFloat64()
		for i := range returns {
			returns[i][t] = (common + rng.NormFloat64()) / 1000
		}
	}
	return returns
}

func input(t *testing.T, returns [][]float64) Input {
	t.Helper()
	shape, err := topology.Describe(returns, topology.DefaultParams(), 0.0025)
	if err != nil {
		t.Fatal(err)
	}
	return Input{Returns: returns, Shape: shape}
}

func train(t *testing.T, v Variant, in Input) *Model {
	t.Helper()
	p := vae.DefaultParams()
	p.Epochs, p.MinSteps = 2, 20
	m, err := Train(t.Context(), v, in, p, 1)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func scores(t *testing.T, m *Model, in Input) *Scores {
	t.Helper()
	s, err := m.Score(in)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// Every registered variant must have these properties.
func TestEveryVariant(t *testing.T) {
	const assets, bars = 5, 200
	in := input(t, market(1, assets, bars))
	for _, v := range Variants() {
		m := train(t, v, in)
		want := scores(t, m, in)

		t.Run(string(v)+"/is the sum of its terms", func(t *testing.T) {
			for i := range assets {
				for k := range bars - 2 {
					a, b := want.Surprise[i][k], want.Irregularity[i][k]
					if !(a >= 0 && b >= 0) || want.Total[i][k] != a+b {
						t.Fatalf("asset %d, snapshot %d: %v from %v and %v", i, k, want.Total[i][k], a, b)
					}
				}
			}
		})
		t.Run(string(v)+"/repeats", func(t *testing.T) {
			if !cmp.Equal(want, scores(t, train(t, v, in), in)) {
				t.Error("a second training gives other scores")
			}
		})
		t.Run(string(v)+"/survives JSON", func(t *testing.T) {
			data, err := json.Marshal(m)
			if err != nil {
				t.Fatal(err)
			}
			var back Model
			if err := json.Unmarshal(data, &back); err != nil {
				t.Fatal(err)
			}
			if !cmp.Equal(want, scores(t, &back, in)) || !cmp.Equal(m.Training(), back.Training()) {
				t.Error("the decoded model differs")
			}
		})
		t.Run(string(v)+"/never looks ahead", func(t *testing.T) {
			const kept = 101
			changed := market(2, assets, bars+37)
			for i := range changed {
				copy(changed[i], in.Returns[i][:kept])
			}
			for i, got := range scores(t, m, input(t, changed)).Total {
				if !slices.Equal(got[:kept-2], want.Total[i][:kept-2]) {
					t.Errorf("asset %d: later bars changed an earlier score", i)
				}
			}
		})
		t.Run(string(v)+"/refuses other assets", func(t *testing.T) {
			_, err := m.Score(input(t, in.Returns[:4]))
			checkError(t, err, "trained on 5 assets, but the bars have 4")
		})
	}
}

func TestParseVariant(t *testing.T) {
	for name, want := range map[string]Variant{"I": I, "ii": II, "III": III, "ZScore": ZScore, "factor": Factor} {
		if got, err := ParseVariant(name); got != want || err != nil {
			t.Errorf("ParseVariant(%q) = %q, %v", name, got, err)
		}
		if got := want.Baseline(); got != (want == ZScore || want == Factor) {
			t.Errorf("%s: Baseline = %v", want, got)
		}
	}
	_, err := ParseVariant("V")
	checkError(t, err, `"V" is not a score variant; choose from I, II, III`)
}

func TestBadInput(t *testing.T) {
	in := input(t, market(3, 3, 10))
	holed := market(3, 3, 10)
	holed[2][4] = math.NaN()
	for want, bad := range map[string]Input{
		"no descriptors":           {Returns: in.Returns},
		"returns have 2 assets":    {Returns: in.Returns[:2], Shape: in.Shape},
		"descriptors span 10 bars": {Returns: market(3, 3, 11), Shape: in.Shape},
		"NaN at bar 4":             {Returns: holed, Shape: in.Shape},
	} {
		_, err := Train(t.Context(), ZScore, bad, vae.Params{}, 0)
		checkError(t, err, want)
	}
	checkError(t, json.Unmarshal([]byte(`{"variant":"V"}`), new(Model)), "not a score variant")
}

func checkError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("error = %v, want one with %q", err, want)
	}
}
