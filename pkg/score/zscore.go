//dag:choice zscore

package score

import (
	"context"
	"math"

	"github.com/topogrid/topogrid/pkg/vae"
)

// ZScore is the baseline |rᵢ − r̄| / s, where r̄ and s are the mean and sample
// standard deviation of all assets' returns at the snapshot's bar. It is 0
// where they are all equal. It learns nothing.
const ZScore Variant = "zscore"

func init() {
	register(ZScore, definition{
		baseline: true,
		empty:    func() scorer { return new(zscore) },
		train:    func(context.Context, Input, vae.Params, uint64) (scorer, error) { return new(zscore), nil },
	})
}

type zscore struct{}

func (*zscore) score(in Input, out *Scores) error {
	n := float64(in.Shape.Assets)
	deviations := make([]float64, in.Shape.Assets)
	for k := range in.snapshots() {
		var sum, squares float64
		for i := range deviations {
			// Measuring from the first asset makes equal returns deviate by exactly 0.
			deviations[i] = in.latest(i)[k] - in.latest(0)[k]
			sum += deviations[i]
		}
		for i := range deviations {
			deviations[i] -= sum / n
			squares += deviations[i] * deviations[i]
		}
		if sd := math.Sqrt(squares / (n - 1)); sd > 0 {
			for i, d := range deviations {
				out.Surprise[i][k] = math.Abs(d) / sd
			}
		}
	}
	return nil
}
