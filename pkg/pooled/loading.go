package pooled

import "math"

// A Kind is a way to read a signal.
type Kind string

// The kinds of probe.
const (
	Timing   Kind = "timing"   // Does an asset rise when its signal is high for it?
	Relative Kind = "relative" // Does it beat the others then?
	Rank     Kind = "rank"     // Do assets with higher values beat those with lower?
)

// kinds gives each kind's loadings u: the signal in standard deviations, or NaN
// where the asset takes no part. A neutral kind's weights sum to 0 at each bar.
var kinds = []struct {
	kind     Kind
	neutral  bool
	loadings func(r *reading, u [][]float64)
}{
	{Timing, false, (*reading).timing},
	{Relative, true, (*reading).relative},
	{Rank, true, (*reading).rank},
}

// A reading is a signal over one stretch.
type reading struct {
	*stretch
	values  [][]float64
	inverse [][]float64 // 1/σ, by session
}

func known(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

func (r *reading) live(asset, bar int) bool {
	return r.inverse[asset][r.session[bar]] > 0 && known(r.values[asset][bar])
}

func (r *reading) timing(u [][]float64) {
	for i := range u {
		r.ownScore(i, u[i])
	}
}

// ownScore writes an asset's value, standardised by its values in earlier
// sessions. The mean of the whole period would not do, as it knows the future
// of any signal that is made from prices.
func (r *reading) ownScore(asset int, u []float64) {
	const leastValues, limit = 20, 3
	// Sums are taken about the first value, so a constant has an sd of exactly 0.
	var origin, n, sum, squares float64
	values := r.values[asset]
	for j, inverse := range r.inverse[asset] {
		mean := sum / n
		sd := math.Sqrt(squares/n - mean*mean)
		usable := inverse > 0 && n >= leastValues && sd > 0 && known(sd)
		for t := r.first[j]; t < r.first[j+1]; t++ {
			u[t] = math.NaN()
			if !known(values[t]) {
				continue
			}
			if n == 0 {
				origin = values[t]
			}
			x := values[t] - origin
			if usable {
				u[t] = max(-limit, min(limit, (x-mean)/sd))
			}
			n, sum, squares = n+1, sum+x, squares+x*x
		}
	}
}

func (r *reading) relative(u [][]float64) {
	r.timing(u)
	centre(u)
	// A signal that is the same for all assets must leave nothing to trade.
	const rounding = 1e-12
	for _, row := range u {
		for t, x := range row {
			if math.Abs(x) < rounding {
				row[t] = 0
			}
		}
	}
}

// weigh turns loadings u into weights u/σ in place, and returns Σ u·w.
func (r *reading) weigh(u [][]float64, neutral bool) (exposure float64) {
	for i, row := range u {
		for t, x := range row {
			row[t] = x * r.inverse[i][r.session[t]]
			if known(x) {
				exposure += x * row[t] // Centring w adds nothing, as u then sums to 0.
			}
		}
	}
	if neutral {
		centre(u)
	}
	return exposure
}

// centre takes from each bar's values their mean over the assets that have one.
func centre(x [][]float64) {
	if len(x) == 0 {
		return
	}
	sums, counts := make([]float64, len(x[0])), make([]float64, len(x[0]))
	for _, row := range x {
		for t, v := range row {
			if known(v) {
				sums[t] += v
				counts[t]++
			}
		}
	}
	for t, n := range counts {
		sums[t] /= n
	}
	for _, row := range x {
		for t, mean := range sums {
			row[t] -= mean
		}
	}
}
