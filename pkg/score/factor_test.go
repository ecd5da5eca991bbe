package score

import (
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

// Worked by hand. Asset 0's peers average f = (1, 1, −1, −1), and its returns
// are 2f plus (3, −3, 3, −3), which is orthogonal to f. So β = 2 and σ = 3.
func TestFactorReusesWhatItLearnt(t *testing.T) {
	in := input(t, [][]float64{{0, 0, 5, -1, 1, -5}, {0, 0, 2, 0, -2, 0}, {0, 0, 0, 2, 0, -2}})
	m := train(t, Factor, in)
	if diff := cmp.Diff([]float64{1, 1, 1, 1}, scores(t, m, in).Total[0], approx); diff != "" {
		t.Errorf("training bars (-want +got):\n%s", diff)
	}
	later := input(t, [][]float64{{0, 0, 4, -10}, {0, 0, 1, 1}, {0, 0, 3, 1}})
	if diff := cmp.Diff([]float64{0, 4}, scores(t, m, later).Total[0], approx); diff != "" {
		t.Errorf("later bars (-want +got):\n%s", diff)
	}
}

func TestFactorOfAConstantAsset(t *testing.T) {
	returns := market(6, 3, 50)
	clear(returns[1])
	in := input(t, returns)
	m := train(t, Factor, in)
	if got := scores(t, m, in).Total[1]; !slices.Equal(got, make([]float64, 48)) {
		t.Errorf("scores = %v, want zeros", got)
	}
	if w := m.Warnings(); len(w) != 1 || !strings.Contains(w[0], "asset 2 of 3") {
		t.Errorf("warnings = %q, want one about asset 2 of 3", w)
	}
}
