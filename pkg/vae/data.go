package vae

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/topogrid/topogrid/pkg/vae/internal/lanes"
)

const (
	features = 4 // The length of Γ, and of the paper's Φ.
	extras   = 2 // What Data.Extra adds to Φ.
)

// Data holds the descriptors of K snapshots of N assets, not standardised.
type Data struct {
	Assets int          // N
	Market [][4]float64 // Γ, K rows
	Stock  [][4]float64 // Φ, K·N rows; asset i at snapshot k is row k·N+i
	// Extra, unless it is nil, lengthens each row of Φ. It needs the [Aggregate] context.
	Extra [][2]float64
}

// padded returns Extra in rows of four, so that it can be treated as Stock is.
func (d Data) padded() [][4]float64 {
	rows := make([][4]float64, len(d.Extra))
	for r := range rows {
		copy(rows[r][:], d.Extra[r][:])
	}
	return rows
}

func (d Data) validate() error {
	K, N := len(d.Market), d.Assets
	switch {
	case N < 2:
		return fmt.Errorf("a stock is scored against its peers, which takes at least 2 assets, not %d; add assets", N)
	case K == 0:
		return errors.New("there are no snapshots; supply more bars")
	case len(d.Stock) != K*N:
		return fmt.Errorf("there are %d stock descriptors, but %d snapshots of %d assets need %d", len(d.Stock), K, N, K*N)
	case d.Extra != nil && len(d.Extra) != K*N:
		return fmt.Errorf("there are %d extra descriptors, but %d snapshots of %d assets need %d", len(d.Extra), K, N, K*N)
	case K*N > math.MaxInt32/recordSize:
		return fmt.Errorf("%d snapshots of %d assets are too many for one network; use a longer timeframe or fewer assets", K, N)
	}
	if k := firstNotFinite(d.Market); k >= 0 {
		return fmt.Errorf("snapshot %d: the market descriptor is %v, but it must be finite", k, d.Market[k])
	}
	if r := firstNotFinite(d.Stock); r >= 0 {
		return fmt.Errorf("snapshot %d, asset %d: the descriptor is %v, but it must be finite", r/N, r%N, d.Stock[r])
	}
	if r := firstNotFinite(d.padded()); r >= 0 {
		return fmt.Errorf("snapshot %d, asset %d: the extra descriptor is %v, but it must be finite", r/N, r%N, d.Extra[r])
	}
	return nil
}

func firstNotFinite(rows [][4]float64) int {
	for r := range rows {
		for _, v := range &rows[r] {
			if !isFinite(v) {
				return r
			}
		}
	}
	return -1
}

// Scale standardises a descriptor: (x − Mean) / SD, or 0 where SD is 0.
type Scale struct {
	Mean [4]float64 `json:"mean"`
	SD   [4]float64 `json:"sd"` // divisor K; 0 for a constant column
}

// measure returns the scales of n series whose rows are interleaved.
func measure(rows [][4]float64, n int) []Scale {
	scales, K := make([]Scale, n), float64(len(rows)/n)
	// Sums are taken about the first row, so a constant column has an SD of exactly 0.
	for start := 0; start < len(rows); start += n {
		for i := range scales {
			for f, v := range &rows[start+i] {
				v -= rows[i][f]
				scales[i].Mean[f] += v
				scales[i].SD[f] += float64(v * v)
			}
		}
	}
	for i := range scales {
		s := &scales[i]
		for f := range features {
			shift := s.Mean[f] / K
			s.Mean[f], s.SD[f] = rows[i][f]+shift, math.Sqrt(max(0, s.SD[f]/K-float64(shift*shift)))
		}
	}
	return scales
}

// standardise applies scales in turn to rows.
func standardise(rows [][4]float64, scales ...Scale) []lanes.Quad {
	out := make([]lanes.Quad, len(rows))
	for start := 0; start < len(rows); start += len(scales) {
		for i := range scales {
			s, x := &scales[i], &rows[start+i]
			var z [features]float32
			for f := range z {
				if s.SD[f] > 0 {
					z[f] = float32((x[f] - s.Mean[f]) / s.SD[f])
				}
			}
			out[start+i] = lanes.QuadOf(z)
		}
	}
	return out
}

// row names asset i at snapshot k.
type row struct{ k, i int32 }

// table holds standardised descriptors, and what of the context can be computed once.
type table struct {
	assets  int
	market  []lanes.Quad // Γ by snapshot
	stock   []lanes.Quad // Φ by row
	records []lanes.Quad // Aggregate only: Φ, Γ, the peers' mean and their SD, by row
	extra   []lanes.Quad // nil, or records that start with Data.Extra, then its mean and SD over the peers
}

// recordSize is the length of a row in table.records, which fills one cache line.
const recordSize = 4

func (m *Model) table(d Data) *table {
	t := &table{assets: d.Assets, market: standardise(d.Market, m.Market), stock: standardise(d.Stock, m.Stock...)}
	if m.Context == Aggregate {
		t.records = make([]lanes.Quad, 0, recordSize*len(t.stock))
		for k, gamma := range t.market {
			t.records = appendRecords(t.records, t.snapshot(k), gamma)
		}
	}
	if m.Extra != nil {
		for snapshot := range slices.Chunk(standardise(d.padded(), m.Extra...), t.assets) {
			t.extra = appendRecords(t.extra, snapshot, lanes.Quad{})
		}
		for record := range slices.Chunk(t.extra, recordSize) {
			record[1] = lanes.Quad{A: record[2].A, B: record[2].B, C: record[3].A, D: record[3].B}
		}
	}
	return t
}

// snapshot returns every asset's Φ at snapshot k.
func (t *table) snapshot(k int) []lanes.Quad { return t.stock[k*t.assets : (k+1)*t.assets] }

// appendRecords appends a snapshot's records. The SD of the N−1 peers has divisor N−1.
// Each asset takes itself out of the snapshot's sums, so a row costs O(1).
func appendRecords(dst, snapshot []lanes.Quad, gamma lanes.Quad) []lanes.Quad {
	var sum, squares [features]float64
	for _, q := range snapshot {
		for f, v := range q.Array() {
			sum[f] += float64(v)
			squares[f] += float64(v) * float64(v)
		}
	}
	share := 1 / float64(len(snapshot)-1)
	for _, q := range snapshot {
		var mean, sd [features]float32
		for f, v := range q.Array() {
			own := float64(v)
			m := (sum[f] - own) * share
			variance := float64((squares[f]-own*own)*share) - float64(m*m)
			mean[f], sd[f] = float32(m), float32(math.Sqrt(max(0, variance)))
		}
		dst = append(dst, q, gamma, lanes.QuadOf(mean), lanes.QuadOf(sd))
	}
	return dst
}
