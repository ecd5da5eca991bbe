package barfile

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/barfile/internal/cell"
	"github.com/topogrid/topogrid/pkg/market/barfile/internal/clock"
)

// settleZone decides the zone of the family's stamps that have none.
func (f family) settleZone(ctx context.Context, witnesses []*witness) error {
	cal := f[0].cal
	zone, basis := f[0].givenZone()
	zoneless := slices.ContainsFunc(f, (*sheet).isZoneless)
	if !zoneless && basis != Declared {
		return nil
	}
	err := inParallel(ctx, witnesses, func(w *witness) error {
		bars, err := w.clockBars()
		w.fit = clock.Measure(bars, w.step).Zone(cal)
		return err
	})
	if err != nil {
		return err
	}
	fits := make([]clock.Fit, len(witnesses))
	for i, w := range witnesses {
		fits[i] = w.fit
	}
	pooled := clock.Pool(fits)
	if zone == nil && !supported(pooled, witnesses) {
		return f.refuseZone(witnesses)
	}
	for _, w := range witnesses {
		fitting := pooled
		if w.fit.Firm && (pooled == nil || !w.fit.Has(pooled)) {
			fitting = w.fit.Zones[0]
		}
		if zone == nil {
			w.infer(fitting, pooled)
		} else {
			w.obey(zone, basis, fitting)
		}
	}
	return nil
}

// givenZone returns the zone that the options, a heading or the vendor gives, if any.
func (s *sheet) givenZone() (*time.Location, Basis) {
	if zone, _ := s.options.Zone(); zone != nil {
		return zone, Declared
	}
	heading := s.detected.Columns.Date + " " + s.detected.Columns.Time
	if s.spare != none {
		heading = s.columnName(s.spare)
	}
	if utcName.MatchString(heading) {
		return time.UTC, Stated
	} else if s.vendor.zone != "" {
		zone, _ := zoneNamed(s.vendor.zone)
		return zone, Stated
	}
	return nil, ""
}

func (w *witness) claimsUTC() bool {
	return !slices.ContainsFunc(w.tracks, func(t *track) bool { return !t.utc })
}

// clockBars returns the bars whose stamps may be readings of an unknown clock.
func (w *witness) clockBars() ([]market.Bar, error) {
	mixed := !w.claimsUTC()
	return w.bars(func(t *track) (rows, error) {
		r, err := t.load()
		if mixed && t.zoneless < t.count {
			r = rows{slices.Clone(r.bars), slices.Clone(r.notes)}
			r.filter(func(_ *market.Bar, n note) bool { return n.zoneless() })
		}
		return r, err
	})
}

// supported reports whether enough of the bars fit a zone, and few enough fit
// another. Those that fit another beyond doubt will be read in it.
func supported(zone *time.Location, witnesses []*witness) bool {
	var with, against, silent int
	for _, w := range witnesses {
		switch {
		case zone != nil && w.fit.Has(zone):
			with += w.rows
		case w.fit.Zones == nil:
			silent += w.rows
		case !w.fit.Firm:
			against += w.rows
		}
	}
	return with > 3*against && 2*with >= silent
}

func (f family) refuseZone(witnesses []*witness) error {
	cal := f[0].cal
	w := slices.MaxFunc(witnesses, func(a, b *witness) int { return a.rows - b.rows })
	bars, err := w.clockBars()
	if markets := clock.BetterMarkets(bars, w.step, cal, true); markets != nil {
		f.fail("the stamps have no zone, and the bars do not fill the sessions of %s on any clock; their hours are those of %s, "+
			"so set --calendar to their market and --timezone (input.timezone) to the zone of the file's clock", cal.Name(), strings.Join(markets, " or "))
		return err
	}
	f.fail("the stamps have no zone, and the bars do not show where the calendar's session falls; "+
		"set --timezone (input.timezone) to the zone of the file's clock, such as UTC or %s, and for another market set --calendar", example(cal))
	return err
}

func example(cal *market.Calendar) string {
	if cal.Location() == time.UTC {
		return "America/New_York"
	}
	return cal.Location().String()
}

// infer reads the witness's sheets in the zone that fits, which is the family's unless its own bars prove another.
func (w *witness) infer(fitting, pooled *time.Location) {
	w.setZone(fitting, Inferred)
	switch {
	case fitting != pooled:
		w.warn("the session fits %s, but in other files of this layout it fits %s; each is read in the zone that fits it", fitting, pooled)
	case !w.fit.Has(pooled) && (w.fit.Zones != nil || w.to-w.from >= cell.Day):
		w.doubted = true
		w.warn("the bars do not show their zone, and are read as %s like the other files of this layout; "+
			"if they have another source, convert them apart with --timezone", pooled)
	}
}

// obey reads the witness's sheets in a given zone, and says if another fits.
func (w *witness) obey(zone *time.Location, basis Basis, fitting *time.Location) {
	differs := func(zone *time.Location) bool {
		return fitting != nil && !w.fit.Has(zone) && clock.Differ(zone, fitting, w.from, w.to)
	}
	switch {
	case !w.claimsUTC():
		if w.setZone(zone, basis); differs(zone) && w.fit.Zones != nil {
			w.doubted = true
			w.warn("the stamps are read as %s, as %s, but the session fits %s; check --timezone", zone, basis, w.fit.Zones[0])
		}
	case basis == Declared && differs(time.UTC) && !differs(zone):
		// Such are the epochs that pandas writes for times with no zone.
		for _, s := range w.sheets {
			s.reading.relabel = true
		}
		w.setZone(zone, basis)
		w.warn("the stamps claim UTC, but the session fits only if they are %s time; read as that, as declared", zone)
	default:
		w.setZone(zone, basis)
	}
}

func (w *witness) setZone(zone *time.Location, basis Basis) {
	for _, s := range w.sheets {
		if s.reading.zone = zone; s.isZoneless() || s.reading.relabel {
			s.detected.Timezone, s.detected.TimezoneFrom = zone.String(), basis
		}
	}
}
