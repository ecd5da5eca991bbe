package report

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/topogrid/topogrid/pkg/topology"
)

func TestChosenSnapshots(t *testing.T) {
	// The assets agree at bars 1 and 2, and all lie apart at bars 3 and 4.
	returns := [][]float64{{0, 7, 7, 0, 0}, {0.5, 7, 7, 0.5, 3}, {0, 7, 7, 5, 6}}
	p := topology.Params{Dimension: 2, Delay: 1, Coverage: 0.84}
	m := Market{Times: make([]int64, 4), Returns: returns, Shape: must(topology.Describe(returns, p, 1))}
	if calm, fragmented := calmest(m, p), mostFragmented(m.Shape); calm != 1 || fragmented != 3 {
		t.Errorf("calmest %d and most fragmented %d, want 1 and 3", calm, fragmented)
	}
}

func TestBallsNeverOverlap(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 200 {
		assets := numbered("ASSET", 1+rng.IntN(60))
		points := each(assets, func(string) []float64 { return []float64{rng.NormFloat64(), rng.NormFloat64()} })
		graph, focus := topology.BallMapper(points, 0.2+2*rng.Float64()), rng.IntN(len(assets))
		d := layOut(graph, assets, focus)
		if len(d.Balls) != min(len(graph.Balls), maxBalls) || len(graph.Balls) <= maxBalls && len(d.Edges) != len(graph.Edges) {
			t.Fatalf("%d balls and %d edges are drawn of %+v", len(d.Balls), len(d.Edges), graph)
		}
		if first := d.Balls[0].Lines[0].Tickers[0]; first != (ticker{assets[focus], true}) {
			t.Fatalf("the first ticker is %v, want %s in focus", first, assets[focus])
		}
		for i, a := range d.Balls {
			if !(max(math.Abs(a.X), math.Abs(a.Y))+a.R <= d.Reach) {
				t.Fatalf("%+v leaves the square of %g", a, d.Reach)
			}
			for _, b := range d.Balls[:i] {
				if math.Hypot(a.X-b.X, a.Y-b.Y) <= a.R+b.R {
					t.Fatalf("%+v touches %+v", a, b)
				}
			}
		}
	}
}
