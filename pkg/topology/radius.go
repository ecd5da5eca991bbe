package topology

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"
)

// maxDistances is the most distances that Radius takes. The median of a sample
// this large is off by about 0.1%.
const maxDistances = 1 << 21

// Radius returns the ball radius of section 3.2:
//
//	ε = z((1+α)/2) · median(d) / z(0.75),
//
// where z is the normal quantile and d holds the Euclidean distance of every
// pair of assets in every snapshot. Past about two million distances it takes
// equally many random pairs from each snapshot, with a fixed seed.
func Radius(returns [][]float64, p Params) (float64, error) {
	e, err := embed(returns, p)
	if err != nil {
		return 0, err
	}
	if p.Cover == Farthest { // The sample of pairs must not follow the assets' order either.
		for i, asset := range Order(returns) {
			for t, r := range returns[asset] {
				e.byBar[t*e.assets+i] = r
			}
		}
	}
	lo, hi := middle(e.squaredDistances(maxDistances))
	median := (math.Sqrt(lo) + math.Sqrt(hi)) / 2
	if median == 0 {
		return 0, errors.New("the median distance between assets is 0, so no ball radius exists; " +
			"remove assets that repeat another or seldom trade, or use a longer timeframe")
	}
	z := distuv.UnitNormal.Quantile
	return z((1+p.Coverage)/2) * median / z(0.75), nil
}

// squaredDistances returns those of all pairs, or a sample of about limit.
func (e *embedding) squaredDistances(limit int) []float64 {
	n := e.assets
	pairs := n * (n - 1) / 2
	each := min(pairs, max(1, limit/e.snapshots))
	out := make([]float64, 0, each*e.snapshots)
	rng := rand.New(rand.NewPCG(1, 2))
	for k := range e.snapshots {
		axes := e.cloud(k)
		if each < pairs {
			for range each {
				i := rng.IntN(n)
				out = append(out, squaredDistance(axes, i, (i+1+rng.IntN(n-1))%n))
			}
			continue
		}
		for i := range n {
			for j := range i {
				out = append(out, squaredDistance(axes, i, j))
			}
		}
	}
	return out
}

// middle returns the two middle values of x, which are one value if its length
// is odd. It reorders x by quickselect, in linear expected time. No value may be negative.
func middle(x []float64) (lo, hi float64) {
	k := len(x) / 2
	rng := rand.New(rand.NewPCG(3, 4))
	for left, right := 0, len(x); left <= k; {
		pivot := math.Float64bits(x[left+rng.IntN(right-left)])
		if below := left + partition(x[left:right], pivot); k < below {
			right = below
		} else {
			left = below + partition(x[below:right], pivot+1)
		}
	}
	if len(x)%2 == 1 {
		return x[k], x[k]
	}
	return slices.Max(x[:k]), x[k]
}

// partition moves the values whose bits are below limit to the front, and counts
// them. It takes no branch to mispredict.
func partition(x []float64, limit uint64) (below int) {
	for i, v := range x {
		x[i], x[below] = x[below], v
		below += int((math.Float64bits(v) - limit) >> 63)
	}
	return below
}
