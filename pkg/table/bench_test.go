package table

import (
	"fmt"
	"math/rand/v2"
	"testing"
)

// BenchmarkParquet uses the shapes of one asset's scores and of a panel's bars.
func BenchmarkParquet(b *testing.B) {
	for _, rows := range []int{2000, 500_000} {
		r := rand.New(rand.NewPCG(1, 2))
		times, names, prices := make([]int64, rows), make([]string, rows), make([]float64, rows)
		for i := range rows {
			times[i], names[i], prices[i] = int64(i/100*300), fmt.Sprint("A", i%100), float64(r.IntN(50_000))/100
		}
		t := Table{Times("time", times), Texts("asset", names), Floats("a", prices), Floats("b", prices), Floats("c", prices), Floats("d", prices)}
		data, err := t.MarshalBinary()
		if err != nil {
			b.Fatal(err)
		}
		b.Run(fmt.Sprint("write/", rows), func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if _, err := t.MarshalBinary(); err != nil {
					b.Fatal(err)
				}
			}
		})
		b.Run(fmt.Sprint("read/", rows), func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if err := new(Table).UnmarshalBinary(data); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
