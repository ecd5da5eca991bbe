package effort

import (
	"math"
	"slices"
	"testing"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/study"
)

func planOf(assets, epochs int) activities.Plan {
	s := study.Default()
	s.Assets, s.VAE.Epochs = make([]string, assets), epochs
	return activities.Plan{Points: []activities.Point{{Study: s}}}
}

func TestTimesScaleFromAnEarlierRun(t *testing.T) {
	train, fit := dag.ID{Stage: "score", Path: "2025Q2/30m/I"}, dag.ID{Stage: "fit", Path: "2025Q2/30m/I/A"}
	pace := paceOf(planOf(10, 5), []dag.Entry{{ID: train, Seconds: 2}, {ID: fit, Seconds: 0.5}})
	finer := dag.ID{Stage: "fit", Path: "2025Q2/15m/II/B"}
	for _, tt := range []struct {
		name    string
		plan    activities.Plan
		steps   []dag.ID
		cores   int
		want    float64 // with the one second of every run
		untimed []dag.Stage
	}{
		{"the same", planOf(10, 5), []dag.ID{train, fit}, 1, 1 + 2.5, nil},
		{"training grows with assets and epochs, a cell does not", planOf(30, 10), []dag.ID{train, fit}, 1, 1 + 12.5, nil},
		{"twice the bars, on two cores", planOf(10, 5), slices.Repeat([]dag.ID{finer}, 8), 2, 1 + 4, nil},
		{"a step is not split", planOf(10, 5), []dag.ID{train}, 8, 1 + 2, nil},
		{"no precedent", planOf(10, 5), []dag.ID{fit, {Stage: "mine"}}, 1, 1 + 0.5, []dag.Stage{"mine"}},
	} {
		if got, untimed := pace.Expect(tt.plan, tt.steps, tt.cores); math.Abs(got-tt.want) > 1e-9 || !slices.Equal(untimed, tt.untimed) {
			t.Errorf("%s: %g s without %v, want %g without %v", tt.name, got, untimed, tt.want, tt.untimed)
		}
	}
}
