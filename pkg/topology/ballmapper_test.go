package topology

import (
	"encoding/json"
	"math"
	"os"
	"testing"

	"github.com/google/go-cmp/cmp"
)

// The graphs in testdata come from R's BallMapper 0.2.0.
func TestBallMapperMatchesR(t *testing.T) {
	f, err := os.Open("testdata/ballmapper.jsonl")
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	clouds := 0
	for dec := json.NewDecoder(f); dec.More(); clouds++ {
		var c struct {
			Points  [][]float64
			Epsilon float64
			Graph
		}
		if err := dec.Decode(&c); err != nil {
			t.Fatal(err)
		}
		if diff := cmp.Diff(c.Graph, BallMapper(c.Points, c.Epsilon)); diff != "" {
			t.Errorf("cloud %d (-R +got):\n%s", clouds, diff)
		}
	}
	if clouds != 60 {
		t.Errorf("read %d clouds, want 60", clouds)
	}
}

// Worked by hand: the ball around 1 reaches both 0 and 2, the ball around 0 does not.
func TestBallMapperDependsOnOrder(t *testing.T) {
	for _, tt := range []struct {
		points [][]float64
		want   Graph
	}{
		{[][]float64{{0}, {1}, {2}}, Graph{[]int{0, 2}, [][]int{{0, 1}, {1, 2}}, [][2]int{{0, 1}}}},
		{[][]float64{{1}, {0}, {2}}, Graph{[]int{0}, [][]int{{0, 1, 2}}, [][2]int{}}},
	} {
		if diff := cmp.Diff(tt.want, BallMapper(tt.points, 1)); diff != "" {
			t.Errorf("%v (-want +got):\n%s", tt.points, diff)
		}
	}
}

func TestBallHoldsItsBoundaryAndNoMore(t *testing.T) {
	for _, p := range noise(1, 500, 2) {
		points := [][]float64{{0, 0}, p}
		d := math.Sqrt(float64(p[0]*p[0]) + float64(p[1]*p[1]))
		if g := BallMapper(points, d); len(g.Balls) != 1 {
			t.Errorf("%v lies outside a ball whose radius is its distance", p)
		}
		if g := BallMapper(points, math.Nextafter(d, 0)); len(g.Balls) != 2 {
			t.Errorf("%v lies inside a ball whose radius is below its distance", p)
		}
	}
}
