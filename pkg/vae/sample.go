package vae

import (
	"iter"
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/topogrid/topogrid/pkg/vae/internal/lanes"
)

// sampler deals out the rows of a range of snapshots in batches. It shuffles
// runs: up to run neighbouring assets of one snapshot, which stay together.
type sampler struct {
	rows        []row // with room past its end for tile and lookahead
	starts      []row // the first row of each run; rows itself if the runs are single
	assets, run int32
}

// newSampler covers snapshots from ≤ k < to, in order until it is shuffled.
func newSampler(from, to, assets, run int) *sampler {
	n := (to - from) * assets
	s := &sampler{rows: make([]row, n, n+lanes.Width+lookahead(Attention, assets)), assets: int32(assets), run: int32(run)}
	for r := range s.rows {
		s.rows[r] = row(from*assets + r)
	}
	if run == 1 {
		s.starts = s.rows
		return s
	}
	s.starts = make([]row, 0, (to-from)*ceilDiv(assets, run))
	for k := from; k < to; k++ {
		for i := 0; i < assets; i += run {
			s.starts = append(s.starts, row(k*assets+i))
		}
	}
	return s
}

// tile returns a sampler's rows from start on, even past the end of their batch.
func tile(rows []row, start int) *lanes.Index { return (*lanes.Index)(rows[start : start+lanes.Width]) }

// lookahead is how many rows before its turn a row is fetched from memory.
func lookahead(c Context, assets int) int {
	if c == Attention {
		return lanes.Width + assets // A snapshot's first row needs all of it.
	}
	return lanes.Width
}

// runLength keeps the cost of a row from growing with the number of assets.
func runLength(c Context, assets int) int {
	if c == Attention {
		return assets // A snapshot's rows share one pass over its softmax.
	}
	// Single rows of a large table would each miss the processor's cache.
	const runsPerSnapshot = 16
	return ceilDiv(assets, runsPerSnapshot)
}

// shuffle is Fisher–Yates. It draws on the generator directly, as it runs once for each row trained.
func (s *sampler) shuffle(src *rand.PCG) {
	starts := s.starts
	for i := len(starts) - 1; i > 0; i-- {
		j, _ := bits.Mul64(src.Uint64(), uint64(i+1))
		starts[i], starts[j] = starts[j], starts[i]
	}
	if s.run == 1 {
		return
	}
	rows := s.rows
	for _, start := range starts {
		run := rows[:min(s.run, s.assets-start%s.assets)]
		for r := range run {
			run[r] = start + row(r)
		}
		rows = rows[len(run):]
	}
}

// batches yields every row once, size at a time.
func (s *sampler) batches(size int) iter.Seq[[]row] {
	return func(yield func([]row) bool) {
		// Unlike slices.Chunk, this leaves each batch the capacity that tile needs.
		for rows := s.rows; len(rows) > 0 && yield(rows[:min(size, len(rows))]); {
			rows = rows[min(size, len(rows)):]
		}
	}
}

// normals holds evenly spaced quantiles of N(0, 1) in a fixed random order.
var normals = sync.OnceValue(func() []float32 {
	pool := make([]float32, 1<<15)
	for i, rank := range rand.New(rand.NewPCG(0, 0)).Perm(len(pool)) {
		pool[i] = float32(math.Sqrt2 * math.Erfinv(float64(2*rank+1)/float64(len(pool))-1))
	}
	return pool
})

// noise supplies the ε of z = μ + σ·ε. Each latent of a batch reads a window of
// the pool from a random place, which costs one draw instead of one for each row.
type noise struct {
	pool    []float32 // normals, repeated so that no window's last tile runs off the end
	windows [][]float32
}

func newNoise(latent, batch int) noise {
	return noise{slices.Repeat(normals(), 1+ceilDiv(batch+lanes.Width, len(normals()))), make([][]float32, latent)}
}

// draw pairs rows with fresh noise, valid until the next draw.
func (n noise) draw(rows []row, rng *rand.Rand) batch {
	for l := range n.windows {
		n.windows[l] = n.pool[rng.IntN(len(normals())):][:len(rows)]
	}
	return batch{rows, n.windows}
}

func ceilDiv(a, b int) int {
	if a%b == 0 {
		return a / b
	}
	return a/b + 1
}
