package score

import (
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
)

var approx = cmpopts.EquateApprox(0, 1e-12)

// Worked by hand. Bar 2 has mean 2 and standard deviation 2; bar 3 has no spread.
func TestZScore(t *testing.T) {
	in := input(t, [][]float64{{9, 1, 1, 0.1}, {8, 2, 1, 0.1}, {7, 4, 1, 0.1}, {6, 8, 5, 0.1}})
	m := train(t, ZScore, in)
	want := [][]float64{{0.5, 0}, {0.5, 0}, {0.5, 0}, {1.5, 0}}
	if diff := cmp.Diff(want, scores(t, m, in).Total, approx); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
	if m.Training() != nil || m.Warnings() != nil {
		t.Errorf("a baseline has training %v and warnings %q", m.Training(), m.Warnings())
	}
}
