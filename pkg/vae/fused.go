package vae

import (
	"math"

	"github.com/topogrid/topogrid/pkg/vae/internal/lanes"
)

// fused runs the network of gorgonia.go with its derivatives written out. It
// takes a batch in tiles of lanes.Width rows, one row to a lane, so that a tile's
// forward and backward passes stay in the first-level cache.
type fused struct {
	net       network
	table     *table
	beta      float64
	attention attention
	sums      []lanes.Sum // the gradient so far, by weight

	// The tile's activations.
	phi      []lanes.Vec // Φ
	encoded  []lanes.Vec
	code     []lanes.Vec // μ, then ln σ²
	input    []lanes.Vec // z, Γ, peers
	decoded  []lanes.Vec
	residual []lanes.Vec // Φ̂ − Φ
	spread   []lanes.Vec // σ·ε
	excess   []lanes.Vec // σ² − 1

	// Derivatives of the loss by those activations.
	dResidual, dHidden, dCode, dPeers []lanes.Vec

	*registers
}

// registers are the single vectors of a tile. One allocation keeps them aligned.
type registers struct {
	share, betaShare       lanes.Vec // 1/batch and β/batch; 0 in lanes past the batch's end
	fit, kl                lanes.Vec // twice the loss's terms so far
	half, one, temp        lanes.Vec
	index, snapshot, asset lanes.Index
	inOrder                lanes.Index // 0, 1, 2, …
}

func newFused(net network, t *table, beta float64) *fused {
	vecs := func(n int) []lanes.Vec { return make([]lanes.Vec, n) }
	phi := net.encode.in // Gathering the extra descriptors fills two vectors past it.
	f := &fused{
		net: net, table: t, beta: beta, sums: make([]lanes.Sum, lanes.Pad(net.size)),
		phi: vecs(2 * features)[:phi], encoded: vecs(net.hidden), code: vecs(2 * net.latent), input: vecs(net.decode.in),
		decoded: vecs(net.hidden), residual: vecs(phi), spread: vecs(net.latent), excess: vecs(net.latent),
		dResidual: vecs(phi), dHidden: vecs(net.hidden), dCode: vecs(2 * net.latent), dPeers: vecs(features),
		registers: new(registers),
	}
	f.half.Fill(0.5, lanes.Width)
	f.one.Fill(1, lanes.Width)
	for r := range f.inOrder {
		f.inOrder[r] = int32(r)
	}
	return f
}

func (f *fused) gradient(grad, weights []float32, b batch) (loss, error) {
	f.begin(weights, b.rows)
	for start := 0; start < len(b.rows); start += lanes.Width {
		f.forward(weights, b, start)
		f.backward(weights, start)
	}
	lanes.Drain(grad, f.sums)
	if f.net.context == Attention {
		dw := f.attention.backward(f.table, b.rows).Array()
		copy(f.net.attention(grad), dw[:])
	}
	return f.total(), nil
}

// loss returns the loss of b alone.
func (f *fused) loss(weights []float32, b batch) loss {
	f.begin(weights, b.rows)
	for start := 0; start < len(b.rows); start += lanes.Width {
		f.forward(weights, b, start)
	}
	return f.total()
}

// score writes the terms of eq. (5) for rows.
func (f *fused) score(surprise, irregularity []float64, weights []float32, rows []row) {
	f.begin(weights, rows)
	L := f.net.latent
	for start := 0; start < len(rows); start += lanes.Width {
		n := f.load(rows, start)
		f.encode(weights)
		copy(f.input, f.code[:L])
		f.decode(weights)
		for r := range n {
			var square, kl float64
			for j := range f.residual {
				square += float64(f.residual[j][r]) * float64(f.residual[j][r])
			}
			for l := range L {
				kl += divergence(f.code[l][r], f.code[L+l][r])
			}
			surprise[start+r], irregularity[start+r] = math.Sqrt(square), f.beta*kl
		}
	}
}

func (f *fused) begin(weights []float32, rows []row) {
	f.fit, f.kl = lanes.Vec{}, lanes.Vec{}
	if f.net.context == Attention {
		f.attention.forward(f.table, rows, lanes.QuadOf([features]float32(f.net.attention(weights))))
	}
}

func (f *fused) total() loss { return loss{f.fit.Total() / 2, f.kl.Total() / 2} }

// load fills the tile with Φ and the context of the rows from start on, and
// returns how many it took. Spare lanes keep earlier rows, which f.share leaves out.
func (f *fused) load(rows []row, start int) int {
	t, N := f.table, int32(f.table.assets)
	rows = rows[start:min(start+lanes.Width, len(rows))]
	gamma, peers := f.input[f.net.latent:], f.input[f.net.latent+features:]
	index := &f.index

	if f.net.context == Aggregate {
		for r, at := range rows {
			index[r] = recordSize * (at.k*N + at.i)
		}
		for field, dst := range [recordSize][]lanes.Vec{f.phi, gamma, peers, peers[features:]} {
			lanes.Gather(dst, t.records[field:], index)
		}
		if t.extra != nil {
			lanes.Gather(f.phi[features:2*features], t.extra, index)
			lanes.Gather(peers[2*features:], t.extra[1:], index)
		}
		return len(rows)
	}

	snapshot, asset := &f.snapshot, &f.asset
	for r, at := range rows {
		snapshot[r], asset[r], index[r] = at.k, at.i, at.k*N+at.i
	}
	lanes.Gather(f.phi, t.stock, index)
	lanes.Gather(gamma, t.market, snapshot)
	if f.net.context == Attention {
		lanes.Gather(peers, f.attention.context[start:][:lanes.Width], &f.inOrder)
		return len(rows)
	}
	for j := range N - 1 {
		lanes.Peer(index, snapshot, asset, N, j)
		lanes.Gather(peers[features*j:], t.stock, index)
	}
	return len(rows)
}

func (f *fused) encode(weights []float32) {
	lanes.DenseReLU(f.encoded, f.phi, f.net.encode.of(weights))
	lanes.Dense(f.code, f.encoded, f.net.code.of(weights))
}

func (f *fused) decode(weights []float32) {
	lanes.DenseReLU(f.decoded, f.input, f.net.decode.of(weights))
	lanes.Dense(f.residual, f.decoded, f.net.reconstruct.of(weights))
	for j := range f.residual {
		lanes.Sub(&f.residual[j], &f.residual[j], &f.phi[j])
	}
}

// forward runs the tile at start with z = μ + σ·ε, and adds its loss to f.fit and f.kl.
func (f *fused) forward(weights []float32, b batch, start int) {
	n := f.load(b.rows, start)
	// Most tiles are full, and find the shares already set.
	if share := 1 / float32(len(b.rows)); n < lanes.Width || f.share[lanes.Width-1] != share {
		f.share.Fill(share, n)
		f.betaShare.Fill(float32(f.beta)*share, n)
	}
	f.encode(weights)
	for l, L := 0, f.net.latent; l < L; l++ {
		mu, logVar, spread, excess, sigma := &f.code[l], &f.code[L+l], &f.spread[l], &f.excess[l], &f.temp
		lanes.Mul(sigma, logVar, &f.half)
		lanes.Exp(sigma[:])
		clear(spread[copy(spread[:], b.noise[l][start:]):])
		lanes.Mul(spread, spread, sigma)
		lanes.Add(&f.input[l], mu, spread)

		lanes.Mul(excess, sigma, sigma)
		lanes.Sub(excess, excess, &f.one)
		lanes.Sub(&f.temp, excess, logVar)
		lanes.AddProduct(&f.temp, mu, mu)
		lanes.AddProduct(&f.kl, &f.temp, &f.share)
	}
	f.decode(weights)
	for j := range f.residual {
		lanes.Mul(&f.dResidual[j], &f.residual[j], &f.share)
		lanes.AddProduct(&f.fit, &f.dResidual[j], &f.residual[j])
	}
}

// backward adds the gradient of the tile just run to f.sums. Through the sample,
//
//	∂/∂μ = ∂/∂z + β·μ,  ∂/∂ln σ² = ½ (∂/∂z · σ·ε + β·(σ² − 1)).
func (f *fused) backward(weights []float32, start int) {
	net, L := &f.net, f.net.latent
	lanes.Outer(f.sums[net.reconstruct.start:], f.dResidual, f.decoded)
	lanes.BackReLU(f.dHidden, f.dResidual, net.reconstruct.of(weights), f.decoded)
	lanes.Outer(f.sums[net.decode.start:], f.dHidden, f.input)
	if net.context == Attention {
		lanes.Back(f.dPeers, f.dHidden, net.decode.of(weights), L+features)
		f.attention.receive(start, f.dPeers)
	}
	lanes.Back(f.dCode[:L], f.dHidden, net.decode.of(weights), 0)
	for l := range L {
		dMu, dLogVar := &f.dCode[l], &f.dCode[L+l] // dMu holds ∂/∂z so far.
		lanes.Mul(dLogVar, dMu, &f.spread[l])
		lanes.AddProduct(dLogVar, &f.excess[l], &f.betaShare)
		lanes.Mul(dLogVar, dLogVar, &f.half)
		lanes.AddProduct(dMu, &f.code[l], &f.betaShare)
	}
	lanes.Outer(f.sums[net.code.start:], f.dCode, f.encoded)
	lanes.BackReLU(f.dHidden, f.dCode, net.code.of(weights), f.encoded)
	lanes.Outer(f.sums[net.encode.start:], f.dHidden, f.phi)
}
