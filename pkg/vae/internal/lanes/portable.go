package lanes

import "math"

var portable = kernels{
	name: "Go", dense: dense, denseReLU: denseReLU, back: back, backReLU: backReLU, outer: outer, drain: drain,
	gather: gather, scatter: scatter, prefetch: func([]Quad, *Index) {}, divide: divide, peer: peer,
	sample: sample, backSample: backSample, compare: compare, exp: exp, adam: adam,
	moments: moments, exponents: exponents, mix: mix, backMix: backMix,
}

// combine sets y = bias + Σ w[i·stride]·x[i].
func combine(y *Vec, x []Vec, w []float32, stride int, bias float32) {
	for r := 0; r <= Width-group; r += group {
		lo := Quad{bias, bias, bias, bias}
		hi := lo
		for i := range x {
			s, v := w[i*stride], (*[group]float32)(x[i][r:])
			lo, hi = lo.plus(s, Quad{v[0], v[1], v[2], v[3]}), hi.plus(s, Quad{v[4], v[5], v[6], v[7]})
		}
		v := (*[group]float32)(y[r:])
		v[0], v[1], v[2], v[3], v[4], v[5], v[6], v[7] = lo.A, lo.B, lo.C, lo.D, hi.A, hi.B, hi.C, hi.D
	}
}

// gate zeroes y where x, read as an integer, is not above 0. That takes no branch.
func gate(y, x *Vec) {
	for r := range y {
		keep := uint32(-int64(int32(math.Float32bits(x[r]))) >> 63)
		y[r] = math.Float32frombits(math.Float32bits(y[r]) & keep)
	}
}

func dense(y, x []Vec, w []float32) {
	for o := range y {
		unit := w[o*(len(x)+1):]
		combine(&y[o], x, unit, 1, unit[len(x)])
	}
}

func denseReLU(y, x []Vec, w []float32) {
	dense(y, x, w)
	for o := range y {
		gate(&y[o], &y[o])
	}
}

func back(dx, dy []Vec, w []float32, stride int) {
	for i := range dx {
		combine(&dx[i], dy, w[i:], stride, 0)
	}
}

func backReLU(dx, dy []Vec, w []float32, stride int, x []Vec) {
	back(dx, dy, w, stride)
	for i := range dx {
		gate(&dx[i], &x[i])
	}
}

// tree adds eight values in the order of the assembly.
func tree(a, b, c, d, e, f, g, h float32) float32 { return ((a + b) + (c + d)) + ((e + f) + (g + h)) }

func outer(sums []Sum, dy, x []Vec) {
	for o := range dy {
		unit, d := sums[o*(len(x)+1):][:len(x)+1], &dy[o]
		for r := range group {
			d0, d1, d2, d3, d4, d5, d6, d7 := d[r], d[r+8], d[r+16], d[r+24], d[r+32], d[r+40], d[r+48], d[r+56]
			for i := range x {
				v := &x[i]
				unit[i][r] += tree(float32(d0*v[r]), float32(d1*v[r+8]), float32(d2*v[r+16]), float32(d3*v[r+24]),
					float32(d4*v[r+32]), float32(d5*v[r+40]), float32(d6*v[r+48]), float32(d7*v[r+56]))
			}
			unit[len(x)][r] += tree(d0, d1, d2, d3, d4, d5, d6, d7)
		}
	}
}

func drain(dst []float32, sums []Sum) {
	for j := range sums {
		s := &sums[j]
		dst[j] = tree(s[0], s[1], s[2], s[3], s[4], s[5], s[6], s[7])
	}
	clear(sums)
}

func gather(dst []Vec, src []Quad, index *Index) {
	v := (*[4]Vec)(dst)
	for r, at := range index {
		q := src[at]
		v[0][r], v[1][r], v[2][r], v[3][r] = q.A, q.B, q.C, q.D
	}
}

func scatter(dst *[Width]Quad, src *[4]Vec) {
	for r := range dst {
		dst[r] = Quad{src[0][r], src[1][r], src[2][r], src[3][r]}
	}
}

func divide(dst, index *Index, n int32) {
	for r := range dst {
		dst[r] = index[r] / n
	}
}

func peer(dst, row, snapshot *Index, n, j int32) {
	for r := range dst {
		at := snapshot[r]*n + j
		dst[r] = at + 1 + (at-row[r])>>31
	}
}

func moments(mean, sd, x []Quad, share float64) {
	var sum, squares [4]float64
	for _, q := range x {
		for f, v := range q.Array() {
			sum[f] += float64(v)
			squares[f] += float64(v) * float64(v)
		}
	}
	for i, q := range x {
		var means, sds [4]float32
		for f, v := range q.Array() {
			own := float64(v)
			m := (sum[f] - own) * share
			variance := float64((squares[f]-own*own)*share) - float64(m*m)
			means[f], sds[f] = float32(m), float32(math.Sqrt(max(0, variance)))
		}
		mean[i], sd[i] = QuadOf(means), QuadOf(sds)
	}
}

func exp(x []float32, c *exponential) {
	for j, v := range x {
		x[j] = c.of(v)
	}
}

func (c *exponential) of(x float32) float32 {
	x = min(max(x, c.low), c.high)
	rounded := float32(x*c.log2e) + c.round
	n := rounded - c.round
	r := x - float32(n*c.ln2High) - float32(n*c.ln2Low)
	p := c.taylor[0]
	for _, term := range c.taylor[1:] {
		p = float32(p*r) + term
	}
	return float32(p * math.Float32frombits(math.Float32bits(rounded)<<23+math.Float32bits(1)))
}

func adam(w, g, m, v []float32, c *adamTerms) {
	flush := func(x float32) float32 {
		if float32(math.Abs(float64(x))) < c.floor {
			return 0
		}
		return x
	}
	for j := range w {
		m[j] = flush(float32(c.keepM*m[j]) + float32(c.gainM*g[j]))
		v[j] = flush(float32(c.keepV*v[j]) + float32(c.gainV*float32(g[j]*g[j])))
		w[j] -= c.rate * m[j] / (float32(math.Sqrt(float64(v[j]))) + c.eps)
	}
}
