package vae

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/topogrid/topogrid/pkg/vae/internal/lanes"
)

// Train fits one network to all rows of d by Adam. The same arguments give the
// same model. The fused engine uses the calling goroutine alone. Train returns
// ctx's error if ctx ends first.
func Train(ctx context.Context, d Data, c Context, p Params, seed uint64) (*Model, error) {
	if err := errors.Join(p.Validate(), c.validate(), d.validate()); err != nil {
		return nil, err
	}
	m := &Model{Context: c, Market: measure(d.Market, 1)[0], Stock: measure(d.Stock, d.Assets)}
	if d.Extra != nil {
		if c != Aggregate {
			return nil, errors.New("extra descriptors need the Aggregate context; use it, or leave them out")
		}
		m.Extra = measure(d.padded(), d.Assets)
	}
	if err := m.checkScales(len(d.Market)); err != nil {
		return nil, err
	}
	t := trainer{table: new(table).fill(m, d), context: c, params: p, seed: seed}
	best, grid, err := t.search(ctx)
	if err != nil {
		return nil, err
	}
	if m.Weights, m.Training, err = t.fit(ctx, best, len(d.Market)); err != nil {
		return nil, err
	}
	final, err := t.evaluate(ctx, best, m.Weights, 0)
	if err != nil {
		return nil, err
	}
	m.Training.MeanKL, m.Training.Grid = max(0, final.kl), grid
	return m, nil
}

// checkScales rejects data that standardises to nothing.
func (m *Model) checkScales(snapshots int) error {
	scales := slices.Concat(m.Stock, m.Extra)
	if slices.ContainsFunc(scales, Scale.overflows) || m.Market.overflows() {
		return errors.New("the descriptors are too large to standardise; check how they were computed")
	}
	if !slices.ContainsFunc(scales, func(s Scale) bool { return s.SD != [features]float64{} }) {
		return fmt.Errorf("no asset's descriptor changes over the %d snapshots, so there is nothing to learn; "+
			"check that prices move, or change topology.coverage", snapshots)
	}
	return nil
}

func (s Scale) overflows() bool { return firstNotFinite([][4]float64{s.Mean, s.SD}) >= 0 }

// errDiverged marks a failure that another point of a grid may escape.
var errDiverged = errors.New("training diverged")

// Streams of the seed: evaluation has its own, so every network meets the same noise.
const (
	fitStream = iota + 1
	evaluateStream
)

// trainer fits networks of any shape to one table.
type trainer struct {
	table   *table
	context Context
	params  Params
	seed    uint64
}

func (t trainer) network(h Trial) network {
	return newNetwork(t.context, t.table.assets, h.Latent, h.Hidden, t.table.extra != nil)
}

func (t trainer) engine(net network, beta float64, batch int) (engine, error) {
	if t.params.Engine == Gorgonia {
		return newGraph(net, t.table, beta, batch)
	}
	return newFused(net, t.table, beta), nil
}

// fit trains the network h on the first snapshots of the table.
func (t trainer) fit(ctx context.Context, h Trial, snapshots int) ([]float32, Training, error) {
	net, p := t.network(h), t.params
	data := newSampler(0, snapshots, net.assets, runLength(net.context, net.assets))
	size := min(p.Batch, len(data.rows))
	e, err := t.engine(net, h.Beta, size)
	if err != nil {
		return nil, Training{}, err
	}
	src := rand.NewPCG(t.seed, fitStream)
	rng, noise := rand.New(src), newNoise(net.latent, size)
	opt := newAdam(net.initial(rng), p.LearningRate)

	record := Training{Beta: h.Beta, Latent: h.Latent, Hidden: h.Hidden}
	var untrained, mean float64
	for len(record.Loss) < p.Epochs || record.Steps < p.MinSteps {
		data.shuffle(src)
		sum := 0.0
		for rows := range data.batches(size) {
			if err := ctx.Err(); err != nil {
				return nil, record, err
			}
			l, err := e.gradient(opt.grad, opt.weights, noise.draw(rows, rng))
			if err != nil {
				return nil, record, err
			}
			if record.Steps == 0 {
				untrained = l.at(h.Beta)
			}
			sum += float64(l.at(h.Beta) * float64(len(rows)))
			opt.step()
			record.Steps++
		}
		mean = sum / float64(len(data.rows))
		record.Loss = append(record.Loss, mean)
		if !isFinite(mean) {
			break
		}
	}
	// Answering 0 to every standardised row loses at most half the length of Φ.
	if !isFinite(mean) || mean > 10*max(untrained, float64(net.encode.in)/2) {
		return nil, record, t.diverged(fmt.Sprintf("the loss went from %.3g to %.3g by epoch %d", untrained, mean, len(record.Loss)))
	}
	return opt.weights[:net.size], record, nil
}

// evaluate returns the mean loss of a trained network over the snapshots from the given one on.
func (t trainer) evaluate(ctx context.Context, h Trial, weights []float32, from int) (loss, error) {
	net := t.network(h)
	f, data := newFused(net, t.table, h.Beta), newSampler(from, len(t.table.market), net.assets, net.assets)
	rng, noise := rand.New(rand.NewPCG(t.seed, evaluateStream)), newNoise(net.latent, scoreBatch)
	var mean loss
	for rows := range data.batches(scoreBatch) {
		if err := ctx.Err(); err != nil {
			return loss{}, err
		}
		l, share := f.loss(weights, noise.draw(rows, rng)), float64(len(rows))/float64(len(data.rows))
		mean.fit += float64(l.fit * share)
		mean.kl += float64(l.kl * share)
	}
	if !isFinite(mean.at(1)) || slices.ContainsFunc(weights, func(w float32) bool { return !isFinite(float64(w)) }) {
		return loss{}, t.diverged("the final network overflows")
	}
	return mean, nil
}

func (t trainer) diverged(symptom string) error {
	return fmt.Errorf("%w: %s; lower vae.learning_rate from %g", errDiverged, symptom, t.params.LearningRate)
}

// adam is the optimiser of Kingma and Ba, with their decay rates and ε.
// Its slices are padded to whole groups for the kernels.
type adam struct {
	weights, grad, mean, square []float32
	rate                        float64
	meanDecay, squareDecay      float64 // β₁ᵗ and β₂ᵗ
}

func newAdam(weights []float32, rate float64) *adam {
	vector := func() []float32 { return make([]float32, lanes.Pad(len(weights))) }
	a := &adam{vector(), vector(), vector(), vector(), rate, 1, 1}
	copy(a.weights, weights)
	return a
}

// step moves the weights by −rate·m̂ / (√v̂ + ε), with the bias corrections folded into rate and ε.
func (a *adam) step() {
	a.meanDecay = float64(a.meanDecay * lanes.MeanDecay)
	a.squareDecay = float64(a.squareDecay * lanes.SquareDecay)
	root := math.Sqrt(1 - a.squareDecay)
	lanes.Adam(a.weights, a.grad, a.mean, a.square, float32(a.rate*root/(1-a.meanDecay)), float32(1e-8*root))
}
