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

// snapshots returns those with from ≤ k < to.
func (d Data) snapshots(from, to int) Data {
	d.Market, d.Stock = d.Market[from:to], d.Stock[from*d.Assets:to*d.Assets]
	if d.Extra != nil {
		d.Extra = d.Extra[from*d.Assets : to*d.Assets]
	}
	return d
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
	case K*N > math.MaxInt32:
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
		// 0·x is NaN unless x is finite.
		if x := &rows[r]; 0*x[0]+0*x[1]+0*x[2]+0*x[3] != 0 {
			return r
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

// standardise applies scales in turn to rows, in the memory of out.
func standardise(out []lanes.Quad, rows [][4]float64, scales ...Scale) []lanes.Quad {
	out = slices.Grow(out[:0], len(rows)+lanes.Widest)[:len(rows)] // lanes.Softmax reads past the end.
	for start := 0; start < len(rows); start += len(scales) {
		for i := range scales {
			s, x := &scales[i], &rows[start+i]
			out[start+i] = lanes.Quad{A: s.apply(x, 0), B: s.apply(x, 1), C: s.apply(x, 2), D: s.apply(x, 3)}
		}
	}
	return out
}

func (s *Scale) apply(x *[4]float64, f int) float32 {
	if s.SD[f] > 0 {
		return float32((x[f] - s.Mean[f]) / s.SD[f])
	}
	return 0
}

// row k·N+i names asset i at snapshot k.
type row = int32

// table holds standardised descriptors, and what of the context can be computed once.
type table struct {
	assets int
	market []lanes.Quad // Γ by snapshot

	// By row.
	stock      []lanes.Quad // Φ
	mean, sd   []lanes.Quad // Aggregate only: of the peers' Φ
	extra      []lanes.Quad // nil, or Data.Extra
	extraPeers []lanes.Quad // its means over the peers, then its SDs
}

// fill sets the table to d, standardised by m. It reuses the table's memory.
func (t *table) fill(m *Model, d Data) *table {
	t.assets, t.market, t.stock = d.Assets, standardise(t.market, d.Market, m.Market), standardise(t.stock, d.Stock, m.Stock...)
	if m.Extra != nil {
		t.extra, t.extraPeers = standardise(t.extra, d.padded(), m.Extra...), resize(t.extraPeers, len(t.stock))
		t.describePeers(t.extra)
		for r, mean := range t.mean {
			t.extraPeers[r] = lanes.Quad{A: mean.A, B: mean.B, C: t.sd[r].A, D: t.sd[r].B}
		}
	}
	if m.Context == Aggregate {
		t.describePeers(t.stock)
	}
	return t
}

// snapshot returns every asset's Φ at snapshot k.
func (t *table) snapshot(k int) []lanes.Quad { return t.stock[k*t.assets : (k+1)*t.assets] }

// describePeers sets t.mean and t.sd to those of x.
func (t *table) describePeers(x []lanes.Quad) {
	t.mean, t.sd = resize(t.mean, len(x)), resize(t.sd, len(x))
	for r := 0; r < len(x); r += t.assets {
		lanes.Moments(t.mean[r:], t.sd[r:], x[r:][:t.assets])
	}
}
