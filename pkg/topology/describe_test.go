package topology

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"gonum.org/v1/gonum/floats"
)

func noise(seed uint64, assets, bars int) [][]float64 {
	rng := rand.New(rand.NewPCG(seed, 0))
	returns := make([][]float64, assets)
	for i := range returns {
		returns[i] = make([]float64, bars)
		for t := range bars {
			returns[i][t] = rng.NormFloat64() * math.Exp(rng.NormFloat64()/2) / 1000
		}
	}
	return returns
}

// Worked by hand from Tables 2 and 3. With radius 1 the balls are {0,1},
// {1,2,3}, {3,4} and {9}, and the first three form a path.
func TestDescribe(t *testing.T) {
	got, err := Describe([][]float64{{0}, {1}, {2}, {3}, {4}, {9}}, Params{Dimension: 1, Delay: 1, Coverage: 0.68}, 1)
	if err != nil {
		t.Fatal(err)
	}
	want := &Descriptors{
		Epsilon: 1, Assets: 6,
		Market: [][4]float64{{4, 1, 2, 1}},
		Stock:  [][4]float64{{1, 0, 1, 1}, {2, 0, 2, 1.5}, {1, 0, 2, 2}, {2, 0, 2, 1.5}, {1, 0, 1, 1}, {1, 1, 0, 0}},
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func TestCloudFollowsEquation2(t *testing.T) {
	p := Params{Dimension: 3, Delay: 2}
	got := Cloud([][]float64{{0, 1, 2, 3, 4, 5}, {10, 11, 12, 13, 14, 15}}, p, 1)
	if want := [][]float64{{1, 3, 5}, {11, 13, 15}}; !cmp.Equal(got, want) || p.Offset() != 4 {
		t.Errorf("Cloud = %v with offset %d, want %v with offset 4", got, p.Offset(), want)
	}
}

// byDefinition transcribes Tables 2 and 3 with no thought for speed.
func byDefinition(points [][]float64, epsilon float64) (market [4]float64, stock [][4]float64) {
	var balls [][]int
	holders := make([][]int, len(points))
	for centre := range points {
		if len(holders[centre]) > 0 {
			continue
		}
		var ball []int
		for i := range points {
			if floats.Distance(points[centre], points[i], 2) <= epsilon {
				ball = append(ball, i)
				holders[i] = append(holders[i], len(balls))
			}
		}
		balls = append(balls, ball)
	}
	degree := make([]float64, len(balls))
	for a := range balls {
		for b := range balls {
			if a != b && slices.ContainsFunc(balls[a], func(i int) bool { return slices.Contains(balls[b], i) }) {
				degree[a]++
			}
		}
	}
	b, alone := float64(len(balls)), floats.Count(func(d float64) bool { return d == 0 }, degree)
	for _, own := range holders {
		phi := [4]float64{float64(len(own)), 1, 0, 0}
		for _, b := range own {
			if degree[b] > 0 {
				phi[1] = 0
			}
			phi[2] = max(phi[2], degree[b])
			phi[3] += degree[b]
		}
		phi[3] /= phi[0]
		stock = append(stock, phi)
	}
	return [4]float64{b, float64(alone), floats.Sum(degree) / 2, floats.Sum(degree) / b}, stock
}

func TestDescribeFollowsTheDefinitions(t *testing.T) {
	p := Params{Dimension: 4, Delay: 2, Coverage: 0.5}
	for _, n := range []int{2, 10, 63, 64, 65, 200} { // Around the edges of a bitset's words.
		returns := noise(2, n, 16)
		epsilon, err := Radius(returns, p)
		if err != nil {
			t.Fatal(err)
		}
		d, err := Describe(returns, p, epsilon)
		if err != nil {
			t.Fatal(err)
		}
		for k := range 10 {
			market, stock := byDefinition(Cloud(returns, p, k), epsilon)
			if d.Market[k] != market || !slices.Equal(d.Stock[k*n:][:n], stock) {
				t.Errorf("%d assets: snapshot %d differs from its definition", n, k)
			}
		}
	}
}

func TestBadInput(t *testing.T) {
	good, p := noise(3, 3, 5), DefaultParams()
	for _, tt := range []struct {
		returns [][]float64
		p       Params
		want    string
	}{
		{good, Params{Dimension: 0, Delay: 1, Coverage: 0.68}, "dimension is 0"},
		{good, Params{Dimension: 3, Delay: 0, Coverage: 0.68}, "delay is 0"},
		{good, Params{Dimension: 3, Delay: math.MaxInt, Coverage: 0.68}, "delay is"},
		{good, Params{Dimension: 3, Delay: 1, Coverage: 68}, "coverage is 68"},
		{good, Params{Dimension: 3, Delay: 1, Coverage: math.NaN()}, "coverage is NaN"},
		{good, Params{Dimension: 3, Delay: 3, Coverage: 0.68}, "at least 7 bars, but got 5"},
		{good[:1], p, "at least 2 assets"},
		{[][]float64{{1, 2, 3}, {1, 2}}, p, "asset 1 has 2 returns"},
		{[][]float64{{1, 2, 3}, {1, 2, math.NaN()}}, p, "asset 1 has the return NaN at bar 2"},
	} {
		_, errRadius := Radius(tt.returns, tt.p)
		_, errDescribe := Describe(tt.returns, tt.p, 1)
		for _, err := range []error{errRadius, errDescribe} {
			if err == nil || !strings.Contains(err.Error(), tt.want) {
				t.Errorf("error = %v, want one with %q", err, tt.want)
			}
		}
	}
	if _, err := Radius([][]float64{good[0], good[0]}, p); err == nil || !strings.Contains(err.Error(), "median distance") {
		t.Errorf("two equal assets: error = %v, want one about the median distance", err)
	}
	if _, err := Describe(good, p, 0); err == nil || !strings.Contains(err.Error(), "radius is 0") {
		t.Errorf("radius 0: error = %v, want one about the radius", err)
	}
}

// One quarter of five-minute bars.
func BenchmarkRadiusAndDescribe(b *testing.B) {
	for _, n := range []int{10, 100, 500} {
		returns, p := noise(4, n, 4836), DefaultParams()
		b.Run(fmt.Sprintf("assets=%d", n), func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				epsilon, err := Radius(returns, p)
				if err != nil {
					b.Fatal(err)
				}
				if _, err := Describe(returns, p, epsilon); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
