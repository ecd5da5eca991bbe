package barfile

import (
	"cmp"
	"math"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/barfile/internal/cell"
	"github.com/topogrid/topogrid/pkg/market/barfile/internal/table"
)

func (s *sheet) stampOf(r table.Row) cell.Stamp {
	text := get(r.Cells, s.stamp)
	if s.day.Kind != cell.Invalid {
		if !s.vendor.millis {
			return s.day.At(text)
		} else if millis, ok := cell.Number(text, cell.Point); ok && millis >= 0 && millis <= 1000*cell.Day {
			return cell.Stamp{Clock: s.day.Clock + int64(millis/1000), Kind: cell.Wall}
		}
		return cell.Stamp{}
	}
	stamp := s.stamps[0].Stamp(text)
	if s.clock != none {
		return stamp.At(get(r.Cells, s.clock))
	} else if stamp.Kind <= cell.Rounded && s.spare != none {
		return s.stamps[1].Stamp(get(r.Cells, s.spare))
	}
	return stamp
}

func (s *sheet) symbolOf(r table.Row) string {
	if suffix := get(r.Cells, s.suffix); suffix != "" && !cell.Null(suffix) {
		return get(r.Cells, s.asset) + "." + suffix
	}
	return get(r.Cells, s.asset)
}

// take reads one row.
func (s *sheet) take(r table.Row) error {
	stamp := s.stampOf(r)
	if stamp.Kind == cell.Invalid {
		return s.skip(r)
	}
	if len(r.Cells) > s.width && filled(r.Cells[s.width:]) > 0 {
		return s.errorAt(r.Line, "the row has %d fields, but the table has %d columns; "+
			"remove the extra ones, or quote values that hold the separator", len(r.Cells), s.width)
	}
	complete := 0
	for i := range s.groups {
		bar := market.Bar{Time: stamp.Clock}
		fault, err := s.readBar(r, &s.groups[i], &bar)
		if err != nil {
			return err
		}
		if fault == absent {
			continue
		}
		if complete++; fault > sound {
			s.flaws.add(fault, r.Line)
			if fault != noVolume {
				continue
			}
		}
		var t *track
		if s.asset == none {
			t = s.tracks[i]
		} else if t, err = s.trackOf(s.symbolOf(r), r.Line, &bar); err != nil {
			return err
		}
		if fault == ofSpread {
			t.spread = true
			continue
		}
		s.add(t, bar, stamp, r.Line)
	}
	if complete == 0 && filled(r.Cells) == 1 && len(r.Cells) < s.width {
		s.flaws.add(notABar, r.Line)
	} else if complete == 0 {
		s.flaws.add(noPrices, r.Line)
	}
	return nil
}

func (s *sheet) add(t *track, bar market.Bar, stamp cell.Stamp, line int) {
	if len(t.bars) == cap(t.bars) {
		s.grow(t)
	}
	t.bars = append(t.bars, bar)
	t.notes = append(t.notes, note{int32(line), stamp.Loose, stamp.Offset, stamp.Kind})
	s.detected.Rows++
}

// grow makes room in a track. Copying bars as append would takes a fifth of the time of reading them.
func (s *sheet) grow(t *track) {
	more := len(t.bars) + 16
	// With a column of symbols, one asset may fill the file or just its start.
	if len(s.tracks) == 1 && len(t.bars) > 0 && s.rowsBefore == 0 && (s.asset == none || s.expected < 1<<18) {
		more = max(more, s.expected-len(t.bars))
	}
	t.bars, t.notes = slices.Grow(t.bars, more), slices.Grow(t.notes, more)
}

// Beside the flaws, a bar can be sound, absent as a wide table's often are, or
// that of a spread and below zero.
const (
	sound flaw = -1 - iota
	absent
	ofSpread
)

// spreadSymbol matches two futures joined as an exchange does: CLH5-CLJ5, CL:BF H5-J5-K5.
var spreadSymbol = regexp.MustCompile(`[FGHJKMNQUVXZ]\d{1,2}[-/].*[FGHJKMNQUVXZ]\d{1,2}|^\w+:\w+[ :]`)

func (s *sheet) readBar(r table.Row, g *group, bar *market.Bar) (flaw, error) {
	var v [numbers]float64
	var prices, nulls int
	short, hasVolume := false, false
	for f, column := range &g.columns {
		if column == none {
			continue
		}
		text := get(r.Cells, column)
		var ok bool
		if field(f) == fieldVolume {
			v[f], hasVolume = cell.Quantity(text, s.mark)
			ok = hasVolume
		} else if v[f], ok = cell.Number(text, s.mark); ok {
			prices++
		} else {
			nulls++
		}
		short = short || column >= len(r.Cells)
		if !ok && !cell.Null(text) {
			return 0, s.notANumber(r.Line, field(f), text)
		}
		switch {
		case !ok || v[f] > 0 || v[f] == 0 && field(f) == fieldVolume:
		case field(f) == fieldVolume && v[f] == -1 && s.minusOne:
			v[f] = 0
		case field(f) != fieldVolume && spreadSymbol.MatchString(cmp.Or(g.asset, s.symbolOf(r))):
			return ofSpread, nil
		default:
			return 0, s.notPositive(r.Line, field(f), v[f])
		}
	}
	if s.more != none {
		text := get(r.Cells, s.more)
		more, ok := cell.Quantity(text, s.mark)
		if !ok && !cell.Null(text) {
			return 0, s.notANumber(r.Line, fieldVolume, text)
		} else if v[fieldVolume] += more; more < 0 || math.IsInf(v[fieldVolume], 0) {
			return 0, s.notPositive(r.Line, fieldVolume, more)
		}
	}
	if g.columns[fieldOpen] == none {
		v[fieldOpen] = v[fieldClose]
	}
	if scale := s.scale; scale != 1 || g.adjusted != none {
		if g.adjusted != none {
			adjusted, ok := cell.Number(get(r.Cells, g.adjusted), s.mark)
			if scale = v[fieldClose] / adjusted; !ok || !(scale > 1e-12 && scale < 1e12) {
				nulls++
			}
		}
		for f := range fieldVolume {
			v[f] /= scale
		}
	}
	bar.Open, bar.High, bar.Low, bar.Close, bar.Volume = v[fieldOpen], v[fieldHigh], v[fieldLow], v[fieldClose], v[fieldVolume]
	if g.columns[fieldHigh] == none {
		bar.High = max(bar.Open, bar.Close)
	}
	if g.columns[fieldLow] == none {
		bar.Low = min(bar.Open, bar.Close)
	}
	switch {
	case prices == 0:
		return absent, nil
	case short:
		return cutShort, nil
	case nulls > 0:
		return noPrices, nil
	case hasVolume || !s.hasVolume:
		return sound, nil
	case bar.High == bar.Low && g.columns[fieldOpen] != none:
		return closingPrint, nil
	}
	return noVolume, nil
}

func (s *sheet) notPositive(line int, f field, v float64) error {
	const remedy = "correct the row, or delete it to have the bar imputed"
	switch {
	case f == fieldVolume:
		return s.errorAt(line, "volume is %g, but it cannot be negative; %s", v, remedy)
	case v < 0:
		return s.errorAt(line, "%s is %g, but a log return needs a price above 0; a spread, a back-adjusted future or a series of returns "+
			"cannot be studied, so supply outright prices, or else %s", fieldNames[f], v, remedy)
	}
	return s.errorAt(line, "%s is 0, but a log return needs a price above 0; %s", fieldNames[f], remedy)
}

func (s *sheet) notANumber(line int, f field, text string) error {
	if cell.Numeric(text) {
		return s.errorAt(line, "%s is %s, but the file is read with a decimal %s; correct the cell, or set input.decimal",
			fieldNames[f], quote(text), s.detected.Decimal)
	}
	return s.errorAt(line, "%s is %s, which is not a finite number; correct the cell, or empty it to have the bar imputed", fieldNames[f], quote(text))
}

var summary = regexp.MustCompile(`(?i)^((grand )?totals?|sum|average):?$`)

// skip passes over a row with no stamp, unless it is a bar whose stamp is faulty.
func (s *sheet) skip(r table.Row) error {
	text := get(r.Cells, s.stamp)
	if s.clock != none {
		text = strings.TrimSpace(text + " " + get(r.Cells, s.clock))
	}
	priced := slices.ContainsFunc(s.groups, func(g group) bool { return cell.Numeric(get(r.Cells, g.columns[fieldClose])) })
	year, outOfRange := cell.YearOutOfRange(text)
	switch {
	case len(r.Cells) == 1 || slices.ContainsFunc(r.Cells, summary.MatchString):
		s.flaws.add(notABar, r.Line)
	case priced && outOfRange:
		return s.errorAt(r.Line, "the time %s is in the year %d, outside the range of 1900 to 2099; "+
			"correct it, or convert the dates if they are of another era, as Thailand's 2568 is 2025", quote(text), year)
	case priced && strings.ContainsFunc(text, unicode.IsDigit):
		return s.errorAt(r.Line, "the time %s is not a valid date and time; write it as 2025-02-03 09:30:00, "+
			"or name another column in input.columns.time", quote(text))
	case strings.HasPrefix(text, "##"):
		return s.errorAt(r.Line, "the time is %s, as a spreadsheet shows a narrow column; widen it and save again", quote(text))
	case priced:
		s.flaws.add(noTime, r.Line)
	case slices.Equal(r.Cells, s.written): // Files that were joined end to end.
	case len(r.Cells) > 2 && s.pricesNamed(r.Cells) > 2, s.groups[0].asset != "" && !s.sameAsset(r):
		return s.errorAt(r.Line, "a second table with another header starts here; save each table in its own file")
	default:
		s.flaws.add(notABar, r.Line)
	}
	return nil
}

func (s *sheet) sameAsset(r table.Row) bool {
	label := labelledAsset([]table.Row{r})
	return label == "" || label == s.groups[0].asset
}

// trackOf returns the track of a symbol as written, opening it if need be. Bar
// is the first that it would hold, if that is known.
func (s *sheet) trackOf(written string, line int, bar *market.Bar) (*track, error) {
	if t := s.bySymbol[written]; t != nil {
		return t, nil
	}
	written = strings.Clone(written)
	symbol, err := cleanSymbol(written)
	if err != nil && !s.identified {
		return nil, s.errorAt(line, "%v; correct it, or name another column in input.columns.asset", err)
	}
	// A full stop is part of some symbols (BP.), but never tells two apart.
	stem := "\x00" + strings.TrimRight(symbol, ".")
	t := s.bySymbol[stem]
	if t != nil && bar != nil && symbol != "" {
		if spelling, _ := bareSymbol(written); spelling != t.written && !t.continuedBy(*bar) {
			t.asset, symbol, t = t.written, spelling, nil
		} else if spelling != t.written && strings.EqualFold(spelling, t.written) {
			s.warn("%s and %s differ only in case and their prices join up, so they are read as one asset", t.written, spelling)
		}
	}
	if t == nil {
		if len(s.tracks) == maxAssets {
			return nil, s.errorAt(line, "there are over %d assets, which is the limit; check input.columns.asset, or split the file", maxAssets)
		}
		t = &track{asset: symbol}
		t.written, _ = bareSymbol(written)
		if s.tracks = append(s.tracks, t); s.bySymbol[stem] == nil {
			s.bySymbol[stem] = t
		}
	} else if len(symbol) < len(t.asset) {
		t.asset = symbol
	}
	s.bySymbol[written] = t
	return t, nil
}

// continuedBy reports whether b can be the next bar of the same asset.
func (t *track) continuedBy(b market.Bar) bool {
	if len(t.bars) == 0 {
		return true
	}
	last := t.bars[len(t.bars)-1]
	return (b.Time != last.Time || b == last) && max(b.Close/last.Close, last.Close/b.Close) < 1.1
}
