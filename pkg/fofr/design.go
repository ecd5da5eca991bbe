package fofr

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// A Design is all the work of a fit that depends on the score alone. It can be
// fitted to many price series, from many goroutines at once.
type Design struct {
	*frame
	anchors int

	// The integrated windows are Z = 1·zMeanᵀ + Z̃·zRoot, where Z̃ has orthonormal columns.
	z        []row
	zMean    row
	zRoot    *mat.Dense
	loadings loadings

	system     *system
	storedGrid func() grid // built by the first call of Resample
}

// A memory holds a design's long series, a megabyte for a quarter at 5m. A design
// that is fitted once hands it on to the next.
type memory struct {
	z        []row
	zUnit    []float64
	loadings loadings
}

var memories = sync.Pool{New: func() any { return new(memory) }}

// resize gives s a length of n and returns it. Its content is left over from earlier use.
func resize[T row | float64](s *[]T, n int) []T {
	*s = slices.Grow((*s)[:0], n)[:n]
	return *s
}

// NewDesign prepares to regress returns over H bars on the last W+1 values of
// score. It fails if the series is too short, not finite, or does not vary.
func NewDesign(score []float64, W, H int) (*Design, error) {
	return newDesign(score, W, H, new(memory))
}

func newDesign(score []float64, W, H int, m *memory) (*Design, error) {
	if err := Check(len(score), W, H); err != nil {
		return nil, err
	}
	if err := checkScore(score, H); err != nil {
		return nil, err
	}
	d := &Design{frame: frameOf([2]int{W, H}), anchors: len(score) - W - H}
	used := score[:len(score)-H] // Later scores belong to no anchor.
	d.z = resize(&m.z, d.anchors)
	d.window.Apply(d.z, used)

	d.zMean = meanOf(d.z)
	zUnit, zRoot := orthonormalise(d.z, d.zMean, resize(&m.zUnit, marginDim*d.anchors))
	d.zRoot = zRoot

	// Column 0 of Z is the window's plain integral. Neither its coefficient nor
	// the intercept's level is penalised, so only the data can tell them apart.
	const leastVariation = 1e-6
	size := floats.Norm(used, 1) / float64(len(used)) * float64(W)
	if sd := zRoot.At(0, 0) / math.Sqrt(float64(d.anchors)); sd <= leastVariation*size {
		return nil, errors.New("the score has the same average in every window, so its effect " +
			"cannot be told from the intercept; check the asset's bars, or leave it out")
	}

	d.loadings = d.newLoadings(zUnit, m)
	d.system = newSystem(d)
	d.storedGrid = sync.OnceValue(d.system.storedGrid)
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
