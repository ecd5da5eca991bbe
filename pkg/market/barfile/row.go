package barfile

import (
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/barfile/internal/cell"
	"github.com/topogrid/topogrid/pkg/market/barfile/internal/table"
)

// take reads one row.
func (s *sheet) take(r table.Row) error {
	stamp := s.stamps[0].Stamp(get(r.Cells, s.stamp))
	if s.clock != none {
		stamp = stamp.At(get(r.Cells, s.clock))
	} else if stamp.Kind <= cell.Rounded && s.spare != none {
		stamp = s.stamps[1].Stamp(get(r.Cells, s.spare))
	}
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
		if complete++; fault != sound {
			s.flaws.add(fault, r.Line)
			if fault != noVolume {
				continue
			}
		}
		var t *track
		if s.asset == none {
			t = s.tracks[i]
		} else if t, err = s.trackOf(get(r.Cells, s.asset), r.Line); err != nil {
			return err
		}
		if len(t.bars) == cap(t.bars) {
			s.grow(t)
		}
		t.bars = append(t.bars, bar)
		t.notes = append(t.notes, note{int32(r.Line), stamp.Loose, stamp.Offset, stamp.Kind})
		s.detected.Rows++
	}
	if complete == 0 && filled(r.Cells) == 1 && len(r.Cells) < s.width {
		s.flaws.add(notABar, r.Line)
	} else if complete == 0 {
		s.flaws.add(noPrices, r.Line)
	}
	return nil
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

// Beside the flaws, a bar can be sound, or absent as a wide table's often are.
const (
	sound flaw = -1 - iota
	absent
)

func (s *sheet) readBar(r table.Row, g *group, bar *market.Bar) (flaw, error) {
	var v [numbers]float64
	var prices, nulls int
	short, hasVolume := false, false
	for f, column := range &g.columns {
		if column == none {
			continue
		}
		short = short || column >= len(r.Cells)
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
		if !ok && !cell.Null(text) {
			return 0, s.notANumber(r.Line, field(f), text)
		}
		if ok && (v[f] < 0 || v[f] == 0 && field(f) != fieldVolume) {
			need := "a log return needs a price above 0"
			if field(f) == fieldVolume {
				need = "it cannot be negative"
			}
			return 0, s.errorAt(r.Line, "%s is %g, but %s; correct the row, or delete it to have the bar imputed", fieldNames[f], v[f], need)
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
	case bar.High == bar.Low:
		return closingPrint, nil
	}
	return noVolume, nil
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
	switch {
	case len(r.Cells) == 1 || slices.ContainsFunc(r.Cells, summary.MatchString):
		s.flaws.add(notABar, r.Line)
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

// trackOf returns the track of a symbol as written, opening it if need be.
func (s *sheet) trackOf(written string, line int) (*track, error) {
	if t := s.bySymbol[written]; t != nil {
		return t, nil
	}
	symbol, err := cleanSymbol(written)
	if err != nil {
		return nil, s.errorAt(line, "%v; correct it, or name another column in input.columns.asset", err)
	}
	// A full stop is part of some symbols (BP.), but never tells two apart.
	stem := "\x00" + strings.TrimRight(symbol, ".")
	t := s.bySymbol[stem]
	if t == nil {
		if len(s.tracks) == maxAssets {
			return nil, s.errorAt(line, "there are over %d assets, which is the limit; check input.columns.asset, or split the file", maxAssets)
		}
		t = &track{asset: strings.Clone(symbol)}
		s.tracks, s.bySymbol[stem] = append(s.tracks, t), t
	} else if len(symbol) < len(t.asset) {
		t.asset = strings.Clone(symbol)
	}
	s.bySymbol[strings.Clone(written)] = t
	return t, nil
}
