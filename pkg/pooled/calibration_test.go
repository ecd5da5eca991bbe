package pooled

import (
	"fmt"
	"math"
	"slices"
	"testing"
)

// rejections counts, at the 5% level, what the markets of one design give.
type rejections struct {
	family                  int   // markets in which any signal's p_family rejects
	bySignal, band, surface []int // its own p; the decay curve's band; the surface's band
}

func calibrate(d design, markets int) rejections {
	n := len(signalNames)
	r := rejections{bySignal: make([]int, n), band: make([]int, n), surface: make([]int, n)}
	for seed := range uint64(markets) {
		w := simulate(d, seed)
		m, family := NewMarket(w.opens, w.closes), NewFamily(seed)
		var rows []*Row
		for _, values := range w.signals() {
			e := m.Earn(values, d.H)
			e.Surface = m.Regress(values, d.W, d.H)
			rows = append(rows, family.Test(d.name, e))
		}
		r.family += one(slices.ContainsFunc(rows, func(row *Row) bool { return row.PFamily <= 0.05 }))
		for j, row := range rows {
			r.bySignal[j] += one(row.P <= 0.05)
			r.band[j] += one(slices.ContainsFunc(row.Probes, func(p Probe) bool { return math.Abs(p.Effect) > row.Critical*p.SE }))
			r.surface[j] += one(row.Surface.excludesZero())
		}
	}
	return r
}

func (s *Surface) excludesZero() bool {
	for w, row := range s.Beta {
		for h, beta := range row {
			if math.Abs(beta) > s.Critical*s.SE[w][h] {
				return true
			}
		}
	}
	return false
}

func one(yes bool) int {
	if yes {
		return 1
	}
	return 0
}

// power returns the share of hourly markets in which p finds a planted effect.
func power(planted float64, markets int) float64 {
	d, found := hourly, 0
	d.planted = planted
	for seed := range uint64(markets) {
		w := simulate(d, seed)
		found += one(NewFamily(seed).Test(d.name, NewMarket(w.opens, w.closes).Earn(w.unrelated, d.H)).P <= 0.05)
	}
	return float64(found) / float64(markets)
}

// BenchmarkCalibration gives the table in docs/evidence.md. It fails if p_family
// rejects under 2% or over 8% of markets with no link, if a band excludes zero
// in over 8% of its cases, or if the power at 0.06 is under 85%.
func BenchmarkCalibration(b *testing.B) {
	const markets = 400
	percent := func(n int) float64 { return 100 * float64(n) / markets }
	for _, d := range []design{hourly, gappy, daily, wide} {
		b.Run(d.name, func(b *testing.B) {
			var r rejections
			for b.Loop() {
				r = calibrate(d, markets)
			}
			b.ReportMetric(percent(r.family), "%p_family")
			if p := percent(r.family); p < 2 || p > 8 {
				b.Errorf("p_family rejects in %.1f%% of the markets", p)
			}
			for _, column := range []struct {
				name   string
				counts []int
			}{{"p", r.bySignal}, {"decay_band", r.band}, {"surface_band", r.surface}} {
				var mean float64
				for _, n := range column.counts {
					mean += percent(n) / float64(len(column.counts))
				}
				b.ReportMetric(mean, "%"+column.name)
				b.Logf("%s rejects in %v of %d markets, for %v", column.name, column.counts, markets, signalNames)
				if mean > 8 {
					b.Errorf("%s rejects in %.1f%% of the cases", column.name, mean)
				}
			}
		})
	}
	for _, planted := range []float64{0.05, 0.06} {
		b.Run(fmt.Sprint("power_at_", planted), func(b *testing.B) {
			var found float64
			for b.Loop() {
				found = power(planted, markets)
			}
			b.ReportMetric(100*found, "%found")
			if planted == 0.06 && found < 0.85 {
				b.Errorf("the power is %.1f%%", 100*found)
			}
		})
	}
}

// BenchmarkScale tests one daily signal. The time for each asset and session
// should grow only with the logarithm that ranking takes.
func BenchmarkScale(b *testing.B) {
	for _, size := range []struct{ assets, years int }{{300, 2}, {3000, 2}, {300, 20}, {3000, 20}} {
		b.Run(fmt.Sprintf("%d_assets_%d_years", size.assets, size.years), func(b *testing.B) {
			w := simulate(design{sessions: 252 * size.years, bars: 1, assets: size.assets}, 1)
			for b.Loop() {
				NewFamily(1).Test("1d", NewMarket(w.opens, w.closes).Earn(w.unrelated, 10))
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*w.assets*w.sessions), "ns/value")
		})
	}
}
