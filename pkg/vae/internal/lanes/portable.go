package lanes

import "math"

var portable = kernels{
	dense: dense, denseReLU: denseReLU, back: back, backReLU: backReLU, outer: outer, drain: drain,
	gather: gather, peer: peer, add: add, sub: sub, mul: mul, addProduct: addProduct, exp: exp, adam: adam,
}

// combine sets y = bias + Σ w[i·stride]·x[i].
func combine(y *Vec, x []Vec, w []float32, stride int, bias float32) {
	for r := 0; r <= Width-group; r += group {
		lo := Quad{bias, bias, bias, bias}
		hi := lo
		for i := range x {
			s, v := w[i*stride], (*[group]float32)(x[i][r:])
			lo, hi = lo.Plus(s, Quad{v[0], v[1], v[2], v[3]}), hi.Plus(s, Quad{v[4], v[5], v[6], v[7]})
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

func peer(index, snapshot, asset *Index, n, j int32) {
	for r := range index {
		index[r] = snapshot[r]*n + j + 1 + (j-asset[r])>>31
	}
}

func add(dst, a, b *Vec) {
	for r := range dst {
		dst[r] = a[r] + b[r]
	}
}

func sub(dst, a, b *Vec) {
	for r := range dst {
		dst[r] = a[r] - b[r]
	}
}

func mul(dst, a, b *Vec) {
	for r := range dst {
		dst[r] = a[r] * b[r]
	}
}

func addProduct(dst, a, b *Vec) {
	for r := range dst {
		dst[r] += float32(a[r] * b[r])
	}
}

func exp(x []float32, c *exponential) {
	for j, v := range x {
		v = min(max(v, c.low), c.high)
		rounded := float32(v*c.log2e) + c.round
		n := rounded - c.round
		r := v - float32(n*c.ln2High) - float32(n*c.ln2Low)
		p := c.taylor[0]
		for _, term := range c.taylor[1:] {
			p = float32(p*r) + term
		}
		x[j] = p * math.Float32frombits(math.Float32bits(rounded)<<23+math.Float32bits(1))
	}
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
