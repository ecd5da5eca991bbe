package vae

import (
	"math"

	"github.com/topogrid/topogrid/pkg/vae/internal/lanes"
)

// fused runs the network of gorgonia.go with its derivatives written out. It
// takes a batch in tiles of lanes.Width rows, one row to a lane, so that a tile's
// forward and backward passes stay in the first-level cache. Lanes past the
// batch's end hold the sampler's next rows, which the loss leaves out.
type fused struct {
	net       network
	table     *table
	beta      float64
	attention attention
	sums      []lanes.Sum // the gradient so far, by weight
	tally     *lanes.Loss

	// The tile's activations.
	phi     []lanes.Vec // Φ
	encoded []lanes.Vec
	code    []lanes.Vec // μ, then ln σ²
	draws   []lanes.Draw
	input   []lanes.Vec // z, Γ, peers
	decoded []lanes.Vec
	fitted  []lanes.Vec // Φ̂, until forward replaces it by the loss's derivative

	// Derivatives of the loss by those activations.
	dHidden, dCode, dPeers []lanes.Vec

	snapshot, peer, inOrder *lanes.Index // the last is 0, 1, 2, …
}

func newFused(net network, t *table, beta float64) *fused {
	vecs := func(n int) []lanes.Vec { return make([]lanes.Vec, n) }
	phi := net.encode.in // Gathering the extra descriptors fills two vectors past it.
	f := &fused{
		net: net, table: t, beta: beta, sums: make([]lanes.Sum, lanes.Pad(net.size)), tally: new(lanes.Loss),
		phi: vecs(2 * features)[:phi], encoded: vecs(net.hidden), code: vecs(2 * net.latent),
		draws: make([]lanes.Draw, net.latent), input: vecs(net.decode.in), decoded: vecs(net.hidden), fitted: vecs(phi),
		dHidden: vecs(net.hidden), dCode: vecs(2 * net.latent), dPeers: vecs(features),
		snapshot: new(lanes.Index), peer: new(lanes.Index), inOrder: new(lanes.Index),
	}
	for r := range f.inOrder {
		f.inOrder[r] = int32(r)
	}
	return f
}

func (f *fused) gradient(grad, weights []float32, b batch) (l loss, err error) {
	f.begin(weights, b.rows)
	for start := 0; start < len(b.rows); start += lanes.Width {
		f.forward(weights, b, start)
		f.backward(weights, start)
	}
	lanes.Drain(grad, f.sums)
	if f.net.context == Attention {
		dw := f.attention.backward().Array()
		copy(f.net.attention(grad), dw[:])
	}
	l.fit, l.kl = f.tally.Take()
	return l, nil
}

// loss returns the loss of b alone.
func (f *fused) loss(weights []float32, b batch) (l loss) {
	f.begin(weights, b.rows)
	for start := 0; start < len(b.rows); start += lanes.Width {
		f.forward(weights, b, start)
	}
	l.fit, l.kl = f.tally.Take()
	return l
}

// score writes the terms of eq. (5) for rows.
func (f *fused) score(surprise, irregularity []float64, weights []float32, rows []row) {
	f.begin(weights, rows)
	L := f.net.latent
	for start := 0; start < len(rows); start += lanes.Width {
		f.load(rows, start)
		f.encode(weights)
		copy(f.input, f.code[:L])
		f.decode(weights)
		for r := range min(lanes.Width, len(rows)-start) {
			var square, kl float64
			for j := range f.fitted {
				residual := float64(f.fitted[j][r] - f.phi[j][r])
				square += residual * residual
			}
			for l := range L {
				kl += divergence(f.code[l][r], f.code[L+l][r])
			}
			surprise[start+r], irregularity[start+r] = math.Sqrt(square), f.beta*kl
		}
	}
}

func (f *fused) begin(weights []float32, rows []row) {
	if f.net.context == Attention {
		f.attention.forward(f.table, rows, lanes.QuadOf([features]float32(f.net.attention(weights))))
	}
}

// load fills the tile with Φ and the context of the rows from start on.
func (f *fused) load(rows []row, start int) {
	t, N := f.table, int32(f.table.assets)
	index, ahead := tile(rows, start), tile(rows, start+lookahead(f.net.context, t.assets))
	gather := func(dst []lanes.Vec, src []lanes.Quad) {
		lanes.Gather(dst, src, index)
		lanes.Prefetch(src, ahead)
	}
	gather(f.phi, t.stock)
	lanes.Divide(f.snapshot, index, N)
	lanes.Gather(f.input[f.net.latent:], t.market, f.snapshot)
	switch peers := f.input[f.net.latent+features:]; f.net.context {
	case Raw:
		for j := range N - 1 {
			lanes.Peer(f.peer, index, f.snapshot, N, j)
			lanes.Gather(peers[features*j:], t.stock, f.peer)
		}
	case Aggregate:
		gather(peers, t.mean)
		gather(peers[features:], t.sd)
		if t.extra != nil {
			gather(f.phi[features:2*features], t.extra)
			gather(peers[2*features:], t.extraPeers)
		}
	case Attention:
		lanes.Gather(peers, f.attention.context[start:][:lanes.Width], f.inOrder)
	}
}

func (f *fused) encode(weights []float32) {
	lanes.DenseReLU(f.encoded, f.phi, f.net.encode.of(weights))
	lanes.Dense(f.code, f.encoded, f.net.code.of(weights))
}

func (f *fused) decode(weights []float32) {
	lanes.DenseReLU(f.decoded, f.input, f.net.decode.of(weights))
	lanes.Dense(f.fitted, f.decoded, f.net.reconstruct.of(weights))
}

// forward runs the tile at start with z = μ + σ·ε, and adds its loss to the tally.
func (f *fused) forward(weights []float32, b batch, start int) {
	f.load(b.rows, start)
	f.tally.Weigh(len(b.rows)-start, len(b.rows), float32(f.beta))
	f.encode(weights)
	for l, L := 0, f.net.latent; l < L; l++ {
		f.draws[l].Sample(&f.input[l], &f.code[l], &f.code[L+l], (*lanes.Vec)(b.noise[l][start:start+lanes.Width]), f.tally)
	}
	f.decode(weights)
	f.tally.Compare(f.fitted, f.phi)
}

// backward adds the gradient of the tile just run to f.sums.
func (f *fused) backward(weights []float32, start int) {
	net, L := &f.net, f.net.latent
	lanes.Outer(f.sums[net.reconstruct.start:], f.fitted, f.decoded)
	lanes.BackReLU(f.dHidden, f.fitted, net.reconstruct.of(weights), f.decoded)
	lanes.Outer(f.sums[net.decode.start:], f.dHidden, f.input)
	if net.context == Attention {
		lanes.Back(f.dPeers, f.dHidden, net.decode.of(weights), L+features)
		lanes.Scatter((*[lanes.Width]lanes.Quad)(f.attention.dContext[start:]), (*[features]lanes.Vec)(f.dPeers))
	}
	lanes.Back(f.dCode[:L], f.dHidden, net.decode.of(weights), 0)
	for l := range L {
		f.draws[l].Back(&f.dCode[l], &f.dCode[L+l], &f.code[l], f.tally)
	}
	lanes.Outer(f.sums[net.code.start:], f.dCode, f.encoded)
	lanes.BackReLU(f.dHidden, f.dCode, net.code.of(weights), f.encoded)
	lanes.Outer(f.sums[net.encode.start:], f.dHidden, f.phi)
}
