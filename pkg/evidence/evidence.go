// Package evidence asks of one cell whether the link from its score to later
// returns is real. [Placebo] compares the fit with fits to prices whose moves
// have random signs, and [Forecast] tries the fitted surface on later bars.
// Package verdict combines the cells of a grid.
package evidence

import (
	"fmt"
	"math"
)

// Params are the settings of the checks.
type Params struct {
	// Enabled turns on the placebo, the baselines and the forecasts.
	Enabled bool `json:"enabled"`
	// Replicates is the number of placebo markets. The smallest p-value that
	// they can give is 1/(Replicates+1).
	Replicates int `json:"replicates"`
	// CostBps is the cost of buying or selling, in basis points of the amount.
	CostBps float64 `json:"cost_bps"`
}

// DefaultParams returns 99 replicates and a cost of 1 basis point, with the
// checks turned off.
func DefaultParams() Params { return Params{Replicates: 99, CostBps: 1} }

const (
	minReplicates = 19 // Fewer cannot give a p-value of 5%.
	maxReplicates = 9999
)

// Validate reports the first setting that cannot be used.
func (p Params) Validate() error {
	switch {
	case p.Replicates < minReplicates:
		return fmt.Errorf("replicates is %d, but fewer than %d can never give a p-value of 5%%; the default is 99", p.Replicates, minReplicates)
	case p.Replicates > maxReplicates:
		return fmt.Errorf("replicates is %d, but each one refits every cell and at most %d are kept; the default is 99", p.Replicates, maxReplicates)
	case !(p.CostBps >= 0) || math.IsInf(p.CostBps, 0):
		return fmt.Errorf("cost_bps is %g, but a cost is a finite number of basis points, 0 or more; use 0 for no cost", p.CostBps)
	}
	return nil
}
