package topology

import (
	"fmt"
	"math"
)

// Descriptors summarise the graphs of K snapshots of N assets.
type Descriptors struct {
	// Epsilon is the radius of the balls.
	Epsilon float64 `json:"epsilon"`
	// Offset places the snapshots: snapshot k is bar k+Offset.
	Offset int `json:"offset"`
	// Assets is N.
	Assets int `json:"assets"`
	// Market holds Γ = (B, Z, C, d̄) of eq. (3) for each snapshot: the numbers
	// of balls, of balls with no edge and of edges, and the mean degree.
	Market [][4]float64 `json:"market"`
	// Stock holds Φ = (M, I, Dmax, D̄) of eq. (4) for asset i in row k·N+i: the
	// number of balls that hold it, 1 if none of them has an edge, and their
	// largest and mean degree.
	Stock [][4]float64 `json:"stock"`
}

// Columns of Φ.
const (
	memberships = iota
	isolated
	maxDegree
	meanDegree
)

// Describe returns the descriptors of every snapshot, for balls of radius
// epsilon. Those of a snapshot depend on its own cloud alone.
func Describe(returns [][]float64, p Params, epsilon float64) (*Descriptors, error) {
	e, err := embed(returns, p)
	if err != nil {
		return nil, err
	}
	if err := checkRadius(epsilon); err != nil {
		return nil, err
	}
	n := e.assets
	d := &Descriptors{
		Epsilon: epsilon, Offset: p.Offset(), Assets: n,
		Market: make([][4]float64, e.snapshots),
		Stock:  make([][4]float64, e.snapshots*n),
	}
	c := newCover(n, epsilon)
	scratch := make([]float64, n)
	for k := range e.snapshots {
		c.build(e.cloud(k), p.Cover)
		degrees := c.degrees(scratch)
		d.Market[k] = describeMarket(degrees, len(c.edges))
		c.describeStocks(d.Stock[k*n:][:n], degrees)
	}
	return d, nil
}

func checkRadius(epsilon float64) error {
	if !(epsilon > 0) || math.IsInf(epsilon, 0) {
		return fmt.Errorf("the ball radius is %g, but it must be finite and above 0; take it from Radius", epsilon)
	}
	return nil
}

// degrees returns each ball's number of edges, in the memory of scratch.
func (c *cover) degrees(scratch []float64) []float64 {
	degrees := scratch[:len(c.landmarks)]
	clear(degrees)
	for _, edge := range c.edges {
		degrees[edge[0]]++
		degrees[edge[1]]++
	}
	return degrees
}

// describeMarket returns Γ of Table 2.
func describeMarket(degrees []float64, edges int) [4]float64 {
	var alone float64
	for _, degree := range degrees {
		if degree == 0 {
			alone++
		}
	}
	balls := float64(len(degrees))
	return [4]float64{balls, alone, float64(edges), 2 * float64(edges) / balls}
}

// describeStocks writes Φ of Table 3 to rows, which must be zero.
func (c *cover) describeStocks(rows [][4]float64, degrees []float64) {
	for b, degree := range degrees {
		for i := range c.ball(b).all() {
			phi := &rows[i]
			phi[memberships]++
			phi[maxDegree] = max(phi[maxDegree], degree)
			phi[meanDegree] += degree
		}
	}
	for i := range rows {
		phi := &rows[i]
		phi[meanDegree] /= phi[memberships]
		if phi[maxDegree] == 0 {
			phi[isolated] = 1
		}
	}
}
