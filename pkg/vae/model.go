// Package vae scores how surprising each stock's topological descriptor is,
// given the market and its peers, with the decoder-conditional β-VAEs of
// Ozimek, section 3.3.
//
// One network serves all assets:
//
//	encoder  Φ → ReLU layer → μ, ln σ²
//	decoder  z, Γ, peers → ReLU layer → Φ̂
//	loss     ½‖Φ − Φ̂‖² + β·KL,  z = μ + σ·ε,  KL = ½ Σ (μ² + σ² − 1 − ln σ²)
//
// [Train] fits it and [Model.Score] applies it. gorgonia.go is the network's
// plain definition, and fused.go computes the same thing quickly.
package vae

import (
	"errors"
	"fmt"
	"math"

	"github.com/topogrid/topogrid/pkg/vae/internal/lanes"
)

// Model is a trained network with the standardisation of its training data.
// It survives encoding/json exactly, and is safe for concurrent use.
type Model struct {
	Context  Context   `json:"context"`
	Market   Scale     `json:"market"`
	Stock    []Scale   `json:"stock"`           // by asset
	Extra    []Scale   `json:"extra,omitempty"` // by asset, if the data had Extra; its last two columns are 0
	Weights  []float32 `json:"weights"`         // the four layers unit by unit, each bias last; then attention
	Training Training  `json:"training"`
}

// Training records how a model was fitted.
type Training struct {
	Beta   float64   `json:"beta"`
	Latent int       `json:"latent"`
	Hidden int       `json:"hidden"`
	Steps  int       `json:"steps"`
	Loss   []float64 `json:"loss"`           // mean over rows, by epoch
	MeanKL float64   `json:"mean_kl"`        // of the final network, without β; near 0 if the posterior collapsed
	Grid   []Trial   `json:"grid,omitempty"` // the combinations tried, if there were several
}

// Score returns the two terms of the anomaly score, eq. (5), for each row of d.Stock:
//
//	surprise = ‖Φ − Φ̂‖₂,  irregularity = β·KL,
//
// with Φ̂ decoded from z = μ. d is standardised as the training data was, so a
// snapshot's scores depend on that snapshot and the model alone. It must hold
// the same assets in the same order.
func (m *Model) Score(d Data) (surprise, irregularity []float64, err error) {
	if err := m.validate(); err != nil {
		return nil, nil, err
	}
	if d.Assets != len(m.Stock) {
		return nil, nil, fmt.Errorf("the data has %d assets, but the model was trained on %d; score the same assets or train again",
			d.Assets, len(m.Stock))
	}
	if (d.Extra == nil) != (m.Extra == nil) {
		return nil, nil, errors.New("the data and the model differ in whether they have extra descriptors; score data like that of the training")
	}
	if err := d.validate(); err != nil {
		return nil, nil, err
	}
	surprise, irregularity = make([]float64, len(d.Stock)), make([]float64, len(d.Stock))
	// A few snapshots at a time keep the table small enough for the cache.
	N, K := d.Assets, len(d.Market)
	step := min(K, ceilDiv(scoreBatch, N))
	f, rows := newFused(m.network(), new(table), m.Training.Beta), newSampler(0, step, N, N).rows
	for k := 0; k < K; k += step {
		part := d.snapshots(k, min(k+step, K))
		f.table.fill(m, part)
		clear(rows[len(part.Stock):]) // The last tile's spare lanes must stay within the table.
		f.score(surprise[k*N:], irregularity[k*N:], m.Weights, rows[:len(part.Stock)])
	}
	for r := range surprise {
		if !isFinite(surprise[r] + irregularity[r]) {
			return nil, nil, fmt.Errorf("snapshot %d, asset %d: the score overflows, as the snapshot lies far outside "+
				"the training data; train on data like it", r/d.Assets, r%d.Assets)
		}
	}
	return surprise, irregularity, nil
}

// scoreBatch is about the number of rows scored at a time. It does not affect the scores.
const scoreBatch = 16 * lanes.Width

func (m *Model) network() network {
	return newNetwork(m.Context, len(m.Stock), m.Training.Latent, m.Training.Hidden, m.Extra != nil)
}

// validate guards against a model that was not made by Train, or was edited since.
func (m *Model) validate() error {
	if err := m.Context.validate(); err != nil {
		return fmt.Errorf("the model is damaged: %w", err)
	}
	if m.Extra != nil && (m.Context != Aggregate || len(m.Extra) != len(m.Stock)) {
		return errors.New("the model is damaged: its extra scales fit neither its context nor its assets; train it again")
	}
	t := m.Training
	if min(t.Latent, t.Hidden) < 1 || max(t.Latent, t.Hidden) > maxUnits || !isPositive(t.Beta) || len(m.Weights) != m.network().size {
		return fmt.Errorf("the model is damaged: %d weights, %d assets, latent %d, hidden %d and beta %g do not make a network; train it again",
			len(m.Weights), len(m.Stock), t.Latent, t.Hidden, t.Beta)
	}
	return nil
}

// divergence is KL(N(μ, σ²) ‖ N(0, 1)) = ½ (μ² + σ² − 1 − ln σ²).
func divergence(mu, logVar float32) float64 {
	m, v := float64(mu), float64(logVar)
	return (m*m + (math.Expm1(v) - v)) / 2
}
