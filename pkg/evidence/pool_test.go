package evidence

import (
	"math"
	"testing"

	"github.com/google/go-cmp/cmp"
)

// Worked by hand. The sessions' agreements add up to 1, 2 and 2, so z = 5/3, and
// their mean net returns are 0, 3 and 6.
func TestPool(t *testing.T) {
	a := &ForecastResult{Sessions: []int64{1, 2}, GrossBps: []float64{1, 3}, NetBps: []float64{0, 2}}
	b := &ForecastResult{Sessions: []int64{2, 3}, GrossBps: []float64{5, 7}, NetBps: []float64{4, 6}}
	const p = 0.0477903522728147 // R's pnorm(-5/3)
	want := &Skill{Cells: 2, Sessions: 3, P: p, GrossBps: 4, NetBps: 3, NetSEBps: math.Sqrt(3)}
	for j, name := range []string{"1", "H/4", "H/2", "3H/4", "H"} {
		a.Horizons[j] = HorizonErrors{1 + j, 1, 2, []float64{1, 3}}
		b.Horizons[j] = HorizonErrors{1 + 2*j, 5, 6, []float64{-1, 2}}
		want.Horizons[j] = HorizonSkill{Horizon: name, R2: new(0.25), P: p}
	}
	want.Horizons[0].Bars = 1
	if diff := cmp.Diff(want, Pool(a, b), approx); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
	if Pool() != nil {
		t.Error("no results have a skill")
	}
}

func TestCopiesOfACellAddNoEvidence(t *testing.T) {
	r := walkForward(t, seeded(9), process{}, process{})
	want := Pool(r)
	want.Cells = 3
	if diff := cmp.Diff(want, Pool(r, r, r), approx); diff != "" {
		t.Errorf("(-one +three):\n%s", diff)
	}
}
