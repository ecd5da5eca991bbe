package fofr

import (
	"math"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/mathext"
)

// A posterior is the surface's uncertainty as mgcv reports it, on the
// assumption that all N residuals are independent. F stands for (M+S)⁻¹M.
type posterior struct {
	edf        float64    // Σ diag F over the surface
	rank       float64    // Σ diag(2F − F²) over the surface
	residualDF float64    // N − tr F
	sigma2     float64    // RSS / residualDF
	cov        *mat.Dense // The surface's block of σ²(M+S)⁻¹.
}

// posterior uses F = I − AS and 2F − F² = I − (AS)², with A = (M+S)⁻¹.
func (d *Design) posterior(w *workspace, e *estimate) posterior {
	a, s := &w.inverse, &w.factor.points[0].penalty
	d.system.invert(a, &w.factor)

	p := posterior{residualDF: e.y.count, cov: mat.NewDense(surfaceDim, surfaceDim, nil)}
	rss := e.y.sumSquares - e.explained
	for i, diagonal := range a.diagonal(0) {
		rss -= s[i] * e.theta[i] * e.theta[i]
		edf := 1 - diagonal*s[i]
		p.residualDF -= edf
		if i < interceptDim {
			continue
		}
		p.edf += edf
		p.rank++
		var column [modelDim]float64
		for b := range a {
			a[b][i].Lane(0, (*row)(column[b*marginDim:]))
		}
		for j, v := range &column {
			p.rank -= v * s[j] * v * s[i]
		}
		p.cov.SetRow(i-interceptDim, column[interceptDim:])
	}
	p.sigma2 = rss / p.residualDF
	p.cov.Scale(p.sigma2, p.cov)
	return p
}

// waldTest is the paper's test of β = 0, after Wood (2013). With RᵀR the
// surface's block of M, and (eⱼ, uⱼ) the eigenpairs of R·cov·Rᵀ, largest first,
//
//	T = Σ (uⱼᵀRθ)² / eⱼ
//
// over the first ρ = rank terms, the last of them in part. It returns T/ρ and
// its upper tail under F(ρ, N − tr F).
func (d *Design) waldTest(e *estimate, post posterior) (f, p float64) {
	// ZᵀZ = zRootᵀzRoot + n·z̄z̄ᵀ may be singular, so take its root by QR.
	var stacked, zRoot mat.Dense
	mean := mat.NewVecDense(lagDim, nil)
	mean.ScaleVec(math.Sqrt(float64(d.anchors)), mat.NewVecDense(lagDim, d.zMean[:]))
	stacked.Stack(d.zRoot, mean.T())
	var qr mat.QR
	qr.Factorize(&stacked)
	qr.RTo(&zRoot)
	root := kronecker(zRoot.Slice(0, lagDim, 0, lagDim), d.hRoot)

	values, vectors := eigen(congruent(post.cov, root.T()))
	z := product(vectors.T(), product(root, mat.NewVecDense(surfaceDim, e.theta[interceptDim:])))
	var t float64
	for j, left := surfaceDim-1, post.rank; j >= 0 && left > 0 && values[j] > 0; j, left = j-1, left-1 {
		t += min(left, 1) * z.At(j, 0) * z.At(j, 0) / values[j]
	}
	// The tail as a beta integral keeps the digits that 1 − CDF would lose.
	return t / post.rank, mathext.RegIncBeta(post.residualDF/2, post.rank/2, post.residualDF/(post.residualDF+t))
}
