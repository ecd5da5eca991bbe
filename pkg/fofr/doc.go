// Package fofr fits the penalised function-on-function regression of Ozimek,
// eq. (6), which links the history of a score to the returns that follow it:
//
//	ln P[k+h] − ln P[k] = β₀(h) + ∫ β(w,h) A[k−W+w] dw + e,  w in [0, W], h = 1…H.
//
// Each snapshot k with W bars before it and H after is an anchor. The bases,
// penalties and REML smoothing are those of pffr in R's refund package, with
// trapezoid weights. pffr builds a design with a row for each anchor and
// horizon; this package needs only its cross-products, which factor.
//
// [Fit] gives two tests of β = 0. PPaper is the paper's. It treats overlapping
// returns as independent, and so rejects on pure noise, and the surface's
// standard errors are too small for the same reason. PRobust holds its size.
//
// All functions run on the calling goroutine and are deterministic.
package fofr
