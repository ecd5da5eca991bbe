package synth

import (
	"math"
	"math/rand/v2"

	"github.com/topogrid/topogrid/pkg/market"
)

const (
	marketVolatility = 0.009 // of the common factor, from open to close
	overnightShare   = 0.5   // of a session's volatility
)

// day holds what all assets share in one session.
type day struct {
	open      int64
	mood      float64   // the market's volatility, as a multiple of its usual level
	overnight float64   // the factor's return since the last close
	factor    []float64 // its return in each bar
	profile   []float64 // each bar's share of the session's volatility
}

func newDays(sessions []market.Session, rng *rand.Rand) []day {
	days := make([]day, len(sessions))
	noise := newNoise(rng)
	for k, s := range sessions {
		d := day{open: s.Open, mood: noise.nextSession(), profile: profile(int(s.Close-s.Open) / 60 / int(interval))}
		d.overnight = overnightShare * marketVolatility * d.mood * rng.NormFloat64()
		for _, share := range d.profile {
			d.factor = append(d.factor, marketVolatility*d.mood*share*noise.nextBar())
		}
		days[k] = d
	}
	return days
}

// profile is high at the open, low at midday and higher again at the close.
// Over a full session its squares sum to about 1.
func profile(bars int) []float64 {
	shares := make([]float64, bars)
	for t := range shares {
		shares[t] = 0.086 * (1 + 2*math.Exp(-float64(t)/7) + 0.6*math.Exp(-float64(bars-1-t)/4))
	}
	return shares
}

// noise clusters volatility on two scales: its log follows an AR(1) from
// session to session, and each bar's shock a GARCH(1,1) of unit variance.
type noise struct {
	rng              *rand.Rand
	logMood, varNext float64
}

func newNoise(rng *rand.Rand) *noise { return &noise{rng: rng, varNext: 1} }

func (n *noise) nextSession() float64 {
	n.logMood = 0.9*n.logMood + 0.1*n.rng.NormFloat64()
	return math.Exp(n.logMood)
}

func (n *noise) nextBar() float64 {
	shock := math.Sqrt(n.varNext) * n.rng.NormFloat64()
	n.varNext = 0.06 + 0.08*shock*shock + 0.86*n.varNext
	return shock
}

// trade returns one asset's bars. Its log price is a martingale.
func trade(days []day, rng *rand.Rand) []market.Bar {
	var (
		price      = 80 + 420*rng.Float64()
		beta       = 0.8 + 0.7*rng.Float64()
		volatility = 0.008 + 0.01*rng.Float64() // its own, from open to close
		turnover   = 2e7 + 1.5e8*rng.Float64()  // in a bar, in dollars
		noise      = newNoise(rng)
		bars       = make([]market.Bar, 0, len(days)*78)
	)
	for _, d := range days {
		own := volatility * math.Sqrt(d.mood) * noise.nextSession()
		price *= math.Exp(beta*d.overnight + overnightShare*own*rng.NormFloat64())
		for t, share := range d.profile {
			shock, open := noise.nextBar(), price
			price *= math.Exp(beta*d.factor[t] + own*share*shock)
			wick := 0.4 * own * share
			bars = append(bars, market.Bar{
				Time:   d.open + 60*int64(interval)*int64(t),
				Open:   tick(open),
				High:   tick(max(open, price) * (1 + wick*rng.ExpFloat64())),
				Low:    tick(min(open, price) / (1 + wick*rng.ExpFloat64())),
				Close:  tick(price),
				Volume: math.Ceil(turnover / open * (own / volatility) * 9 * share * (0.4 + 0.4*math.Abs(shock) + 0.6*rng.Float64())),
			})
		}
	}
	return bars
}

// tick rounds a price as exchanges do: to the cent, and below a dollar to a hundredth of one.
func tick(price float64) float64 {
	if price < 1 {
		return max(math.Round(price*1e4), 1) / 1e4
	}
	return math.Round(price*100) / 100
}
