package evidence

import (
	"math"
	"testing"

	"github.com/topogrid/topogrid/pkg/fofr"
)

func TestParams(t *testing.T) {
	must(t, DefaultParams().Validate())
	for want, p := range map[string]Params{
		"replicates is 18":    {Replicates: 18},
		"replicates is 10000": {Replicates: 10000},
		"cost_bps is -1":      {Replicates: 99, CostBps: -1},
		"cost_bps is NaN":     {Replicates: 99, CostBps: math.NaN()},
	} {
		checkError(t, p.Validate(), want)
	}
}

func TestBadBars(t *testing.T) {
	score, good := process{}.simulate(seeded(1))
	fit, err := fofr.Fit(score, good.Close, window, horizon)
	must(t, err)
	for want, spoil := range map[string]func([]float64, *Bars){
		"433 closes":                   func(_ []float64, b *Bars) { b.Close = b.Close[1:] },
		"snapshot 3 has the close 0":   func(_ []float64, b *Bars) { b.Close[3] = 0 },
		"snapshot 3 has the score NaN": func(s []float64, _ *Bars) { s[3] = math.NaN() },
		"snapshot 3 is not later":      func(_ []float64, b *Bars) { b.Times[3] = b.Times[2] },
		"before its session opens":     func(_ []float64, b *Bars) { b.SessionOpen[3] += day },
	} {
		score, bars := process{}.simulate(seeded(1))
		spoil(score, &bars)
		_, err := Placebo(t.Context(), score, bars, window, horizon, 1, 99)
		checkError(t, err, want)
		_, err = Forecast(fit.Surface, good.Close, score, bars, 1)
		checkError(t, err, want)
	}
	_, err = Forecast(fit.Surface, good.Close, score[:25], Bars{good.Times[:25], good.SessionOpen[:25], good.Close[:25]}, 1)
	checkError(t, err, "the bars to forecast")
	_, err = Forecast(fit.Surface, nil, score, good, 1)
	checkError(t, err, "the fitted bars")
}
