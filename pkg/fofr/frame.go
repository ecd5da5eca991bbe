package fofr

import (
	"gonum.org/v1/gonum/mat"

	"github.com/topogrid/topogrid/pkg/internal/five"
	"github.com/topogrid/topogrid/pkg/internal/numeric"
	"github.com/topogrid/topogrid/pkg/internal/quad"
)

// A frame is all the work of a fit that depends on W and H alone. It never changes.
type frame struct {
	crossLanes [interceptParts]quad.Block // cross, in every lane

	w, h         int
	intercept    interceptBasis
	lag, horizon margin
	toValues     *mat.Dense // Takes the surface's coefficients back to the value bases.

	horizons    []row             // B_h
	hRoot       *mat.Dense        // B_h = Q·hRoot, where Q has orthonormal columns.
	horizonGram block             // B_hᵀB_h
	cross       [interceptDim]row // B₀ᵀB_h

	window  five.Integral
	tails   five.Filter // see loadings
	bundles bundles
}

var frameOf = numeric.Memo(func(size [2]int) *frame { return newFrame(size[0], size[1]) })

func newFrame(W, H int) *frame {
	f := &frame{w: W, h: H, intercept: newInterceptBasis(H), lag: newMargin(0, W), horizon: newMargin(1, H)}
	f.toValues = kronecker(f.lag.rotation, f.horizon.rotation)
	f.horizons = five.RowsOf(f.horizon.basis)
	var q [marginDim][]float64
	q, f.hRoot = orthonormalise(f.horizons, row{}, make([]float64, marginDim*H))
	copy(f.horizonGram[:], five.RowsOf(mat.DenseCopyOf(gram(f.hRoot))))
	for k, r := range five.RowsOf(product(f.intercept.basis.T(), f.horizon.basis)) {
		f.cross[k], f.crossLanes[k/marginDim][k%marginDim] = r, quad.Spread(r)
	}
	f.window, f.tails, f.bundles = five.NewIntegral(five.RowsOf(f.lag.basis)), newTails(q), newBundles(f.horizons)
	return f
}

func (f *frame) marginals(curves *mat.Dense) marginals { return newMarginals(curves, f.horizons) }
