package vae

import (
	"slices"

	"github.com/topogrid/topogrid/pkg/vae/internal/lanes"
)

// attention computes the peer context of VAE-III for a batch, and its exact
// gradient by w. The batch must take each snapshot's rows together and in order.
type attention struct {
	snapshots []lanes.Softmax
	exps      []float32 // theirs, end to end, so that one call of Exp serves all

	// By row, and padded to whole tiles.
	context, dContext []lanes.Quad
	factor            []float32
}

func (a *attention) forward(t *table, rows []row, w lanes.Quad) {
	N, padded := t.assets, ceilDiv(len(rows), lanes.Width)*lanes.Width
	a.context, a.dContext, a.factor = resize(a.context, padded), resize(a.dContext, padded), resize(a.factor, padded)
	asset := int(rows[0]) % N
	a.snapshots = resize(a.snapshots, ceilDiv(asset+len(rows), N))
	a.exps = resize(a.exps, lanes.Pad(len(a.snapshots)*N+lanes.Widest))
	from := 0
	for n := range a.snapshots {
		s, to := &a.snapshots[n], min(from+N-asset, len(rows))
		s.Phi, s.E = t.stock[int(rows[from])-asset:][:N], a.exps[n*N:][:N]
		s.From, s.Context, s.Factor = asset, a.context[from:to], a.factor[from:to]
		s.Exponents(&w)
		from, asset = to, 0
	}
	lanes.Exp(a.exps)
	for n := range a.snapshots {
		a.snapshots[n].Mix()
	}
}

// backward returns ∂loss/∂w, once dContext is filled.
func (a *attention) backward() (dw lanes.Quad) {
	dContext := a.dContext
	for n := range a.snapshots {
		s := &a.snapshots[n]
		dw, dContext = dw.Add(s.Back(dContext)), dContext[len(s.Context):]
	}
	return dw
}

func resize[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }
