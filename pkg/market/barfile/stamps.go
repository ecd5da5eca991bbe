package barfile

import (
	"context"
	"slices"
	"time"

	"github.com/topogrid/topogrid/pkg/internal/phrase"
	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/barfile/internal/audit"
	"github.com/topogrid/topogrid/pkg/market/barfile/internal/cell"
	"github.com/topogrid/topogrid/pkg/market/barfile/internal/clock"
)

// verdict returns the convention that sessions show by three to one, or "".
func verdict(v clock.Votes) string {
	switch opens, closes := v.Count(); {
	case closes > 3*opens:
		return atClose
	case opens > 0 && opens >= 3*closes:
		return atOpen
	}
	return ""
}

func votesOf(witnesses []*witness) (all clock.Votes) {
	for _, w := range witnesses {
		all.Add(w.votes)
	}
	return all
}

// settleStamp decides whether the family's stamps mark the open or the close.
func (f family) settleStamp(ctx context.Context, witnesses []*witness) error {
	if err := inParallel(ctx, witnesses, (*witness).vote); err != nil {
		return err
	}
	if stamp := f[0].options.Stamp; declared(stamp) {
		f.setStamp(stamp, Declared)
		all := votesOf(witnesses)
		for _, w := range witnesses {
			if shown := verdict(w.votes); shown != "" && shown != stamp && (stamp != atOpen || !all.ExplainsBare() || w.votes.Bare <= 0) {
				w.warn("input.stamp is %s, but %s show bars stamped at their %s; check the setting", stamp, phrase.Plural(max(w.votes.Count()), "session"), shown)
			}
		}
		return nil
	}
	witnesses, err := f.hearDissent(witnesses)
	if err != nil || f[0].err != nil {
		return err
	}
	var sheets family
	for _, w := range witnesses {
		sheets = append(sheets, w.sheets...)
	}
	all := votesOf(witnesses)
	opens, closes := all.Count()
	stamp, basis := verdict(all), Inferred
	switch {
	case stamp != "":
	case f[0].claimsClose():
		stamp = atClose
	case closes > 0:
		f.fail("the bars look stamped at their open in %s and at their close in %d; set input.stamp to open or close", phrase.Plural(opens, "session"), closes)
		return nil
	case all.Clipped > 1:
		f.fail("sessions start a bar after the open and end a bar before the close, so the stamps could mark either end of a bar; " +
			"set input.stamp to open or close")
		return nil
	default:
		stamp, basis = atOpen, Assumed
	}
	sheets.setStamp(stamp, basis)
	for _, w := range witnesses {
		if n := w.contrary(stamp, all); n > 0 {
			w.warn("in %s the bars look stamped at their other end, but they are read as stamped at the %s like the rest of this layout; "+
				"if they have another source, convert them apart", phrase.Plural(n, "session"), stamp)
		} else if basis == Assumed && w.votes.Unsure+w.votes.Clipped > 0 {
			w.warn("trading starts one bar after the open; the bars are taken as stamped at their open (input.stamp overrides)")
		}
	}
	return nil
}

// claimsClose reports whether the vendor, the heading or the seconds say that stamps mark the close.
func (s *sheet) claimsClose() bool {
	return s.vendor.stamp == atClose || s.lastSecond || closeTime.MatchString(key(s.detected.Columns.Time))
}

// vote counts what the witness's sessions show. It also warns of those that are hours away from their place.
func (w *witness) vote() error {
	bars, err := w.bars((*track).inUnix)
	if len(bars) == 0 {
		return err
	}
	cal := w.sheets[0].cal
	activity := clock.Measure(bars, w.step)
	if moved, by := activity.Displaced(cal); len(moved) > 0 && !w.doubted {
		w.warn("in %s, the first on %s, trading is %+.0f h from the calendar's hours; "+
			"check --calendar, or set --timezone to the zone of the file's clock",
			phrase.Plural(len(moved), "session"), time.Unix(moved[0].Open, 0).In(cal.Location()).Format(time.DateOnly), by.Hours())
	}
	w.votes = activity.Stamps(cal)
	// A market that never closes has no edges but those of the download.
	if cal.SessionMinutes() > 23*60 && bars[0].Time%cell.Day == w.step && bars[len(bars)-1].Time%cell.Day == 0 {
		w.votes.Unsure++
	}
	return nil
}

// contrary counts the witness's sessions that fit exactly the other convention than stamp.
func (w *witness) contrary(stamp string, all clock.Votes) int {
	if stamp == atClose {
		return w.votes.Tight
	} else if all.Auction > 0 {
		return 0
	}
	return w.votes.Bare
}

// hearDissent deals with witnesses whose sessions show the other convention
// than the family's, and returns the rest. A missing bar can mimic it, so their
// returns decide: they match the others' either as stamped or one bar apart.
func (f family) hearDissent(witnesses []*witness) ([]*witness, error) {
	all := votesOf(witnesses)
	usual, other, shift := atOpen, atClose, -1
	if opens, closes := all.Count(); closes > opens {
		usual, other, shift = atClose, atOpen, 1
	}
	majority := slices.DeleteFunc(slices.Clone(witnesses), func(w *witness) bool { return verdict(w.votes) != usual })
	var rest []*witness
	for _, w := range witnesses {
		if verdict(w.votes) != other || len(majority) == 0 {
			rest = append(rest, w)
			continue
		}
		lag, shown, err := w.lagBehind(majority)
		switch n := w.contrary(usual, all); {
		case err != nil:
			return nil, err
		case shown && lag == shift:
			w.sheets.setStamp(other, Inferred)
			w.warn("the bars are read as stamped at their %s, unlike the other files of this layout, since both their hours and their returns show it", other)
			continue
		case shown && lag == 0 && usual == atOpen:
			w.votes = clock.Votes{}
		case !shown && n >= 3:
			f.fail("the bars of %s look stamped at their %s, and those of %s at their %s; "+
				"set input.stamp to open or close or, if they have two sources, convert each apart", w.sheets.names(), other, majority[0].sheets.names(), usual)
			return nil, nil
		}
		rest = append(rest, w)
	}
	return rest, nil
}

// lagBehind compares the witness's returns with those of a few others that cover the same days.
func (w *witness) lagBehind(others []*witness) (lag int, shown bool, err error) {
	const enough = 8
	var group []audit.Returns
	for _, o := range slices.Concat([]*witness{w}, others) {
		if o.step != w.step || o.from > w.to || o.to < w.from || len(group) > enough {
			continue
		}
		if o.returns == nil {
			bars, err := o.bars((*track).inUnix)
			if err != nil {
				return 0, false, err
			}
			o.returns = new(audit.ReturnsOf(market.Series{Interval: market.Timeframe(o.step / 60), Bars: bars}, 1))
		}
		group = append(group, *o.returns)
	}
	lag, shown = audit.Shift(group[0], group[1:])
	return lag, shown, nil
}

func (f family) setStamp(stamp string, basis Basis) {
	for _, s := range f {
		s.reading.stamp, s.detected.Stamp, s.detected.StampFrom = stamp, stamp, basis
	}
}
