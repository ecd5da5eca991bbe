package fofr

import (
	"fmt"
	"math"
)

const (
	minWindow  = lagDim - 1 // The lags 0…W must determine the lag basis.
	minHorizon = horizonDim
	minAnchors = ljungBoxLags + 1
	maxDays    = 366
)

// Params gives the lengths of the score's history and of the return curve in
// trading days, so that they mean the same at every timeframe.
type Params struct {
	WindowDays  float64 `json:"window_days"`
	HorizonDays float64 `json:"horizon_days"`
}

// DefaultParams returns the paper's window of 5 days and horizon of 2.
func DefaultParams() Params {
	return Params{WindowDays: 5, HorizonDays: 2}
}

// Validate reports the first setting that is out of range.
func (p Params) Validate() error {
	if err := checkDays("window_days", p.WindowDays, DefaultParams().WindowDays); err != nil {
		return err
	}
	return checkDays("horizon_days", p.HorizonDays, DefaultParams().HorizonDays)
}

func checkDays(key string, days, paper float64) error {
	if days > 0 && days <= maxDays {
		return nil
	}
	return fmt.Errorf("%s is %g, but it counts trading days; use a number above 0 and at most %d (the paper uses %g)",
		key, days, maxDays, paper)
}

// Bars converts the window and horizon to bars, as in the paper's Table 4:
//
//	W = ⌈WindowDays·b⌉,  H = ⌈HorizonDays·b⌉,  b = sessionMinutes / barMinutes.
//
// No bar outlasts its session, so b is at least 1.
func (p Params) Bars(sessionMinutes, barMinutes int) (W, H int) {
	bars := func(days float64) int {
		const slack = 1e-9 // Keeps a rounding error from adding a whole bar.
		return int(math.Ceil(days*float64(sessionMinutes)/float64(min(barMinutes, sessionMinutes)) - slack))
	}
	return bars(p.WindowDays), bars(p.HorizonDays)
}

// Check reports whether a series of so many snapshots can be fitted with a
// window of W bars and a horizon of H.
func Check(snapshots, W, H int) error {
	switch {
	case W < minWindow:
		return fmt.Errorf("the window is %d bars, but its spline needs at least %d; "+
			"raise fofr.window_days or use a shorter timeframe", W, minWindow)
	case H < minHorizon:
		return fmt.Errorf("the horizon is %d bars, but its spline needs at least %d; "+
			"raise fofr.horizon_days or use a shorter timeframe", H, minHorizon)
	case snapshots-W-H < minAnchors:
		return fmt.Errorf("too few bars: there are %d snapshots, but a window of %d, a horizon of %d and %d anchors need %d; "+
			"supply more bars, or lower fofr.window_days or fofr.horizon_days",
			snapshots, W, H, minAnchors, W+H+minAnchors)
	}
	return nil
}
