package topology

import "math"

// An Isolation says how far one asset lies from its peers in one snapshot,
// which Φ cannot tell. Distances are in units of ε.
type Isolation struct {
	Nearest float64 // the distance to the nearest peer
	Mean    float64 // the mean distance to all peers
	Within  float64 // the share of peers within ε
}

// Isolations returns that of asset i at snapshot k in row k·N+i.
func Isolations(returns [][]float64, p Params, epsilon float64) ([]Isolation, error) {
	e, err := embed(returns, p)
	if err != nil {
		return nil, err
	}
	if err := checkRadius(epsilon); err != nil {
		return nil, err
	}
	n := e.assets
	all := make([]Isolation, e.snapshots*n)
	for k := range e.snapshots {
		axes, rows := e.cloud(k), all[k*n:][:n]
		for i := range rows {
			rows[i].Nearest = math.Inf(1)
			for j := range i {
				d := math.Sqrt(squaredDistance(axes, i, j))
				rows[i].meet(d, epsilon)
				rows[j].meet(d, epsilon)
			}
		}
		peers := float64(n - 1)
		for i, sum := range rows {
			rows[i] = Isolation{sum.Nearest / epsilon, sum.Mean / peers / epsilon, sum.Within / peers}
		}
	}
	return all, nil
}

// meet adds a peer at distance d to the running sums.
func (s *Isolation) meet(d, epsilon float64) {
	s.Nearest = min(s.Nearest, d)
	s.Mean += d
	if d <= epsilon {
		s.Within++
	}
}
