// Package lanes holds the arithmetic of small dense networks, on Width rows at a time.
//
// Each kernel exists in Go and in AVX2 assembly, and most in AVX-512 too, chosen at
// start-up. All give the same bits: they add in the same order, and none fuses a
// multiplication with an addition. In Go, that is what each float32(a*b) is for.
package lanes

import "iter"

//go:generate go run ./gen -out avx2_amd64.s -stubs avx2_amd64.go -pkg lanes
//go:generate go run ./gen -avx512 -out avx512_amd64.s -stubs avx512_amd64.go -pkg lanes

const (
	// Width is the number of rows in a tile.
	Width = 64
	// group is the number of parts in a Sum.
	group = 8
	// Widest is the number of values in the largest vector register.
	Widest = 16
)

// Vec holds one value for each row of a tile.
type Vec [Width]float32

// Index holds one position for each row of a tile.
type Index [Width]int32

// Sum is a total kept in parts, so that adding to it needs no sum across lanes.
type Sum [group]float32

// Pad rounds n up to a length that Exp, Drain and Adam accept.
func Pad(n int) int { return (n + Widest - 1) / Widest * Widest }

// Dense sets y = W·x + b. Each output has len(x) weights in w, then its bias.
func Dense(y, x []Vec, w []float32) {
	need(len(x) > 0 && len(y) > 0 && len(w) == len(y)*(len(x)+1))
	use.inBlocks(len(y), 4).dense(y, x, w)
}

// DenseReLU sets y = max(0, W·x + b).
func DenseReLU(y, x []Vec, w []float32) {
	need(len(x) > 0 && len(y) > 0 && len(w) == len(y)*(len(x)+1))
	use.inBlocks(len(y), 4).denseReLU(y, x, w)
}

// Back sets dx to the rows of Wᵀ·dy from the given input on. w is laid out as for Dense.
func Back(dx, dy []Vec, w []float32, from int) {
	stride := len(w) / len(dy)
	need(len(dx) > 0 && from+len(dx) < stride)
	use.inBlocks(len(dx), 2).back(dx, dy, w[from:], stride)
}

// BackReLU sets dx = Wᵀ·dy where the layer's input x is above 0, and 0 elsewhere.
func BackReLU(dx, dy []Vec, w []float32, x []Vec) {
	need(len(dx) > 0 && len(dy) > 0 && len(x) == len(dx) && len(w) == len(dy)*(len(x)+1))
	use.inBlocks(len(dx), 4).backReLU(dx, dy, w, len(x)+1, x)
}

// Outer adds the gradient of a layer's weights, dy·(x, 1)ᵀ summed over lanes, to sums.
func Outer(sums []Sum, dy, x []Vec) {
	need(len(x) > 0 && len(dy) > 0 && len(sums) >= len(dy)*(len(x)+1))
	use.inBlocks(len(dy), 4).outer(sums, dy, x)
}

// Drain moves the value of each sum to dst, and leaves the sums at 0.
func Drain(dst []float32, sums []Sum) {
	need(whole(dst) && len(sums) == len(dst))
	use.drain(dst, sums)
}

// Gather spreads src[index[r]] over lane r of dst[0:4].
// The caller must keep index within src: the assembly does not check.
func Gather(dst []Vec, src []Quad, index *Index) {
	need(len(dst) >= 4)
	use.gather(dst, src, index)
}

// Scatter sets dst[r] to lane r of src.
func Scatter(dst *[Width]Quad, src *[4]Vec) { use.scatter(dst, src) }

// Prefetch readies the cache for a later Gather.
func Prefetch(src []Quad, index *Index) { use.prefetch(src, index) }

// Divide sets dst = index / n.
func Divide(dst, index *Index, n int32) { use.divide(dst, index, n) }

// Peer sets dst to the row of each lane's jth peer, among snapshots of n assets:
// snapshot·n + j, plus 1 from the lane's own row on.
func Peer(dst, row, snapshot *Index, n, j int32) { use.peer(dst, row, snapshot, n, j) }

// Moments sets mean[i] and sd[i] to those of every x but x[i], with divisor N−1.
// Each takes itself out of the sums over all, so a row costs O(1).
func Moments(mean, sd, x []Quad) {
	need(len(x) > 1 && len(mean) >= len(x) && len(sd) >= len(x))
	use.moments(mean, sd, x, 1/float64(len(x)-1))
}

// Exp replaces each x by eˣ, to a relative error under 2e-7. x is first clamped to ±80.
func Exp(x []float32) {
	need(whole(x))
	use.exp(x, &expTerms)
}

// The decay rates of Adam's two moments.
const (
	MeanDecay   = 0.9
	SquareDecay = 0.999
)

// Adam updates the moments m and v from the gradient g, then takes rate·m/(√v + eps) from w.
func Adam(w, g, m, v []float32, rate, eps float32) {
	need(whole(w) && len(g) == len(w) && len(m) == len(w) && len(v) == len(w))
	use.adam(w, g, m, v, &adamTerms{MeanDecay, 1 - MeanDecay, SquareDecay, 1 - SquareDecay, 1e-30, rate, eps})
}

// adamTerms are the constants of one step. A moment under floor counts as 0:
// those of dead units would otherwise decay into subnormal numbers, which are slow.
type adamTerms struct{ keepM, gainM, keepV, gainV, floor, rate, eps float32 }

// exponential holds the constants of eˣ = 2ⁿ·eʳ, with n = round(x/ln 2) and r = x − n·ln 2.
type exponential struct {
	low, high       float32
	log2e           float32
	round           float32    // adding 1.5·2²³ leaves the nearest integer in the low bits
	ln2High, ln2Low float32    // ln 2 in two parts; n·ln2High is exact
	taylor          [8]float32 // of eʳ, highest power first
}

var expTerms = exponential{
	low: -80, high: 80, log2e: 1.4426950408889634, round: 3 << 22, ln2High: 0.693359375, ln2Low: -2.1219444005469057e-4,
	taylor: [8]float32{1. / 5040, 1. / 720, 1. / 120, 1. / 24, 1. / 6, 1. / 2, 1, 1},
}

// kernels is one implementation of the package.
type kernels struct {
	name string
	// If narrow is set, the layers' kernels take units in whole blocks, and narrow serves layers of other sizes.
	narrow *kernels

	dense, denseReLU func(y, x []Vec, w []float32)
	back             func(dx, dy []Vec, w []float32, stride int)
	backReLU         func(dx, dy []Vec, w []float32, stride int, x []Vec)
	outer            func(sums []Sum, dy, x []Vec)
	drain            func(dst []float32, sums []Sum)
	gather           func(dst []Vec, src []Quad, index *Index)
	scatter          func(dst *[Width]Quad, src *[4]Vec)
	prefetch         func(src []Quad, index *Index)
	divide           func(dst, index *Index, n int32)
	peer             func(dst, row, snapshot *Index, n, j int32)
	moments          func(mean, sd, x []Quad, share float64)
	sample           func(z, mu, logVar, noise *Vec, d *Draw, l *Loss, c *exponential)
	backSample       func(dMu, dLogVar, mu *Vec, d *Draw, l *Loss)
	compare          func(fitted, want []Vec, l *Loss)
	exp              func(x []float32, c *exponential)
	adam             func(w, g, m, v []float32, c *adamTerms)
	exponents        func(dst []float32, phi []Quad, w *Quad) int32
	mix              func(all *weighted, context []Quad, factor, e []float32, phi []Quad, from int, top *Quad, t float32)
	backMix          func(d *weighted, dContext, context []Quad, factor, e []float32, phi []Quad, from int)
}

func (k *kernels) inBlocks(units, block int) *kernels {
	if k.narrow != nil && units%block != 0 {
		return k.narrow
	}
	return k
}

var use, available = &portable, []*kernels{&portable}

// Each selects in turn every implementation that the processor can run, and
// yields its name. It is for tests and benchmarks, and must not run beside any kernel.
func Each() iter.Seq[string] {
	return func(yield func(string) bool) {
		defer func(before *kernels) { use = before }(use)
		for _, use = range available {
			if !yield(use.name) {
				return
			}
		}
	}
}

func whole(x []float32) bool { return len(x) > 0 && len(x)%Widest == 0 }

// need stands in for the bounds checks that assembly lacks.
func need(ok bool) {
	if !ok {
		panic("lanes: shapes do not match")
	}
}
