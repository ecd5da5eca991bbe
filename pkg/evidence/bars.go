package evidence

import (
	"fmt"
	"math"
)

// Bars are one asset's bars at a cell's snapshots. Element k of each slice
// belongs to score k, so a panel's first Offset bars are left out.
type Bars struct {
	// Times holds each bar's opening time, in Unix seconds.
	Times []int64
	// SessionOpen holds the opening time of each bar's session.
	SessionOpen []int64
	// Close holds each bar's closing price.
	Close []float64
}

func (b Bars) check(score []float64) error {
	if k := len(score); len(b.Times) != k || len(b.SessionOpen) != k || len(b.Close) != k {
		return fmt.Errorf("got %d scores with %d times, %d session opens and %d closes; give one of each for every snapshot",
			k, len(b.Times), len(b.SessionOpen), len(b.Close))
	}
	for k, time := range b.Times {
		switch {
		case math.IsNaN(score[k]) || math.IsInf(score[k], 0):
			return fmt.Errorf("snapshot %d has the score %g, but a regression needs finite values; score the bars again", k, score[k])
		case time < b.SessionOpen[k]:
			return fmt.Errorf("snapshot %d is stamped before its session opens; give each bar its own session's open", k)
		case k > 0 && (time <= b.Times[k-1] || b.SessionOpen[k] < b.SessionOpen[k-1]):
			return fmt.Errorf("snapshot %d is not later than the one before; sort the bars by time", k)
		}
	}
	return checkPrices(b.Close)
}

func checkPrices(closes []float64) error {
	for k, price := range closes {
		if !(price > 0) || math.IsInf(price, 0) {
			return fmt.Errorf("snapshot %d has the close %g, but a log return needs a finite price above 0; correct that bar", k, price)
		}
	}
	return nil
}

func logs(prices []float64) []float64 {
	out := make([]float64, len(prices))
	for k, price := range prices {
		out[k] = math.Log(price)
	}
	return out
}
