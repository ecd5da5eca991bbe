package topology

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// A Cover is a rule that chooses the landmarks.
type Cover string

const (
	// InOrder takes the first asset that no ball holds yet, as the paper does.
	// Another order of the assets can give another graph.
	InOrder Cover = "in_order"
	// Farthest starts at the asset nearest the centroid, and then takes the one
	// farthest from all landmarks. No order of the assets changes its graph.
	Farthest Cover = "farthest"
)

// landmarksFarthest covers a cloud by the rule of [Farthest].
func (c *cover) landmarksFarthest(axes [][]float64) {
	if c.gap == nil {
		c.gap, c.sorted = make([]float64, c.points), make([]float64, c.points)
	}
	// Negated, so that the point nearest the centroid comes first.
	clear(c.gap)
	for _, x := range axes {
		copy(c.sorted, x)
		slices.Sort(c.sorted) // Else the sum's rounding would follow the order.
		mean := floats.Sum(c.sorted) / float64(c.points)
		for i, v := range x {
			c.gap[i] -= float64((v - mean) * (v - mean))
		}
	}
	centre := largest(c.gap, axes)
	for i := range c.gap {
		c.gap[i] = math.Inf(1)
	}
	for ; !c.covered.has(centre); centre = largest(c.gap, axes) {
		c.addBall(axes, centre)
		for i, gap := range c.gap {
			c.gap[i] = min(gap, c.squares[i])
		}
	}
}

// largest returns the point with the largest value. Coordinates break a tie.
func largest(values []float64, axes [][]float64) (best int) {
	for i, v := range values {
		order := cmp.Compare(v, values[best])
		for j := 0; order == 0 && j < len(axes); j++ {
			order = cmp.Compare(axes[j][i], axes[j][best])
		}
		if order > 0 {
			best = i
		}
	}
	return best
}

// Order returns the assets' indices in an order that only their returns decide.
// It goes by the size of the returns first, so a change of sign seldom moves it.
func Order(returns [][]float64) []int {
	order := make([]int, len(returns))
	for i := range order {
		order[i] = i
	}
	bySize := func(x, y float64) int { return cmp.Compare(math.Abs(x), math.Abs(y)) }
	slices.SortStableFunc(order, func(a, b int) int {
		return cmp.Or(slices.CompareFunc(returns[a], returns[b], bySize), slices.Compare(returns[a], returns[b]))
	})
	return order
}
