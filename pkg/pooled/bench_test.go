package pooled

import (
	"fmt"
	"testing"
)

// BenchmarkEarn trades and regresses one signal over a quarter.
func BenchmarkEarn(b *testing.B) {
	for _, d := range []design{
		{sessions: 63, bars: 78, assets: 10, W: 390, H: 156},
		{sessions: 63, bars: 26, assets: 500, W: 130, H: 52},
		wide,
	} {
		b.Run(fmt.Sprintf("%d_assets_%d_bars", d.assets, d.bars), func(b *testing.B) {
			w := simulate(d, 1)
			b.ReportAllocs()
			for b.Loop() {
				m := NewMarket(w.opens, w.closes)
				m.Earn(w.unrelated, d.H)
				m.Regress(w.unrelated, d.W, d.H)
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*d.assets*len(w.opens)), "ns/value")
		})
	}
}

// BenchmarkFamily tests a year of one signal, and draws its surface.
func BenchmarkFamily(b *testing.B) {
	w := simulate(design{sessions: 252, bars: 26, assets: 10, W: 130, H: 52}, 1)
	m := NewMarket(w.opens, w.closes)
	e, f := m.Earn(w.unrelated, w.H), NewFamily(1)
	e.Surface = m.Regress(w.unrelated, w.W, w.H)
	for b.Loop() {
		f.Test("15m", e)
	}
}
