// Package lanes holds the arithmetic of small dense networks, on Width rows at a time.
//
// Each kernel exists in Go (portable.go) and in AVX2 assembly, chosen at start-up.
// The two give the same bits: they add in the same order, and neither fuses a
// multiplication with an addition. In Go, that is what each float32(a*b) is for.
package lanes

//go:generate go run ./gen -out avx2_amd64.s -stubs avx2_amd64.go -pkg lanes

const (
	// Width is the number of rows in a tile.
	Width = 64
	// group is the number of values in a vector register.
	group = 8
)

// Vec holds one value for each row of a tile.
type Vec [Width]float32

// Index holds one position for each row of a tile.
type Index [Width]int32

// Sum is a total kept in parts, so that adding to it needs no sum across lanes.
type Sum [group]float32

// Pad rounds n up to a length that Exp, Drain and Adam accept.
func Pad(n int) int { return (n + group - 1) / group * group }

// Fill sets the first n lanes to x and the rest to 0.
func (v *Vec) Fill(x float32, n int) {
	for r := range v[:n] {
		v[r] = x
	}
	clear(v[n:])
}

// Total returns the sum of the lanes.
func (v *Vec) Total() (sum float64) {
	for _, x := range v {
		sum += float64(x)
	}
	return sum
}

// Dense sets y = W·x + b. Each output has len(x) weights in w, then its bias.
func Dense(y, x []Vec, w []float32) {
	need(len(x) > 0 && len(y) > 0 && len(w) == len(y)*(len(x)+1))
	use.dense(y, x, w)
}

// DenseReLU sets y = max(0, W·x + b).
func DenseReLU(y, x []Vec, w []float32) {
	need(len(x) > 0 && len(y) > 0 && len(w) == len(y)*(len(x)+1))
	use.denseReLU(y, x, w)
}

// Back sets dx to the rows of Wᵀ·dy from the given input on. w is laid out as for Dense.
func Back(dx, dy []Vec, w []float32, from int) {
	stride := len(w) / len(dy)
	need(len(dx) > 0 && from+len(dx) < stride)
	use.back(dx, dy, w[from:], stride)
}

// BackReLU sets dx = Wᵀ·dy where the layer's input x is above 0, and 0 elsewhere.
func BackReLU(dx, dy []Vec, w []float32, x []Vec) {
	need(len(dx) > 0 && len(dy) > 0 && len(x) == len(dx) && len(w) == len(dy)*(len(x)+1))
	use.backReLU(dx, dy, w, len(x)+1, x)
}

// Outer adds the gradient of a layer's weights, dy·(x, 1)ᵀ summed over lanes, to sums.
func Outer(sums []Sum, dy, x []Vec) {
	need(len(x) > 0 && len(dy) > 0 && len(sums) >= len(dy)*(len(x)+1))
	use.outer(sums, dy, x)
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

// Peer sets index to the row of each lane's jth peer, among snapshots of n assets:
// snapshot·n + j, plus 1 from the lane's own asset on.
func Peer(index, snapshot, asset *Index, n, j int32) { use.peer(index, snapshot, asset, n, j) }

// Add sets dst = a + b.
func Add(dst, a, b *Vec) { use.add(dst, a, b) }

// Sub sets dst = a − b.
func Sub(dst, a, b *Vec) { use.sub(dst, a, b) }

// Mul sets dst = a·b.
func Mul(dst, a, b *Vec) { use.mul(dst, a, b) }

// AddProduct adds a·b to dst.
func AddProduct(dst, a, b *Vec) { use.addProduct(dst, a, b) }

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
	dense, denseReLU          func(y, x []Vec, w []float32)
	back                      func(dx, dy []Vec, w []float32, stride int)
	backReLU                  func(dx, dy []Vec, w []float32, stride int, x []Vec)
	outer                     func(sums []Sum, dy, x []Vec)
	drain                     func(dst []float32, sums []Sum)
	gather                    func(dst []Vec, src []Quad, index *Index)
	peer                      func(index, snapshot, asset *Index, n, j int32)
	add, sub, mul, addProduct func(dst, a, b *Vec)
	exp                       func(x []float32, c *exponential)
	adam                      func(w, g, m, v []float32, c *adamTerms)
}

var use = &portable

// UsePortable selects the Go kernels until restore is called. It is for tests
// and benchmarks, and must not run beside any kernel.
func UsePortable() (restore func()) {
	before := use
	use = &portable
	return func() { use = before }
}

func whole(x []float32) bool { return len(x) > 0 && len(x)%group == 0 }

// need stands in for the bounds checks that assembly lacks.
func need(ok bool) {
	if !ok {
		panic("lanes: shapes do not match")
	}
}
