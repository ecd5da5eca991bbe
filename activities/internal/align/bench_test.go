package align

import (
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"testing"

	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/barfile"
	"github.com/topogrid/topogrid/pkg/table"
)

// BenchmarkRead takes a long file with one year of daily values for 3,000 assets.
func BenchmarkRead(b *testing.B) {
	var times []int64
	var assets []string
	var values []float64
	random := rand.New(rand.NewPCG(1, 1))
	for t := range int64(252) {
		for i := range 3000 {
			times, assets, values = append(times, (19000+t)*day), append(assets, fmt.Sprint("A", i)), append(values, random.NormFloat64())
		}
	}
	long := table.Table{table.Times("time", times), table.Texts("asset", assets), table.Floats("value", values)}
	cal := calendar(b, "XNYS")
	for name, write := range map[string]func(io.Writer) error{"CSV": long.WriteCSV, "Parquet": long.WriteParquet} {
		var file bytes.Buffer
		if err := write(&file); err != nil {
			b.Fatal(err)
		}
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				if _, err := Read(name, bytes.NewReader(file.Bytes()), barfile.Options{}, Reading{}, market.Daily, cal); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
