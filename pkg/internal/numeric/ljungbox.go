package numeric

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/topogrid/topogrid/pkg/internal/quad"
)

// LjungBox refers Q = n(n+2) Σ ρₖ²/(n−k) to χ², where ρₖ is the autocorrelation
// of x at lag k. x must have a mean of 0, and more values than there are lags.
func LjungBox(x []float64, lags int) (q, p float64) {
	n, total := len(x), floats.Dot(x, x)
	if total == 0 {
		return 0, 1
	}
	products, later := make([]float64, lags), make([][]float64, lags)
	for i := range later {
		later[i] = x[i+1:]
	}
	quad.Dots(products, x, later)
	var sum float64
	for i, product := range products {
		rho := product / total
		sum += rho * rho / float64(len(later[i]))
	}
	q = float64(n) * float64(n+2) * sum
	return q, distuv.ChiSquared{K: float64(lags)}.Survival(q)
}
