package vae

import (
	"fmt"
	"testing"

	"github.com/topogrid/topogrid/pkg/vae/internal/lanes"
)

// A quarter has about this many five-minute snapshots.
const benchSnapshots = 4900

// benchTrain times all of Train: standardising, shuffling, noise, gradients and Adam.
func benchTrain(b *testing.B, c Context, assets int, p Params) {
	d, rows := herd(benchSnapshots, assets, 1), 0
	b.ReportAllocs()
	for b.Loop() {
		m, err := Train(b.Context(), d, c, p, 1)
		if err != nil {
			b.Fatal(err)
		}
		rows += len(d.Stock) * len(m.Training.Loss)
	}
	b.ReportMetric(float64(rows)/b.Elapsed().Seconds(), "rows/s")
}

func BenchmarkTrain(b *testing.B) {
	for c, name := range variants {
		for _, assets := range []int{10, 100, 500} {
			if Context(c) == Raw && assets > 100 {
				continue // It takes minutes.
			}
			b.Run(fmt.Sprintf("%s/assets=%d", name, assets), func(b *testing.B) { benchTrain(b, Context(c), assets, DefaultParams()) })
		}
	}
}

func BenchmarkTrainKernels(b *testing.B) {
	for kernels := range lanes.Each() {
		for c, name := range variants {
			b.Run(kernels+"/"+name, func(b *testing.B) { benchTrain(b, Context(c), 10, DefaultParams()) })
		}
	}
}

func BenchmarkTrainGorgonia(b *testing.B) {
	p := quick()
	p.Engine = Gorgonia
	for c, name := range variants {
		b.Run(name, func(b *testing.B) { benchTrain(b, Context(c), 10, p) })
	}
}

func BenchmarkScore(b *testing.B) {
	d := herd(benchSnapshots, 10, 1)
	for c, name := range variants {
		b.Run(name, func(b *testing.B) {
			m, err := Train(b.Context(), d, Context(c), quick(), 1)
			for err == nil && b.Loop() {
				_, _, err = m.Score(d)
			}
			if err != nil {
				b.Fatal(err)
			}
			b.ReportMetric(float64(b.N*len(d.Stock))/b.Elapsed().Seconds(), "rows/s")
		})
	}
}
