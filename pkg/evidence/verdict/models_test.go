package verdict

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/topogrid/topogrid/pkg/evidence"
	"github.com/topogrid/topogrid/pkg/factorial"
	"github.com/topogrid/topogrid/pkg/fofr"
	"github.com/topogrid/topogrid/pkg/internal/measure"
)

func TestAddedMeasureReachesFitsModelsAndPlacebo(t *testing.T) {
	before := measure.Added
	t.Cleanup(func() { measure.Added = before })
	peak := func(_, byLag []float64) float64 { return floats.Max(byLag) / floats.Sum(byLag) }
	measure.Added = append(slices.Clone(before), measure.Definition{Name: "peak", Share: peak})
	added := factorial.Measures()[len(factorial.Measures())-1]

	const W, H = 10, 6
	rng := rand.New(rand.NewPCG(1, 1))
	var cells []Cell
	for i := range 8 {
		var score []float64
		var bars evidence.Bars
		for k, level := int64(0), 0.0; k < 120; k++ {
			level += rng.NormFloat64() / 100
			score, bars.Close = append(score, rng.Float64()), append(bars.Close, math.Exp(level))
			bars.Times, bars.SessionOpen = append(bars.Times, 3600*k), append(bars.SessionOpen, 0)
		}
		fit, err := fofr.Fit(score, bars.Close, W, H)
		must(t, err)
		stored, err := json.Marshal(fit)
		must(t, err)
		fit = new(fofr.Result)
		must(t, json.Unmarshal(stored, fit))

		c := Cell{Cell: factorial.Cell{Quarter: string(rune('a' + i%2)), Asset: string(rune('A' + i/2)), W: W, H: H}}
		c.SetMeasures(fit.Measures)
		if got, want := added.Of(c.Cell), peak(fit.Surface.Marginals()); got == nil || math.Abs(*got-want) > 1e-9 {
			t.Fatalf("the cell has %v, want %v", got, want)
		}
		c.Placebo, err = evidence.Placebo(t.Context(), score, bars, W, H, 1, 19)
		must(t, err)
		cells = append(cells, c)
	}
	tables, err := Models(t.Context(), cells)
	must(t, err)
	model := tables.Models[len(tables.Models)-1]
	if model.Measure != "peak" || model.Rows[1].PPlacebo == nil || added.In(tables.Fingerprint) == nil || added.In(factorial.Paper()) != nil {
		t.Errorf("the last model is %+v", model)
	}
	if ranges := judge(t, cells...).Placebo.Measures; ranges[len(ranges)-1].Name != "peak" {
		t.Errorf("the placebo has the ranges %+v", ranges)
	}
}
