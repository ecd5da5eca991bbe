package fofr

import "math"

// criterion returns the REML criterion with σ² profiled out (Wood 2011),
//
//	(N−2)·ln(‖Y‖² − θᵀb) + ln|M+S| − ln|S|₊,
//
// less a constant, or +Inf where rounding leaves it undefined.
func (s *system) criterion(f *factor, y *response) float64 {
	return s.eliminate(f, y).criterion(f, y)
}

func (r remainder) criterion(f *factor, y *response) float64 {
	if !f.ok {
		return math.Inf(1)
	}
	_, explained := r.reduce(f)
	if !(explained < y.sumSquares) {
		return math.Inf(1)
	}
	// The score explains little, and N is large: Log1p keeps the digits.
	return (y.count-nullDim)*math.Log1p(-explained/y.sumSquares) + f.logDet
}

// A slope holds the criterion's first two derivatives with respect to ln λ.
type slope struct {
	gradient [penalties]float64
	hessian  [penalties][penalties]float64 // The lower half.
}

// slope differentiates the criterion. With A = (M+S)⁻¹, Sₚ the p-th penalty
// times its λ, and R = ‖Y‖² − θᵀb, the three terms have
//
//	           ∂ₚ          ∂ₚ∂ᵣ − δₚᵣ∂ₚ
//	R          θᵀSₚθ       −2·θᵀSₚASᵣθ
//	ln|M+S|    tr ASₚ      −tr ASₚASᵣ
//	ln|S|₊     tr S⁺Sₚ     −tr S⁺SₚS⁺Sᵣ.
func (s *system) slope(f *factor, y *response) (d slope) {
	var a [modelDim][modelDim]float64
	s.invert(&a, f)
	theta, explained := s.solve(f, y)
	residual := y.sumSquares - explained
	precision := (y.count - nullDim) / residual

	// The sums are over the penalties at λ = 1; λ is applied at the end.
	var roughness [penalties]float64 // θᵀSₚθ
	for i := range a {
		var pinv float64 // S⁺ᵢᵢ
		if f.penalty[i] > 0 {
			pinv = 1 / f.penalty[i]
		}
		coupling := s.weigh(&a[i], &theta, 2*precision*theta[i])
		for p, sp := range s.penalty[i] {
			roughness[p] += sp * theta[i] * theta[i]
			d.gradient[p] += sp * (a[i][i] - pinv)
			for r := range p + 1 {
				d.hessian[p][r] += sp * (pinv*pinv*s.penalty[i][r] - coupling[r])
			}
		}
	}
	return d.inLogs(f.at, roughness, precision, residual)
}

// inLogs completes derivatives that were summed over the penalties at λ = 1.
func (d slope) inLogs(at smoothing, roughness [penalties]float64, precision, residual float64) slope {
	lambda := at.lambda()
	for p := range penalties {
		d.gradient[p] = lambda[p] * (d.gradient[p] + precision*roughness[p])
		for r := range p + 1 {
			d.hessian[p][r] -= precision * roughness[p] * roughness[r] / residual
			d.hessian[p][r] *= lambda[p] * lambda[r]
		}
		d.hessian[p][p] += d.gradient[p]
	}
	return d
}

// weigh returns Σⱼ aⱼ(aⱼ + c·θⱼ)·Sₚ[j] for each penalty at λ = 1.
func (s *system) weigh(a, theta *[modelDim]float64, c float64) [penalties]float64 {
	var intercept, lag, horizon float64
	for j := range interceptDim {
		intercept += a[j] * (a[j] + c*theta[j]) * s.penalty[j][onIntercept]
	}
	for j := interceptDim; j < modelDim; j++ {
		v := a[j] * (a[j] + c*theta[j])
		lag += v * s.penalty[j][onLag]
		horizon += v * s.penalty[j][onHorizon]
	}
	return [penalties]float64{onIntercept: intercept, onLag: lag, onHorizon: horizon}
}
