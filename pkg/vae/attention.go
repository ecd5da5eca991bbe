package vae

import (
	"math"
	"slices"

	"github.com/topogrid/topogrid/pkg/vae/internal/lanes"
)

// attention computes the peer context of VAE-III for a batch,
//
//	cᵢ = Σ_{j≠i} αᵢⱼ Φⱼ,  αᵢⱼ = softmax_{j≠i}(lⱼ),  lⱼ = wᵀΦⱼ,
//
// and its exact gradient by w. Neighbouring rows of one snapshot share sums over
// its assets, from which each takes itself out, so a snapshot costs O(N).
//
// Taking the asset with the top logit out of such a sum could cancel every digit,
// so it is never put in. With l₁ ≥ l₂ the top two logits, eⱼ = exp(lⱼ − l₂) ≤ 1
// for the rest, t = exp(l₂ − l₁) ≤ 1, S = Σ eⱼ ≥ 1 and V = Σ eⱼΦⱼ:
//
//	c_top = V / S,  cᵢ = (Φ_top + t·(V − eᵢΦᵢ)) / (1 + t·(S − eᵢ)).
//
// No denominator is below 1, and nothing overflows.
type attention struct {
	groups   []group
	exps     []float32    // N for each group: eⱼ, with t in the top asset's place
	context  []lanes.Quad // cᵢ by row, padded to whole tiles
	factor   []float32    // vᵢ by row, where αᵢⱼ = vᵢ·eⱼ for j other than i and the top
	dContext []lanes.Quad // gᵢ = ∂loss/∂cᵢ by row
}

// group is a stretch of the batch that lies in one snapshot.
type group struct{ snapshot, from, to, top int }

func (a *attention) forward(t *table, rows []row, w lanes.Quad) {
	a.groups = a.groups[:0]
	for from, to := 0, 0; from < len(rows); from = to {
		for to < len(rows) && rows[to].k == rows[from].k {
			to++
		}
		a.groups = append(a.groups, group{snapshot: int(rows[from].k), from: from, to: to})
	}
	N := t.assets
	a.exps = resize(a.exps, lanes.Pad(len(a.groups)*N))
	a.context = resize(a.context, ceilDiv(len(rows), lanes.Width)*lanes.Width)
	a.factor, a.dContext = resize(a.factor, len(rows)), resize(a.dContext, len(rows))
	for n := range a.groups {
		g := &a.groups[n]
		g.top = exponents(a.exps[n*N:][:N], t.snapshot(g.snapshot), w)
	}
	lanes.Exp(a.exps)
	for n, g := range a.groups {
		a.mix(g, rows[g.from:g.to], t.snapshot(g.snapshot), a.exps[n*N:][:N])
	}
}

// exponents writes −|lⱼ − l₂|, which is ln eⱼ or ln t, and returns the asset with the top logit.
func exponents(dst []float32, phi []lanes.Quad, w lanes.Quad) (top int) {
	// Logits are compared as integers, which takes no branch to mispredict.
	first, second := int64(math.MinInt64), int64(math.MinInt64)
	for j := range dst {
		dst[j] = w.Dot(phi[j])
		bits := int32(math.Float32bits(dst[j]))
		key := int64(bits^(bits>>31&math.MaxInt32))<<32 | int64(j)
		first, second = max(first, key), max(second, min(first, key))
	}
	l2 := dst[int32(second)]
	for j, l := range dst {
		dst[j] = l - l2
	}
	top = int(int32(first))
	dst[top] = -dst[top]
	return top
}

// mix computes the context of a group's rows. It leaves 0 in the top asset's place in e.
func (a *attention) mix(g group, rows []row, phi []lanes.Quad, e []float32) {
	t := e[g.top]
	e[g.top] = 0
	var S float32
	var V lanes.Quad
	for j, ej := range e {
		S, V = S+ej, V.Plus(ej, phi[j])
	}
	context, factor := a.context[g.from:][:len(rows)], a.factor[g.from:][:len(rows)]
	topRow := -1
	for r, at := range rows {
		if int(at.i) == g.top {
			topRow = r
		}
		u := 1 / (1 + float32(t*(S-e[at.i])))
		factor[r] = u * t
		context[r] = phi[g.top].Plus(t, V.Plus(-e[at.i], phi[at.i])).Times(u)
	}
	if topRow >= 0 {
		context[topRow], factor[topRow] = V.Times(1/S), 1/S
	}
}

// receive stores ∂loss/∂c for the tile of rows at start.
func (a *attention) receive(start int, d []lanes.Vec) {
	tile, v := a.dContext[start:min(start+lanes.Width, len(a.dContext))], (*[features]lanes.Vec)(d)
	for r := range tile {
		tile[r] = lanes.Quad{A: v[0][r], B: v[1][r], C: v[2][r], D: v[3][r]}
	}
}

// backward returns ∂loss/∂w = Σⱼ dⱼ·Φⱼ over the batch, where
//
//	dⱼ = ∂loss/∂lⱼ = Σ_{i≠j} αᵢⱼ gᵢᵀ(Φⱼ − cᵢ) = eⱼ Σ_{i≠j} vᵢ gᵢᵀ(Φⱼ − cᵢ).
//
// The last form does not hold for the top asset, but the dⱼ sum to 0, so
// measuring Φ from Φ_top removes its term.
func (a *attention) backward(t *table, rows []row) (dw lanes.Quad) {
	for n, g := range a.groups {
		phi := t.snapshot(g.snapshot)
		e := a.exps[n*len(phi):][:len(phi)]
		var G, sum lanes.Quad // Σ vᵢgᵢ and Σ dⱼΦⱼ
		var gc, total float32 // Σ vᵢgᵢᵀcᵢ and Σ dⱼ
		for r := g.from; r < g.to; r++ {
			i, vg := rows[r].i, a.dContext[r].Times(a.factor[r])
			own := vg.Dot(a.context[r])
			G, gc = G.Add(vg), gc+own
			// The loop below counts i = j too; this cancels it.
			d := float32(e[i] * (own - vg.Dot(phi[i])))
			sum, total = sum.Plus(d, phi[i]), total+d
		}
		for j, p := range phi {
			d := float32(e[j] * (G.Dot(p) - gc))
			sum, total = sum.Plus(d, p), total+d
		}
		dw = dw.Add(sum.Plus(-total, phi[g.top]))
	}
	return dw
}

func resize[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }
