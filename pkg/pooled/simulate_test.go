package pooled

import (
	"math"
	"math/rand/v2"
)

// A design is the shape of a simulated market.
type design struct {
	name                         string
	sessions, bars, assets, W, H int     // bars in a session
	missing                      float64 // the share of closes that are not observed
	// planted is the share of its volatility by which one unit of the first
	// signal moves the next bar.
	planted float64
}

var (
	hourly = design{name: "hourly", sessions: 63, bars: 7, assets: 10, W: 33, H: 13}
	gappy  = design{name: "gaps", sessions: 63, bars: 7, assets: 10, W: 33, H: 13, missing: 0.2}
	daily  = design{name: "daily", sessions: 252, bars: 1, assets: 10, W: 20, H: 10}
	wide   = design{name: "wide", sessions: 252, bars: 1, assets: 100, W: 20, H: 10}
)

// A world is a simulated market with one signal that owes nothing to its prices.
type world struct {
	design
	opens             []int64
	closes, unrelated [][]float64
}

// simulate draws a market with a common factor (correlation 0.36), t(5) shocks,
// GARCH with leverage, larger moves overnight, volatilities of 1% to 3% a day and
// a drift of 10% a year. But for the drift, its prices are martingales.
func simulate(d design, seed uint64) world {
	rng := rand.New(rand.NewPCG(seed, 14))
	shock := func() float64 { // t(5), with a variance of 1
		var chiSquare float64
		for range 5 {
			z := rng.NormFloat64()
			chiSquare += z * z
		}
		return rng.NormFloat64() * math.Sqrt(3/chiSquare)
	}
	n := d.sessions * d.bars
	w := world{design: d, closes: table(d.assets, n), unrelated: table(d.assets, n)}
	factor := make([]float64, n)
	for t := range factor {
		session := t / d.bars
		w.opens, factor[t] = append(w.opens, int64(session/5*7+session%5)*secondsPerDay), shock()
	}
	const overnight = 2 // times the volatility of another bar
	for i := range d.assets {
		usual := (0.01 + 0.02*rng.Float64()) / math.Sqrt(float64(d.bars-1+overnight*overnight))
		price, variance, x := 100.0, 1.0, rng.NormFloat64()
		for t := range n {
			sigma := usual * math.Sqrt(variance)
			if t%d.bars == 0 {
				sigma *= overnight
			}
			z := 0.6*factor[t] + 0.8*shock()
			price *= 1 + max(-0.9, 0.1/float64(252*d.bars)+sigma*(z+d.planted*x))
			reaction := 0.03
			if z < 0 {
				reaction = 0.11
			}
			variance = 0.03 + variance*(0.9+reaction*z*z)
			x = 0.5*x + math.Sqrt(0.75)*rng.NormFloat64()
			w.closes[i][t], w.unrelated[i][t] = price, x
			if rng.Float64() < d.missing {
				w.closes[i][t] = math.NaN()
			}
		}
	}
	return w
}

// signalNames lists what [world.signals] returns.
var signalNames = []string{"unrelated", "return", "size", "momentum5", "momentum20", "level", "volatility"}

// signals returns seven signals. All but the first are made from the latest observed closes.
func (w world) signals() [][][]float64 {
	all := [][][]float64{w.unrelated}
	for range signalNames[1:] {
		all = append(all, table(w.assets, len(w.opens)))
	}
	for i, closes := range w.closes {
		prices, squares := make([]float64, len(closes)), make([]float64, len(closes)+1)
		last := math.NaN()
		for t, price := range closes {
			if !math.IsNaN(price) {
				last = price
			}
			prices[t] = last
			change := func(bars int) float64 {
				if t < bars {
					return math.NaN()
				}
				return last/prices[t-bars] - 1
			}
			r, volatility := change(1), math.NaN()
			if squares[t+1] = squares[t]; known(r) {
				squares[t+1] += r * r
			}
			if from := t + 1 - 20*w.bars; from >= 0 {
				volatility = math.Sqrt(squares[t+1] - squares[from])
			}
			for j, x := range []float64{r, math.Abs(r), change(5 * w.bars), change(20 * w.bars), last, volatility} {
				all[j+1][i][t] = x
			}
		}
	}
	return all
}
