package fofr

import "testing"

func BenchmarkFit(b *testing.B) {
	for _, s := range shapes {
		b.Run(s.name, func(b *testing.B) {
			score, closes := benchmarkCell(s)
			b.ReportAllocs()
			for i := 0; b.Loop(); i++ {
				_, err := Fit(score, closes[i%len(closes)], s.W, s.H)
				must(b, err)
			}
		})
	}
}

func BenchmarkResample(b *testing.B) {
	for _, s := range shapes {
		b.Run(s.name, func(b *testing.B) {
			score, closes := benchmarkCell(s)
			d, err := NewDesign(score, s.W, s.H)
			must(b, err)
			moves := make([][]float64, len(closes))
			for i := range moves {
				moves[i], err = logReturns(closes[i], 0)
				must(b, err)
			}
			b.ReportAllocs()
			for i := 0; b.Loop(); i++ {
				_, _, err := d.Resample(moves[i%len(moves)])
				must(b, err)
			}
		})
	}
}

// benchmarkCell returns several price series, since the search for λ takes
// longer on some than on others.
func benchmarkCell(s shape) (score []float64, closes [][]float64) {
	rng := seeded(2, 0)
	for range 32 {
		closes = append(closes, prices(garchReturns(rng, s.snapshots)))
	}
	return spikyScore(rng, s.snapshots), closes
}
