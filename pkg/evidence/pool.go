package evidence

import (
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"
)

// Skill summarises the forecasts of one or more cells.
type Skill struct {
	// Cells and Sessions count what was pooled.
	Cells    int `json:"cells"`
	Sessions int `json:"sessions"`
	// Horizons holds the figures at 1 bar, H/4, H/2, 3H/4 and H.
	Horizons [horizons]HorizonSkill `json:"horizons"`
	// P tests all five horizons together.
	P float64 `json:"p"`
	// GrossBps and NetBps are the position rule's mean return in a session, with
	// equal weight on each cell. NetSEBps is the standard error of NetBps.
	GrossBps float64 `json:"gross_bps"`
	NetBps   float64 `json:"net_bps"`
	NetSEBps float64 `json:"net_se_bps"`
}

// HorizonSkill summarises the forecasts over one horizon.
type HorizonSkill struct {
	// Horizon is "1", "H/4", "H/2", "3H/4" or "H".
	Horizon string `json:"horizon"`
	// Bars is its length, or 0 if that differs between the cells.
	Bars int `json:"bars,omitempty"`
	// R2 is 1 − SSE(surface)/SSE(no signal). It is below 0 where the surface
	// does worse, and nil if the no-signal forecast made no error.
	R2 *float64 `json:"r2"`
	// P is one-sided: it is small if higher forecasts go with higher returns.
	// A true link can give a small P with a negative R2, when the noise in the
	// fitted surface costs more than the link brings.
	P float64 `json:"p"`
}

// Pool summarises forecasts. It returns nil if there are none.
//
// The tests first add up each session's agreement U over the cells, and refer
// ΣU/√ΣU² to the normal distribution. They thus allow for any dependence
// between cells, and for overlapping horizons.
func Pool(results ...*ForecastResult) *Skill {
	if len(results) == 0 {
		return nil
	}
	days := poolSessions(results)
	skill := &Skill{Cells: len(results), Sessions: len(days)}
	overall, parts := make([]float64, len(days)), make([]float64, len(days))
	for j, name := range [horizons]string{"1", "H/4", "H/2", "3H/4", "H"} {
		for s, day := range days {
			parts[s] = day.agreement[j]
			overall[s] += parts[s]
		}
		h := HorizonSkill{Horizon: name, Bars: results[0].Horizons[j].Bars, P: upperTail(parts)}
		var surface, noSignal float64
		for _, r := range results {
			surface += r.Horizons[j].Surface
			noSignal += r.Horizons[j].NoSignal
			if r.Horizons[j].Bars != h.Bars {
				h.Bars = 0
			}
		}
		if noSignal > 0 {
			h.R2 = new(1 - surface/noSignal)
		}
		skill.Horizons[j] = h
	}
	skill.P = upperTail(overall)

	n := float64(len(days))
	for _, day := range days {
		skill.GrossBps += day.gross / day.cells / n
		skill.NetBps += day.net / day.cells / n
	}
	var squares float64
	for _, day := range days {
		d := day.net/day.cells - skill.NetBps
		squares += d * d
	}
	skill.NetSEBps = math.Sqrt(squares / (n * max(1, n-1)))
	return skill
}

// A pooledSession holds one session's sums over the cells.
type pooledSession struct {
	agreement         [horizons]float64
	gross, net, cells float64
}

// poolSessions returns every session of any result, in order of time.
func poolSessions(results []*ForecastResult) []pooledSession {
	byOpen := map[int64]pooledSession{}
	for _, r := range results {
		for s, open := range r.Sessions {
			day := byOpen[open]
			for j := range r.Horizons {
				day.agreement[j] += r.Horizons[j].Agreement[s]
			}
			day.gross += r.GrossBps[s]
			day.net += r.NetBps[s]
			day.cells++
			byOpen[open] = day
		}
	}
	days := make([]pooledSession, 0, len(byOpen))
	for _, open := range slices.Sorted(maps.Keys(byOpen)) {
		days = append(days, byOpen[open])
	}
	return days
}

// upperTail tests whether uncorrelated terms have a mean above 0.
func upperTail(terms []float64) float64 {
	var sum, squares float64
	for _, u := range terms {
		sum += u
		squares += u * u
	}
	if squares == 0 {
		return 1
	}
	return distuv.UnitNormal.CDF(-sum / math.Sqrt(squares))
}
