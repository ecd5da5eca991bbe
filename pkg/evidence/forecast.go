package evidence

import (
	"cmp"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/topogrid/topogrid/pkg/fofr"
)

// A ForecastResult records how a surface did on bars that it was not fitted to.
// It holds sums by session, so that [Pool] can combine cells without taking
// them for independent. Pool of one result gives that cell's own figures.
type ForecastResult struct {
	// Sessions holds the opening time of each session with a forecast return.
	Sessions []int64 `json:"sessions"`
	// Horizons holds the errors at 1 bar, H/4, H/2, 3H/4 and H, rounded up.
	Horizons [horizons]HorizonErrors `json:"horizons"`
	// GrossBps and NetBps hold the position rule's return in each session,
	// before and after costs, in basis points of its largest position.
	GrossBps []float64 `json:"gross_bps"`
	NetBps   []float64 `json:"net_bps"`

	// Forecast and Position hold the forecast of the H-bar log return, and what
	// the rule holds, at each snapshot from W on. NoSignal is the other forecast.
	// [Pool] has no use for them, so they are left out of the JSON.
	Forecast []float64 `json:"-"`
	Position []float64 `json:"-"`
	NoSignal float64   `json:"-"`
}

const horizons = 5

// HorizonErrors compare the two forecasts of the return over one horizon.
type HorizonErrors struct {
	// Bars is the horizon.
	Bars int `json:"bars"`
	// Surface and NoSignal are the sums of squared errors of the two forecasts.
	Surface  float64 `json:"surface"`
	NoSignal float64 `json:"no_signal"`
	// Agreement holds each session's part of a z-score for the covariance of
	// forecast and return. With no link, each part has a mean of 0.
	Agreement []float64 `json:"agreement"`
}

// Forecast applies a surface to the scores of later bars. fitted holds the
// closes that the surface was fitted to. Their mean return is the no-signal
// forecast, which is what the regression gives without the score.
//
// A forecast is made at every snapshot that has W before it, from no later
// score. The position rule then buys 1/H of a unit at the close if the forecast
// for H bars exceeds the no-signal one, sells if it falls short, and undoes the
// trade after H bars or at the last close. Net trades cost costBps.
func Forecast(surface fofr.Surface, fitted, score []float64, bars Bars, costBps float64) (*ForecastResult, error) {
	W, H := surface.W, surface.H
	if err := (Params{Replicates: minReplicates, CostBps: costBps}).Validate(); err != nil {
		return nil, err
	}
	if err := bars.check(score); err != nil {
		return nil, err
	}
	if err := fofr.Check(len(score), W, H); err != nil {
		return nil, fmt.Errorf("the bars to forecast: %w", err)
	}
	if err := fofr.Check(len(fitted), W, H); err != nil {
		return nil, fmt.Errorf("the fitted bars: %w", err)
	}
	if err := checkPrices(fitted); err != nil {
		return nil, fmt.Errorf("the fitted bars: %w", err)
	}
	// From here on, index 0 is snapshot W, the first with a forecast.
	curves := surface.Forecast(score)
	w := newWalk(bars.Close[W:], bars.SessionOpen[W:])
	result := &ForecastResult{Sessions: w.sessions}
	logFitted := logs(fitted)
	for j := range result.Horizons {
		h := max(1, (j*H+horizons-2)/(horizons-1))
		forecast, noSignal := mat.Col(nil, h-1, curves), meanReturn(logFitted, W, H, h)
		result.Horizons[j] = w.errors(forecast, noSignal, h)
		if h == H {
			result.Forecast, result.NoSignal, result.Position = forecast, noSignal, positions(forecast, noSignal, H)
			result.GrossBps, result.NetBps = w.trade(result.Position, costBps)
		}
	}
	return result, nil
}

// meanReturn returns the mean of ln P[k+h] − ln P[k] over a fit's anchors.
func meanReturn(logClose []float64, W, H, h int) float64 {
	var sum float64
	for k := W; k < len(logClose)-H; k++ {
		sum += logClose[k+h] - logClose[k]
	}
	return sum / float64(len(logClose)-W-H)
}

// A walk is the stretch of prices that forecasts are judged on. Move k is the
// one from close k to close k+1.
type walk struct {
	logClose []float64
	sessions []int64
	session  []int // by move: the index of the session in which it ends
}

func newWalk(closes []float64, sessionOpen []int64) walk {
	w := walk{logClose: logs(closes), session: make([]int, len(closes)-1)}
	for k, open := range sessionOpen[1:] {
		if k == 0 || open != sessionOpen[k] {
			w.sessions = append(w.sessions, open)
		}
		w.session[k] = len(w.sessions) - 1
	}
	return w
}

// errors judges the forecasts of h-bar returns whose outcome is known.
func (w walk) errors(forecast []float64, noSignal float64, h int) HorizonErrors {
	forecast = forecast[:len(w.logClose)-h]
	e := HorizonErrors{Bars: h, Agreement: w.agreement(forecast, h)}
	for k, f := range forecast {
		y := w.logClose[k+h] - w.logClose[k]
		e.Surface += (y - f) * (y - f)
		e.NoSignal += (y - noSignal) * (y - noSignal)
	}
	return e
}

// agreement splits the covariance of forecasts f and overlapping h-bar returns
// into terms that each hold one move d, as Hodrick (1992) does:
//
//	u[t] = (d[t] − d̄) · Σ (f[k] − f̄), over the k with t−h < k ≤ t.
//
// It returns the sums of u/‖u‖ by session. Centring keeps a change in the
// asset's drift from passing for skill.
func (w walk) agreement(forecast []float64, h int) []float64 {
	var mean float64 // Measured from the first, so that equal forecasts centre to exactly 0.
	for _, f := range forecast {
		mean += (f - forecast[0]) / float64(len(forecast))
	}
	centred := func(k int) float64 {
		if k < 0 || k >= len(forecast) {
			return 0
		}
		return forecast[k] - forecast[0] - mean
	}
	moves := len(w.session)
	drift := (w.logClose[moves] - w.logClose[0]) / float64(moves)
	parts := make([]float64, len(w.sessions))
	var open, squares float64
	for t, s := range w.session {
		open += centred(t) - centred(t-h)
		u := (w.logClose[t+1] - w.logClose[t] - drift) * open
		parts[s] += u
		squares += u * u
	}
	if squares > 0 {
		for s := range parts {
			parts[s] /= math.Sqrt(squares)
		}
	}
	return parts
}

// positions returns what the rule holds after each close: the mean of the last
// H signs of forecast − noSignal.
func positions(forecast []float64, noSignal float64, H int) []float64 {
	vote := func(k int) int {
		if k < 0 {
			return 0
		}
		return cmp.Compare(forecast[k], noSignal)
	}
	held := make([]float64, len(forecast))
	votes := 0
	for k := range held {
		votes += vote(k) - vote(k-H)
		held[k] = float64(votes) / float64(H)
	}
	return held
}

// trade returns the gross and net return of the positions by session, in basis
// points. The last position is closed at the last close.
func (w walk) trade(held []float64, costBps float64) (gross, net []float64) {
	const bps = 1e4
	gross, net = make([]float64, len(w.sessions)), make([]float64, len(w.sessions))
	var before float64
	for t, s := range w.session {
		gain := bps * held[t] * math.Expm1(w.logClose[t+1]-w.logClose[t])
		gross[s] += gain
		net[s] += gain - costBps*math.Abs(held[t]-before)
		before = held[t]
	}
	net[len(net)-1] -= costBps * math.Abs(before)
	return gross, net
}
