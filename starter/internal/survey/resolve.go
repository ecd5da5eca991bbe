package survey

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/topogrid/topogrid/pkg/fofr"
	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/barfile"
	"github.com/topogrid/topogrid/pkg/spell"
	"github.com/topogrid/topogrid/pkg/study"
)

// resolve fills in s's assets and quarters, and checks that every cell can be fitted.
func (r *reading) resolve(s study.Study) (_ study.Study, units []*unit, notes []string, err error) {
	if notes, err = r.unreadable(s.Assets); err != nil {
		return s, nil, nil, err
	}
	if len(s.Assets) == 0 {
		s.Assets = slices.Sorted(maps.Keys(r.assets))
	}
	if err := r.checkAssets(s); err != nil {
		return s, nil, nil, err
	}
	coverage := map[string]map[market.Quarter]market.Coverage{}
	for _, name := range s.Assets {
		coverage[name] = r.assets[name].coverage
	}
	var files []*barfile.File
	for _, u := range r.units {
		if slices.ContainsFunc(u.assets, func(a *asset) bool { return coverage[a.name] != nil }) {
			units, notes = append(units, u), append(notes, u.warnings...)
			for _, f := range u.files {
				files = append(files, f.read)
			}
		}
	}
	for _, f := range r.files {
		if f.err == nil && len(f.assets) == 0 { // which warns that it was skipped
			files = append(files, f.read)
		}
	}
	notes = slices.Concat(barfile.Inferences(files), barfile.Warnings(files), notes)

	quarters, leftOut, err := market.SelectQuarters(coverage, s.Quarters)
	if err != nil {
		return s, nil, nil, err
	}
	s.Quarters, notes = quarters, append(notes, leftOut...)
	dropped, kept := 0, 0
	for _, q := range s.Quarters {
		if err := r.checkLength(s, q); err != nil {
			return s, nil, nil, err
		}
		for _, byQuarter := range coverage {
			dropped, kept = dropped+byQuarter[q].Dropped, kept+byQuarter[q].Bars
		}
	}
	if 4*dropped > kept {
		notes = append(notes, fmt.Sprintf("%d of %d bars lie outside the sessions of %s and are dropped; unless they are extended hours, choose the market's own calendar, such as --calendar 24x7",
			dropped, dropped+kept, s.Calendar.Name))
	} else if dropped > 0 {
		notes = append(notes, fmt.Sprintf("%d bars outside the regular session are dropped; `starter data check` counts them by asset", dropped))
	}
	return s, units, notes, nil
}

// unreadable refuses files that cannot be read, but for those whose names mark
// them as another asset's than the study lists.
func (r *reading) unreadable(listed []string) (notes []string, err error) {
	const shown = 5
	allFound := len(listed) > 0 && !slices.ContainsFunc(listed, func(name string) bool { return r.assets[name] == nil })
	var errs []error
	for _, f := range r.files {
		switch {
		case f.err == nil:
		case allFound && f.Asset != "" && !slices.Contains(listed, f.Asset):
			notes = append(notes, fmt.Sprintf("passed over %s, which cannot be read and seems to hold no listed asset", f.Name))
		default:
			errs = append(errs, f.err)
		}
	}
	if len(errs) > shown {
		errs = append(errs[:shown], fmt.Errorf("and %d more; `starter data check` reads any one alone", len(errs)-shown))
	}
	return notes, errors.Join(errs...)
}

func (r *reading) checkAssets(s study.Study) error {
	found := slices.Sorted(maps.Keys(r.assets))
	switch n := len(s.Assets); {
	case n < study.MinAssets:
		return fmt.Errorf("too few assets: the data holds %s, but a stock is scored against its peers; give files for at least %d", list(found), study.MinAssets)
	case n > study.MaxAssets:
		return fmt.Errorf("the data holds %d assets, over the limit of %d; choose some with --assets, or by a screen", n, study.MaxAssets)
	}
	if missing := slices.DeleteFunc(slices.Clone(s.Assets), func(name string) bool { return r.assets[name] != nil }); len(missing) > 0 {
		return fmt.Errorf("the study needs %s, but the data holds %s; add the files, or correct its assets%s", list(missing), list(found), spell.Hint(missing[0], found))
	}
	for _, name := range s.Assets {
		a := r.assets[name]
		if a.err != nil {
			return a.err
		}
		for _, tf := range s.Timeframes {
			if tf%a.interval != 0 {
				return fmt.Errorf("%s has %s bars, from which no %s bars can be made; give --timeframes that are multiples of %[2]s", name, a.interval, tf)
			}
		}
	}
	return nil
}

// checkLength counts the bars that a quarter will have at each timeframe.
func (r *reading) checkLength(s study.Study, q market.Quarter) error {
	sessions, err := r.calendar.Sessions(q)
	if err != nil {
		return err
	}
	for _, tf := range s.Timeframes {
		bars, length := 0, int64(tf)*60
		for i, session := range sessions {
			if slices.ContainsFunc(s.Assets, func(name string) bool { return r.assets[name].coverage[q].Present[i/32]>>(i%32)&1 == 1 }) {
				bars += int((session.Close - session.Open + length - 1) / length)
			}
		}
		W, H := s.FoFR.Bars(r.calendar.SessionMinutes(), int(tf))
		if err := fofr.Check(max(0, bars-s.Topology.Offset()), W, H); err != nil {
			return fmt.Errorf("%s/%s, with %d bars, cannot be fitted: %w", q, tf, bars, err)
		}
	}
	return nil
}

func list(names []string) string {
	const shown = 12
	switch {
	case len(names) == 0:
		return "none"
	case len(names) > shown:
		return fmt.Sprintf("%s and %d more", strings.Join(names[:shown], ", "), len(names)-shown)
	}
	return strings.Join(names, ", ")
}
