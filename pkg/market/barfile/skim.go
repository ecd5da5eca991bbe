package barfile

import (
	"slices"
	"strings"

	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/barfile/internal/cell"
	"github.com/topogrid/topogrid/pkg/market/barfile/internal/table"
)

// A skimmer takes the usual row of delimited text, a stamp and a sound bar, in
// one pass and without splitting it into cells. It leaves any other to [sheet.take].
type skimmer struct {
	*sheet
	fields []field // by column
	// The last row's track and symbol, which the next often repeats.
	track  *track
	symbol string
}

// What a column can be to a skimmer, beside a field.
const (
	fieldClock = fieldTime + 1 + iota
	fieldUnused
)

// skimmer returns what to give to t.Skim, or nil if the layout needs more than it does.
func (s *sheet) skimmer(t *table.Table) func(string, byte, int) int {
	g := s.groups[0]
	if t.Skim == nil || len(s.groups) > 1 || slices.Contains(g.columns[:fieldVolume], none) ||
		g.adjusted != none || s.scale != 1 || s.more != none || s.suffix != none || s.day.Kind != cell.Invalid {
		return nil
	}
	k := &skimmer{sheet: s, fields: slices.Repeat([]field{fieldUnused}, s.width)}
	for f, column := range append(g.columns[:], s.asset, s.stamp, s.clock) {
		if column == none {
			continue
		} else if column >= s.width || k.fields[column] != fieldUnused {
			return nil
		}
		k.fields[column] = field(f)
	}
	if s.asset == none {
		k.track = s.tracks[0]
	}
	return k.take
}

func (k *skimmer) take(text string, separator byte, line int) int {
	if separator == k.mark {
		return 0
	}
	text = text[:strings.IndexByte(text, '\n')]
	var v [numbers]float64
	var words [fieldUnused + 1 - fieldAsset]string
	at := 0
	for _, f := range k.fields {
		if at > len(text) {
			return 0
		}
		rest, n := text[at:], 0
		if f <= fieldVolume {
			if v[f], n = cell.Leading(rest, k.mark); n == 0 || n < len(rest) && rest[n] != separator {
				return 0
			}
		} else {
			if n = strings.IndexByte(rest, separator); n < 0 {
				n = len(rest)
			}
			words[f-fieldAsset] = table.Trim(rest[:n])
		}
		at += n + 1
	}
	if at <= len(text) || v[fieldOpen] == 0 || v[fieldHigh] == 0 || v[fieldLow] == 0 || v[fieldClose] == 0 {
		return 0
	}
	stamp := k.stamps[0].Stamp(words[fieldTime-fieldAsset])
	if k.clock != none {
		stamp = stamp.At(words[fieldClock-fieldAsset])
	}
	if symbol := words[0]; k.asset != none && (k.track == nil || symbol != k.symbol) {
		k.track, k.symbol = k.bySymbol[symbol], symbol
	}
	if k.track == nil || stamp.Kind == cell.Invalid || stamp.Kind <= cell.Rounded && k.spare != none {
		return 0
	}
	k.add(k.track, market.Bar{Time: stamp.Clock, Open: v[fieldOpen], High: v[fieldHigh], Low: v[fieldLow], Close: v[fieldClose], Volume: v[fieldVolume]}, stamp, line)
	return at
}
