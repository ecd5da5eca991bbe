package score

import (
	"strings"
	"testing"

	"github.com/topogrid/topogrid/pkg/vae"
)

func TestAutoencodersScoreTheirOwnRows(t *testing.T) {
	in := input(t, market(4, 4, 60))
	d := vae.Data{Assets: in.Shape.Assets, Market: in.Shape.Market, Stock: in.Shape.Stock}
	for v, peers := range map[Variant]vae.Context{I: vae.Raw, II: vae.Aggregate, III: vae.Attention} {
		p := vae.DefaultParams()
		p.Epochs, p.MinSteps = 2, 20
		network, err := vae.Train(t.Context(), d, peers, p, 1)
		if err != nil {
			t.Fatal(err)
		}
		surprise, irregularity, err := network.Score(d)
		if err != nil {
			t.Fatal(err)
		}
		got := scores(t, train(t, v, in), in)
		for row := range surprise {
			if i, k := row%4, row/4; got.Surprise[i][k] != surprise[row] || got.Irregularity[i][k] != irregularity[row] {
				t.Fatalf("%s: asset %d at snapshot %d does not have the score of row %d", v, i, k, row)
			}
		}
	}
}

// A large β makes any use of the latent code cost more than it saves.
func TestCollapsedPosteriorIsReported(t *testing.T) {
	in := input(t, market(5, 6, 300))
	for beta, want := range map[float64]bool{0.1: false, 20: true} {
		p := vae.DefaultParams()
		p.Beta, p.MinSteps = []float64{beta}, 600
		m, err := Train(t.Context(), II, in, p, 1)
		if err != nil {
			t.Fatal(err)
		}
		if got := strings.Contains(strings.Join(m.Warnings(), "\n"), "collapsed"); got != want {
			t.Errorf("β = %v: mean KL %v, warnings %q", beta, m.Training().MeanKL, m.Warnings())
		}
	}
}
