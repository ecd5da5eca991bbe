//dag:choice factor

package score

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/topogrid/topogrid/pkg/vae"
)

// Factor is the baseline |rᵢ − βᵢfᵢ| / σᵢ at the snapshot's bar. The market
// factor fᵢ is the mean return of the other assets, so that no asset explains
// itself. Training sets βᵢ by least squares and σᵢ to the residuals' root mean
// square. The model has no intercept: a bar's expected return is negligible,
// and without one the score ignores the market's direction, as the others do.
const Factor Variant = "factor"

func init() {
	register(Factor, definition{
		baseline: true,
		empty:    func() scorer { return new(factor) },
		train:    trainFactor,
	})
}

type factor struct {
	Loadings []loading `json:"loadings"`
}

type loading struct {
	Beta float64 `json:"beta"`
	// Scale is σ, or 0 if the asset had no residual. Its score is then 0.
	Scale float64 `json:"scale"`
}

// roundingNoise is the size of a residual, relative to the return, below which
// it holds nothing but rounding error.
const roundingNoise = 1e-10

func trainFactor(_ context.Context, in Input, _ vae.Params, _ uint64) (scorer, error) {
	m := &factor{Loadings: make([]loading, in.Shape.Assets)}
	peers := peerMeans(in)
	for i := range m.Loadings {
		l, r, f := &m.Loadings[i], in.latest(i), peers(i)
		if ff := floats.Dot(f, f); ff > 0 {
			l.Beta = floats.Dot(r, f) / ff
		}
		floats.Scale(l.Beta, f)
		if residual := floats.Distance(r, f, 2); residual > roundingNoise*floats.Norm(r, 2) {
			l.Scale = residual / math.Sqrt(float64(len(r)))
		}
	}
	return m, nil
}

// peerMeans returns a function that gives the mean return of all assets but
// one, by snapshot. Each call reuses the memory of the last.
func peerMeans(in Input) func(asset int) []float64 {
	sum, mean := make([]float64, in.snapshots()), make([]float64, in.snapshots())
	for i := range in.Returns {
		floats.Add(sum, in.latest(i))
	}
	return func(asset int) []float64 {
		floats.SubTo(mean, sum, in.latest(asset))
		floats.Scale(1/float64(len(in.Returns)-1), mean)
		return mean
	}
}

func (m *factor) score(in Input, out *Scores) error {
	if len(m.Loadings) != in.Shape.Assets {
		return fmt.Errorf("the model holds %d loadings for %d assets; train it again", len(m.Loadings), in.Shape.Assets)
	}
	peers := peerMeans(in)
	for i, l := range m.Loadings {
		if l.Scale == 0 {
			continue
		}
		r := in.latest(i)
		for k, f := range peers(i) {
			out.Surprise[i][k] = math.Abs(r[k]-l.Beta*f) / l.Scale
		}
	}
	return nil
}

func (m *factor) warnings() []string {
	var out []string
	for i, l := range m.Loadings {
		if l.Scale == 0 {
			out = append(out, fmt.Sprintf("asset %d of %d is constant or moves exactly with its peers, "+
				"so its factor score is always 0; check its bars", i+1, len(m.Loadings)))
		}
	}
	return out
}
