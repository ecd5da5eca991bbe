package barfile

import (
	"cmp"
	"slices"

	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/barfile/internal/audit"
	"github.com/topogrid/topogrid/pkg/market/barfile/internal/cell"
	"github.com/topogrid/topogrid/pkg/market/barfile/internal/clock"
)

// A witness is the bars that speak for some sheets of a family: the longest
// track of a long sheet, or one asset's tracks in many short ones.
type witness struct {
	sheets   family
	tracks   []*track
	step     int64
	rows     int
	from, to int64

	fit     clock.Fit
	doubted bool // a warning says that its zone may be wrong
	votes   clock.Votes
	returns *audit.Returns // once they were needed
}

// witnesses divides a family's sheets among witnesses.
func (f family) witnesses() []*witness {
	const short = 3 * cell.Day
	type key struct {
		long  *sheet
		asset string // empty for sheets with several
		step  int64
	}
	byKey := map[key]*witness{}
	var all []*witness
	for _, s := range f {
		t := slices.MaxFunc(s.tracks, func(a, b *track) int {
			return cmp.Or(a.weight(a.zoneless)-b.weight(b.zoneless), a.weight(a.count)-b.weight(b.count))
		})
		k := key{step: t.step}
		if s.to-s.from >= short {
			k.long = s
		} else if len(s.tracks) == 1 {
			k.asset = t.asset
		}
		if byKey[k] == nil {
			byKey[k] = &witness{step: t.step, from: s.from, to: s.to}
			all = append(all, byKey[k])
		}
		w := byKey[k]
		w.sheets, w.from, w.to = append(w.sheets, s), min(w.from, s.from), max(w.to, s.to)
	}
	for _, w := range all {
		w.chooseTracks()
	}
	return all
}

// weight returns n for an intraday track, and 0 for a daily one.
func (t *track) weight(n int) int {
	if t.step == cell.Day {
		return 0
	}
	return n
}

// chooseTracks takes those of the asset that has most rows.
func (w *witness) chooseTracks() {
	rows, byAsset := map[string]int{}, map[string][]*track{}
	var best string
	for _, s := range w.sheets {
		for _, t := range s.tracks {
			if t.step != w.step {
				continue
			}
			rows[t.asset], byAsset[t.asset] = rows[t.asset]+t.count+t.zoneless, append(byAsset[t.asset], t)
			if rows[t.asset] > rows[best] {
				best = t.asset
			}
		}
	}
	w.tracks, w.rows = byAsset[best], rows[best]
}

// bars joins and sorts what view makes of each track. The caller must not change them.
func (w *witness) bars(view func(*track) (rows, error)) (bars []market.Bar, err error) {
	for _, t := range w.tracks {
		r, err := view(t)
		if err != nil {
			return nil, t.sheet.errorf("%v", err)
		}
		if len(w.tracks) == 1 && ascending(r.bars) {
			return r.bars, nil
		}
		bars = append(bars, r.bars...)
	}
	slices.SortStableFunc(bars, byTime)
	return slices.CompactFunc(bars, func(a, b market.Bar) bool { return a.Time == b.Time }), nil
}

// warn names all the witness's sheets, and is kept with the first.
func (w *witness) warn(format string, args ...any) {
	s := w.sheets[0]
	s.warnings = append(s.warnings, place{name: w.sheets.names()}.errorf(format, args...).Error())
}
