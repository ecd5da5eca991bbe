package fofr

import (
	"errors"
	"fmt"
	"math"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/topogrid/topogrid/pkg/internal/five"
)

// A Design is all the work of a fit that depends on the score alone. It can be
// fitted to many price series, from many goroutines at once.
type Design struct {
	w, h, anchors int

	intercept    interceptBasis
	lag, horizon margin

	// The integrated windows are Z = 1·zMeanᵀ + Z̃·zRoot, and the horizon basis
	// is Q·hRoot, where Z̃ and Q have orthonormal columns.
	z            []row
	zMean        row
	zRoot, hRoot *mat.Dense
	loadings     loadings

	system system
	// These two are built by the first call of Resample.
	storedGrid func() grid
	bundles    func() bundles
}

// NewDesign prepares to regress returns over H bars on the last W+1 values of
// score. It fails if the series is too short, not finite, or does not vary.
func NewDesign(score []float64, W, H int) (*Design, error) {
	if err := Check(len(score), W, H); err != nil {
		return nil, err
	}
	if err := checkScore(score, H); err != nil {
		return nil, err
	}
	d := &Design{
		w: W, h: H, anchors: len(score) - W - H,
		intercept: newInterceptBasis(H),
		lag:       newMargin(0, W),
		horizon:   newMargin(1, H),
	}
	used := score[:len(score)-H] // Later scores belong to no anchor.
	d.z = five.Integrate(used, five.RowsOf(d.lag.basis))

	d.zMean = meanOf(d.z)
	zUnit, zRoot := orthonormalise(d.z, d.zMean)
	hUnit, hRoot := orthonormalise(five.RowsOf(d.horizon.basis), row{})
	d.zRoot, d.hRoot = zRoot, hRoot

	// Column 0 of Z is the window's plain integral. Neither its coefficient nor
	// the intercept's level is penalised, so only the data can tell them apart.
	const leastVariation = 1e-6
	size := floats.Norm(used, 1) / float64(len(used)) * float64(W)
	if sd := zRoot.At(0, 0) / math.Sqrt(float64(d.anchors)); sd <= leastVariation*size {
		return nil, errors.New("the score has the same average in every window, so its effect " +
			"cannot be told from the intercept; check the asset's bars, or leave it out")
	}

	d.loadings = newLoadings(zUnit, hUnit)
	d.system = newSystem(d)
	d.storedGrid = sync.OnceValue(d.system.storedGrid)
	d.bundles = sync.OnceValue(func() bundles { return newBundles(five.RowsOf(d.horizon.basis)) })
	return d, nil
}

func checkScore(score []float64, H int) error {
	const limit = 1e50 // Far from overflow in any cross-product.
	for k, v := range score {
		if !(math.Abs(v) < limit) {
			return fmt.Errorf("the score is %g at snapshot %d, but a fit needs finite values below %g; "+
				"check the asset's bars near that time", v, k, limit)
		}
	}
	if used := score[:len(score)-H]; floats.Min(used) == floats.Max(used) {
		return fmt.Errorf("the score is constant at %g, so it can explain nothing; "+
			"check the asset's bars, or leave it out", used[0])
	}
	return nil
}
