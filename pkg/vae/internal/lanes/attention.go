package lanes

import "math"

// Softmax is attention over the assets of one snapshot, for a stretch of its rows:
//
//	cᵢ = Σ_{j≠i} αᵢⱼ Φⱼ,  αᵢⱼ = softmax_{j≠i}(lⱼ),  lⱼ = wᵀΦⱼ.
//
// The rows share sums over the assets, from which each takes itself out, so a
// snapshot costs O(N).
//
// Taking the asset with the top logit out of such a sum could cancel every digit,
// so it is never put in. With l₁ ≥ l₂ the top two logits, eⱼ = exp(lⱼ − l₂) ≤ 1
// for the rest, t = exp(l₂ − l₁) ≤ 1, S = Σ eⱼ ≥ 1 and V = Σ eⱼΦⱼ:
//
//	c_top = V / S,  cᵢ = (Φ_top + t·(V − eᵢΦᵢ)) / (1 + t·(S − eᵢ)).
//
// No denominator is below 1, and nothing overflows.
type Softmax struct {
	Phi []Quad    // by asset
	E   []float32 // by asset: eⱼ. Both slices have a capacity of at least Pad(N).

	From    int       // the asset of the first row
	Context []Quad    // by row: cᵢ
	Factor  []float32 // by row: vᵢ, where αᵢⱼ = vᵢ·eⱼ for j other than i and the top

	top int
	sum weighted
}

// weighted holds Σ xⱼ·Φⱼ and Σ xⱼ.
type weighted struct {
	sum   Quad
	total float32
}

func (w weighted) plus(x float32, phi Quad) weighted {
	return weighted{w.sum.plus(x, phi), w.total + x}
}

// Exponents sets E to −|lⱼ − l₂|, which is ln eⱼ or ln t. It may write up to Pad(N) values.
func (s *Softmax) Exponents(w *Quad) {
	N, rows := len(s.Phi), len(s.Context)
	need(N > 1 && len(s.E) == N && min(cap(s.E), cap(s.Phi)) >= Pad(N))
	need(rows > 0 && len(s.Factor) == rows && s.From >= 0 && s.From+rows <= N)
	s.top = min(int(use.exponents(s.E, s.Phi, w)), N-1)
	s.E[s.top] = -s.E[s.top]
}

// Mix sets Context and Factor, once Exp has been applied to E. It leaves 0 in the top asset's place in E.
func (s *Softmax) Mix() {
	t := s.E[s.top]
	s.E[s.top] = 0
	use.mix(&s.sum, s.Context, s.Factor, s.E, s.Phi, s.From, &s.Phi[s.top], t)
	if r := s.top - s.From; r >= 0 && r < len(s.Context) {
		s.Context[r], s.Factor[r] = s.sum.sum.times(1/s.sum.total), 1/s.sum.total
	}
}

// Back returns ∂loss/∂w = Σⱼ dⱼ·Φⱼ, given gᵢ = ∂loss/∂cᵢ by row, where
//
//	dⱼ = ∂loss/∂lⱼ = Σ_{i≠j} αᵢⱼ gᵢᵀ(Φⱼ − cᵢ) = eⱼ Σ_{i≠j} vᵢ gᵢᵀ(Φⱼ − cᵢ).
//
// The last form does not hold for the top asset, but the dⱼ sum to 0, so
// measuring Φ from Φ_top removes its term.
func (s *Softmax) Back(dContext []Quad) Quad {
	need(len(dContext) >= len(s.Context))
	use.backMix(&s.sum, dContext, s.Context, s.Factor, s.E, s.Phi, s.From)
	return s.sum.sum.plus(-s.sum.total, s.Phi[s.top])
}

// exponents writes lⱼ − l₂, and returns the last asset with the top logit.
func exponents(dst []float32, phi []Quad, w *Quad) (top int32) {
	// Logits are compared as integers, which takes no branch to mispredict.
	first, second := int64(math.MinInt64), int64(math.MinInt64)
	for j := range dst {
		dst[j] = w.dot(phi[j])
		bits := int32(math.Float32bits(dst[j]))
		key := int64(bits^(bits>>31&math.MaxInt32))<<32 | int64(j)
		first, second = max(first, key), max(second, min(first, key))
	}
	l2 := dst[int32(second)]
	for j, l := range dst {
		dst[j] = l - l2
	}
	return int32(first)
}

func mix(all *weighted, context []Quad, factor, e []float32, phi []Quad, from int, top *Quad, t float32) {
	var s weighted
	for j, p := range phi {
		s = s.plus(e[j], p)
	}
	for r := range context {
		i := from + r
		u := 1 / (1 + float32(t*(s.total-e[i])))
		context[r], factor[r] = top.plus(t, s.sum.plus(-e[i], phi[i])).times(u), u*t
	}
	*all = s
}

func backMix(d *weighted, dContext, context []Quad, factor, e []float32, phi []Quad, from int) {
	var s weighted
	var G Quad     // Σ vᵢgᵢ
	var gc float32 // Σ vᵢgᵢᵀcᵢ
	for r, c := range context {
		i, vg := from+r, dContext[r].times(factor[r])
		own := vg.dot(c)
		G, gc = G.Add(vg), gc+own
		// The loop below counts i = j too; this cancels it.
		s = s.plus(float32(e[i]*(own-vg.dot(phi[i]))), phi[i])
	}
	for j, p := range phi {
		s = s.plus(float32(e[j]*(G.dot(p)-gc)), p)
	}
	*d = s
}
