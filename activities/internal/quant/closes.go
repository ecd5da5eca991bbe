package quant

import (
	"math"

	"github.com/topogrid/topogrid/pkg/market"
)

// Closes returns the observed closes on which a signal can earn. An asset that
// comes back to the universe is rescaled to the close at which it left: those
// that come back are often those that rose, which nobody knew when they left.
func Closes(bars *market.Panel) [][]float64 {
	closes := bars.ObservedCloses()
	for i, row := range closes {
		scale, last, away := 1.0, math.NaN(), false
		for t, price := range row {
			switch {
			case bars.Imputed[i][t] == market.Absent:
				away = !math.IsNaN(last)
			case math.IsNaN(price):
			case away:
				row[t], scale, away = last, last/price, false
			default:
				row[t] = scale * price
				last = row[t]
			}
		}
	}
	return closes
}
