package vae

import (
	"math"
	"math/rand/v2"
)

// network is the shape of a VAE. Its weights are one flat slice: four dense
// layers, then the attention vector if there is one.
type network struct {
	context                Context
	assets, latent, hidden int

	encode      layer // Φ → hidden
	code        layer // hidden → μ, ln σ²
	decode      layer // z, Γ, peers → hidden
	reconstruct layer // hidden → Φ̂
	size        int   // weights in all
}

// layer locates a dense layer: out rows, each of in weights and then a bias.
type layer struct{ start, in, out int }

func (l layer) end() int { return l.start + l.out*(l.in+1) }

func (l layer) of(weights []float32) []float32 { return weights[l.start:l.end()] }

func newNetwork(c Context, assets, latent, hidden int, extended bool) network {
	n := network{context: c, assets: assets, latent: latent, hidden: hidden}
	phi, context := features, c.width(assets)
	if extended {
		phi, context = phi+extras, context+2*extras
	}
	n.encode = layer{0, phi, hidden}
	n.code = layer{n.encode.end(), hidden, 2 * latent}
	n.decode = layer{n.code.end(), latent + context, hidden}
	n.reconstruct = layer{n.decode.end(), hidden, phi}
	n.size = n.reconstruct.end()
	if c == Attention {
		n.size += features
	}
	return n
}

func (n network) layers() []layer { return []layer{n.encode, n.code, n.decode, n.reconstruct} }

// attention returns the attention vector's part of weights; it is empty in other contexts.
func (n network) attention(weights []float32) []float32 { return weights[n.reconstruct.end():n.size] }

// initial draws each layer from U(±1/√inputs). Attention starts at 0, the plain mean.
func (n network) initial(rng *rand.Rand) []float32 {
	weights := make([]float32, n.size)
	for _, l := range n.layers() {
		for j := l.start; j < l.end(); j++ {
			weights[j] = float32((2*rng.Float64() - 1) / math.Sqrt(float64(l.in)))
		}
	}
	return weights
}

// batch is the rows of one step, with noise[l][r] ~ N(0, 1) for latent l of row r.
// The slices come from a sampler and a noise, which leave room for whole tiles.
type batch struct {
	rows  []row
	noise [][]float32
}

// loss holds a batch's means of ½‖Φ − Φ̂‖² and of KL.
type loss struct{ fit, kl float64 }

func (l loss) at(beta float64) float64 { return l.fit + float64(beta*l.kl) }

// engine differentiates one network on one table, at one β.
type engine interface {
	// gradient returns the loss of b, and writes the derivatives of fit + β·KL to grad.
	gradient(grad, weights []float32, b batch) (loss, error)
}
