package topology

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
)

// Worked by hand. The centroid is 3.2, so the first landmark is 3. Then 9 is the
// farthest, and then 0, at 3. The balls of 3 and 0 share the point 1.5.
func TestFarthestByHand(t *testing.T) {
	c := newCover(5, 2)
	c.build([][]float64{{0, 1.5, 2.5, 3, 9}}, Farthest)
	if !slices.Equal(c.landmarks, []int{3, 4, 0}) || !slices.Equal(c.edges, [][2]int{{0, 2}}) {
		t.Errorf("landmarks %v and edges %v", c.landmarks, c.edges)
	}
}

func TestFarthestIgnoresTheOrder(t *testing.T) {
	p := DefaultParams()
	p.Cover = Farthest
	// 70 assets have too many pairs for Radius to take all. Coarse returns tie.
	for _, assets := range []int{2, 7, 70} {
		returns := noise(1, assets, 900)
		for _, series := range returns[:min(assets, 7)] {
			for k, r := range series {
				series[k] = math.Round(r/math.Abs(returns[0][899])) * math.Abs(returns[0][899])
			}
		}
		describe := func(order []int) (float64, [][4]float64, [][4]float64) {
			shuffled := make([][]float64, assets)
			for place, i := range order {
				shuffled[place] = returns[i]
			}
			epsilon, err := Radius(shuffled, p)
			if err != nil {
				t.Fatal(err)
			}
			d, err := Describe(shuffled, p, epsilon)
			if err != nil {
				t.Fatal(err)
			}
			stock := make([][4]float64, len(d.Stock))
			for r, phi := range d.Stock {
				stock[r-r%assets+order[r%assets]] = phi
			}
			return epsilon, d.Market, stock
		}
		order := rand.New(rand.NewPCG(1, 2)).Perm(assets)
		epsilon, market, stock := describe(order)
		slices.Reverse(order)
		if e, m, s := describe(order); e != epsilon || !slices.Equal(m, market) || !slices.Equal(s, stock) {
			t.Errorf("%d assets: the order changed ε or a descriptor", assets)
		}
	}
}

// Worked by hand, for the points 0, 1 and 5 with ε = 2.
func TestIsolations(t *testing.T) {
	got, err := Isolations([][]float64{{0}, {1}, {5}}, Params{Dimension: 1, Delay: 1, Coverage: 0.5}, 2)
	if diff := cmp.Diff([]Isolation{{0.5, 1.5, 0.5}, {0.5, 1.25, 0.5}, {2, 2.25, 0}}, got); diff != "" || err != nil {
		t.Errorf("%v (-want +got):\n%s", err, diff)
	}
}
