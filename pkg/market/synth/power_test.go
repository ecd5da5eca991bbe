package synth

import (
	"testing"

	"github.com/topogrid/topogrid/pkg/fofr"
	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/score"
	"github.com/topogrid/topogrid/pkg/vae"
)

// rejected runs the study's stages on a market, and returns the share of the
// cells at the effect's timeframe in which the robust test rejects at 5%.
func rejected(t *testing.T, p Params, variant score.Variant) float64 {
	t.Helper()
	series := must(Generate(p))
	W, H := fofr.DefaultParams().Bars(xnys.SessionMinutes(), int(p.EffectTimeframe))
	var count float64
	for k := range p.Quarters {
		panel, shape, err := describe(series, p.From+market.Quarter(k), xnys, p.EffectTimeframe)
		if err != nil {
			t.Fatal(err)
		}
		in := score.Input{Returns: panel.Returns(), Shape: shape}
		scores := must(must(score.Train(t.Context(), variant, in, vae.DefaultParams(), p.Seed)).Score(in))
		for i, a := range scores.Total {
			if must(fofr.Fit(a, panel.Close[i][shape.Offset:], W, H)).PRobust < 0.05 {
				count++
			}
		}
	}
	return count / float64(p.Quarters*p.Assets)
}

func TestTheStudyFindsOnlyAPlantedLink(t *testing.T) {
	p := DefaultParams()
	// Of 40 independent null cells, 7 or more reject at 5% with probability 0.003.
	if got := rejected(t, p, score.II); got > 6.0/40 {
		t.Errorf("with no effect, %.0f%% of cells reject", 100*got)
	}
	p.Effect = StrongEffect
	if got := rejected(t, p, score.II); got < 0.8 {
		t.Errorf("with the strong effect, %.0f%% of cells reject, want 80%% or more", 100*got)
	}
}
