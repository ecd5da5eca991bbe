package evidence

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/topogrid/topogrid/pkg/fofr"
)

// walkForward fits a quarter of one process and forecasts a quarter of another.
func walkForward(t *testing.T, rng *rand.Rand, first, second process) *ForecastResult {
	t.Helper()
	score, fitted := first.simulate(rng)
	fit, err := fofr.Fit(score, fitted.Close, window, horizon)
	must(t, err)
	score, bars := second.simulate(rng)
	result, err := Forecast(fit.Surface, fitted.Close, score, bars, 1)
	must(t, err)
	return result
}

// Prices rise by 0.001 a bar when fitted and by 0.003 after. The surface is
// flat and the score is 1, so by eq. (6) the forecast is 0.002·h + 0.0001·W.
func TestForecastErrors(t *testing.T) {
	surface := fofr.Surface{W: window, H: horizon, Coef: slices.Repeat([]float64{0.0001}, 25)}
	for h := range horizon {
		surface.Intercept = append(surface.Intercept, 0.002*float64(h+1))
	}
	bars := grid(10, 60)
	var fitted []float64
	for k := range 70 {
		fitted, bars.Close = append(fitted, math.Exp(0.001*float64(k))), append(bars.Close, math.Exp(0.003*float64(k)))
	}
	result, err := Forecast(surface, fitted, slices.Repeat([]float64{1}, 70), bars, 0)
	must(t, err)
	for j, h := range []float64{1, 2, 4, 6, 8} {
		n, got := 70-window-h, result.Horizons[j]
		miss, noSignalMiss := 0.001*h-0.002, 0.002*h
		want := []float64{h, n * miss * miss, n * noSignalMiss * noSignalMiss, 0}
		if diff := cmp.Diff(want, []float64{float64(got.Bars), got.Surface, got.NoSignal, floats.Norm(got.Agreement, 1)}, approx); diff != "" {
			t.Errorf("bars, errors and agreement (-want +got):\n%s", diff)
		}
	}
	if want := int64(firstOpen + 3*day); len(result.Sessions) != 7 || result.Sessions[0] != want {
		t.Errorf("sessions = %v, want 7 from %d", result.Sessions, want)
	}
}

// Worked by hand, with H = 2 and a cost of 10 bp. The moves are +10%, −10%, +20%
// and +10%; the last three end in the second session.
func TestPositionRule(t *testing.T) {
	held := positions([]float64{3, 2, 0, 0, 5}, 1, 2)
	if want := []float64{0.5, 1, 0, -1, 0}; !slices.Equal(held, want) {
		t.Fatalf("positions = %v, want %v", held, want)
	}
	gross, net := newWalk([]float64{100, 110, 99, 118.8, 130.68}, []int64{1, 1, 2, 2, 2}).trade(held, 10)
	want := [][]float64{{500, -2000}, {500 - 5, -2000 - 5 - 10 - 10 - 10}}
	if diff := cmp.Diff(want, [][]float64{gross, net}, approx); diff != "" {
		t.Errorf("gross and net (-want +got):\n%s", diff)
	}
}

// The parts must add up to a multiple of the plain covariance of forecasts and
// overlapping returns. Putting each move in a session of its own shows the multiple.
func TestAgreementIsTheCovariance(t *testing.T) {
	const h = 6
	forecast, bars := process{drift: 0.3}.simulate(seeded(6))
	w := newWalk(bars.Close, bars.Times)
	forecast = forecast[:len(forecast)-h]
	returns := floats.SubTo(make([]float64, len(forecast)), w.logClose[h:], w.logClose[:len(forecast)])
	want := stat.Covariance(forecast, returns, nil) * float64(len(forecast)-1)

	parts := w.agreement(forecast, h)
	drift := (w.logClose[433] - w.logClose[0]) / 433
	first := (w.logClose[1] - w.logClose[0] - drift) * (forecast[0] - stat.Mean(forecast, nil))
	if got := floats.Sum(parts) * first / parts[0]; !cmp.Equal(got, want, approx) || !cmp.Equal(floats.Norm(parts, 2), 1.0, approx) {
		t.Errorf("the parts have norm %v and give %v, want 1 and %v", floats.Norm(parts, 2), got, want)
	}
}

func TestForecastTestHoldsItsSize(t *testing.T) {
	for name, second := range map[string]process{
		"same process":              {},
		"new drift and score level": {drift: 0.2, level: 1},
	} {
		rng := seeded(7)
		var overall, longest []float64
		for range 1000 {
			skill := Pool(walkForward(t, rng, process{}, second))
			overall, longest = append(overall, skill.P), append(longest, skill.Horizons[horizons-1].P)
		}
		checkSize(t, name+", all horizons", overall)
		checkSize(t, name+", horizon H", longest)
	}
}

func TestForecastFindsALinkOnlyIfItLasts(t *testing.T) {
	lasting := Pool(walkForward(t, seeded(8), process{link: 3}, process{link: 3}))
	if lasting.P > 0.05 || *lasting.Horizons[2].R2 <= 0 || lasting.NetBps <= 0 || lasting.NetBps >= lasting.GrossBps {
		t.Errorf("a lasting link gives R² %v and %+v", *lasting.Horizons[2].R2, lasting)
	}
	reversed := Pool(walkForward(t, seeded(8), process{link: 3}, process{link: -3}))
	if reversed.P < 0.95 || *reversed.Horizons[2].R2 >= 0 || reversed.GrossBps >= 0 {
		t.Errorf("a reversed link gives R² %v and %+v", *reversed.Horizons[2].R2, reversed)
	}
}
