package vae

import (
	"context"
	"errors"
	"fmt"
)

// Trial is one point of a grid.
type Trial struct {
	Beta    float64  `json:"beta"`
	Latent  int      `json:"latent"`
	Hidden  int      `json:"hidden"`
	HeldOut *float64 `json:"held_out,omitempty"` // mean loss at β = 0.5; nil if training diverged
}

const (
	// commonBeta weighs KL in every trial's held-out loss. At its own β the smallest β would always win.
	commonBeta = 0.5
	// The last fifth of the snapshots is held out. Neighbouring snapshots share
	// returns, so a random choice would leak.
	heldOutParts = 5
)

// search returns the point of the grid with the lowest held-out loss, and all
// the points tried. A grid of one point needs no trial.
func (t trainer) search(ctx context.Context) (best Trial, grid []Trial, err error) {
	for _, beta := range t.params.Beta {
		for _, latent := range t.params.Latent {
			for _, hidden := range t.params.Hidden {
				grid = append(grid, Trial{Beta: beta, Latent: latent, Hidden: hidden})
			}
		}
	}
	if len(grid) == 1 {
		return grid[0], nil, nil
	}
	if K := len(t.table.market); K < heldOutParts {
		return best, nil, fmt.Errorf("a grid holds out snapshots and needs at least %d, but there are %d; "+
			"give vae.beta, vae.latent and vae.hidden one value each", heldOutParts, K)
	}
	for i := range grid {
		var heldOut float64
		if heldOut, err = t.try(ctx, grid[i]); errors.Is(err, errDiverged) {
			continue
		} else if err != nil {
			return best, nil, err
		}
		grid[i].HeldOut = &heldOut
		if best.HeldOut == nil || heldOut < *best.HeldOut {
			best = grid[i]
		}
	}
	if best.HeldOut == nil {
		return best, nil, fmt.Errorf("at every point of the grid, %w", err)
	}
	return best, grid, nil
}

// try returns the held-out loss of h.
func (t trainer) try(ctx context.Context, h Trial) (float64, error) {
	K := len(t.table.market)
	split := K - K/heldOutParts
	weights, _, err := t.fit(ctx, h, split)
	if err != nil {
		return 0, err
	}
	l, err := t.evaluate(ctx, h, weights, split)
	return l.at(commonBeta), err
}
