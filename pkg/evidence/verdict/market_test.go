package verdict

import (
	"strings"
	"testing"

	"github.com/topogrid/topogrid/pkg/evidence"
	"github.com/topogrid/topogrid/pkg/factorial"
	"github.com/topogrid/topogrid/pkg/fofr"
	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/synth"
	"github.com/topogrid/topogrid/pkg/score"
	"github.com/topogrid/topogrid/pkg/topology"
	"github.com/topogrid/topogrid/pkg/vae"
)

// studyCells fits a quarter at one timeframe, and forecasts the next.
func studyCells(t *testing.T, series []market.Series, q market.Quarter, tf market.Timeframe, v score.Variant, seed uint64) []Cell {
	t.Helper()
	cal, err := market.NewCalendar(market.DefaultCalendar())
	must(t, err)
	panel, _, err := market.Impute(series, q, cal, market.DefaultImputeParams())
	must(t, err)
	panel, err = panel.Aggregate(tf)
	must(t, err)
	next, _, err := market.ImputeCausal(series, q.Next(), cal, market.DefaultImputeParams())
	must(t, err)
	next, err = next.Aggregate(tf)
	must(t, err)

	embedding := topology.DefaultParams()
	epsilon, err := topology.Radius(panel.Returns(), embedding)
	must(t, err)
	input := func(p *market.Panel) score.Input {
		shape, err := topology.Describe(p.Returns(), embedding, epsilon)
		must(t, err)
		return score.Input{Returns: p.Returns(), Shape: shape}
	}
	model, err := score.Train(t.Context(), v, input(panel), vae.DefaultParams(), seed)
	must(t, err)
	scores, err := model.Score(input(panel))
	must(t, err)
	nextScores, err := model.Score(input(next))
	must(t, err)

	W, H := fofr.DefaultParams().Bars(cal.SessionMinutes(), int(tf))
	cells := make([]Cell, len(panel.Assets))
	for i, asset := range panel.Assets {
		bars := func(p *market.Panel) evidence.Bars {
			from := embedding.Offset()
			return evidence.Bars{Times: p.Times[from:], SessionOpen: p.SessionOpen[from:], Close: p.Close[i][from:]}
		}
		fit, err := fofr.Fit(scores.Total[i], bars(panel).Close, W, H)
		must(t, err)
		m := fit.Measures
		c := Cell{Baseline: v.Baseline(), PPaper: fit.PPaper, PRobust: fit.PRobust, Cell: factorial.Cell{
			Quarter: q.String(), Timeframe: tf.String(), Variant: string(v), Asset: asset, W: W, H: H,
			Delta: m.Delta, H50: m.H50, WBar: m.WBar, U: m.U, HStar: m.HStar, Crosses: m.Crosses,
		}}
		c.Placebo, err = evidence.Placebo(t.Context(), scores.Total[i], bars(panel), W, H, seed, 39)
		must(t, err)
		c.Forecast, err = evidence.Forecast(fit.Surface, bars(panel).Close, nextScores.Total[i], bars(next), 1)
		must(t, err)
		cells[i] = c
	}
	return cells
}

// The planted link moves prices only between a close and the next open.
func TestNullAndPlantedMarketsGetOppositeVerdicts(t *testing.T) {
	for _, tt := range []struct {
		effect          float64
		full, fitsAlone Code
	}{
		{0, NoEvidence, NoEvidence},
		{synth.StrongEffect, Predictive, Unconfirmed},
	} {
		p := synth.DefaultParams()
		p.Quarters, p.Effect, p.EffectTimeframe = 2, tt.effect, 30
		series, err := synth.Generate(p)
		must(t, err)
		cells := append(studyCells(t, series, p.From, 30, score.II, 1), studyCells(t, series, p.From, 60, score.II, 1)...)
		v := judge(t, cells...).Verdict
		t.Logf("effect %v: %s\n%s", tt.effect, v.Text, strings.Join(v.Reasons, "\n"))
		if v.Code != tt.full || (v.Code == Predictive && !strings.Contains(v.Text, "30m")) {
			t.Errorf("effect %v: verdict = %s, want %s", tt.effect, v.Code, tt.full)
		}
		for i := range cells {
			cells[i].Placebo, cells[i].Forecast = nil, nil
		}
		if got := judge(t, cells...).Verdict.Code; got != tt.fitsAlone {
			t.Errorf("effect %v, fits alone: verdict = %s, want %s", tt.effect, got, tt.fitsAlone)
		}
	}
}
