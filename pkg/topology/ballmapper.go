package topology

import (
	"iter"
	"math"
	"math/bits"
	"slices"
)

// A Graph is the BallMapper graph of one cloud. Its nodes are the balls.
type Graph struct {
	// Landmarks holds the point at the centre of each ball.
	Landmarks []int `json:"landmarks"`
	// Balls holds the points in each ball, in ascending order.
	Balls [][]int `json:"balls"`
	// Edges holds each pair of balls that share a point, in ascending order.
	Edges [][2]int `json:"edges"`
}

// BallMapper covers points with balls of radius epsilon (Dłotko 2019). The
// first point not yet covered becomes a landmark, and its ball holds every
// point at a distance of epsilon or less.
//
// BallMapper panics if epsilon is negative or the points differ in length.
func BallMapper(points [][]float64, epsilon float64) Graph {
	if !(epsilon >= 0) {
		panic("topology: the radius is negative or NaN")
	}
	g := Graph{Landmarks: []int{}, Balls: [][]int{}, Edges: [][2]int{}}
	if len(points) == 0 {
		return g
	}
	axes := make([][]float64, len(points[0]))
	for _, point := range points {
		if len(point) != len(axes) {
			panic("topology: the points differ in length")
		}
		for j, x := range point {
			axes[j] = append(axes[j], x)
		}
	}
	c := newCover(len(points), epsilon)
	c.build(axes, InOrder)
	g.Landmarks = c.landmarks
	g.Edges = append(g.Edges, c.edges...)
	for b := range c.landmarks {
		g.Balls = append(g.Balls, slices.Collect(c.ball(b).all()))
	}
	return g
}

// A cover is a Graph whose memory serves one cloud after another.
type cover struct {
	points    int
	reach     float64 // the largest squared distance within a ball
	landmarks []int
	edges     [][2]int
	covered   bitset
	balls     bitset    // the sets of members, end to end
	squares   []float64 // by point: its squared distance from the latest landmark

	gap, sorted []float64 // by point; the scratch of landmarksFarthest
}

func newCover(points int, epsilon float64) *cover {
	// Find the largest x with √x ≤ ε, so that comparing squares decides a point
	// on the boundary just as comparing distances does.
	reach := epsilon * epsilon
	for math.Sqrt(reach) > epsilon {
		reach = math.Nextafter(reach, 0)
	}
	for up := math.Inf(1); reach < up && math.Sqrt(math.Nextafter(reach, up)) <= epsilon; {
		reach = math.Nextafter(reach, up)
	}
	return &cover{points: points, reach: reach, covered: make(bitset, (points+63)/64), squares: make([]float64, points)}
}

func (c *cover) ball(b int) bitset { return c.balls[b*len(c.covered):][:len(c.covered)] }

// build covers a cloud indexed [axis][point].
func (c *cover) build(axes [][]float64, rule Cover) {
	c.landmarks, c.edges, c.balls = c.landmarks[:0], c.edges[:0], c.balls[:0]
	clear(c.covered)
	if rule == Farthest {
		c.landmarksFarthest(axes)
	} else {
		for centre := range c.points {
			if !c.covered.has(centre) {
				c.addBall(axes, centre)
			}
		}
	}
	for a := range c.landmarks {
		ball := c.ball(a)
		for b := a + 1; b < len(c.landmarks); b++ {
			if ball.meets(c.ball(b)) {
				c.edges = append(c.edges, [2]int{a, b})
			}
		}
	}
}

func (c *cover) addBall(axes [][]float64, centre int) {
	c.landmarks = append(c.landmarks, centre)
	c.measure(axes, centre)
	reach := c.reach
	for w := range c.covered {
		var word uint64
		for _, square := range slices.Backward(c.squares[64*w : min(64*w+64, c.points)]) {
			var inside uint64
			if square <= reach {
				inside = 1
			}
			word = word<<1 | inside
		}
		c.balls = append(c.balls, word)
		c.covered[w] |= word
	}
}

// measure sets c.squares to what squaredDistance gives, but faster, as it goes along the axes.
func (c *cover) measure(axes [][]float64, centre int) {
	squares := c.squares
	clear(squares)
	for _, x := range axes {
		from := x[centre]
		for i, to := range x[:len(squares)] {
			squares[i] += float64((from - to) * (from - to))
		}
	}
}

type bitset []uint64

func (s bitset) has(i int) bool { return s[i/64]>>(i%64)&1 == 1 }

func (s bitset) meets(t bitset) bool {
	for w, word := range s {
		if word&t[w] != 0 {
			return true
		}
	}
	return false
}

func (s bitset) all() iter.Seq[int] {
	return func(yield func(int) bool) {
		for w, word := range s {
			for ; word != 0; word &= word - 1 {
				if !yield(64*w + bits.TrailingZeros64(word)) {
					return
				}
			}
		}
	}
}
