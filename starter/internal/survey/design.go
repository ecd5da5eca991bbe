package survey

import (
	"fmt"
	"maps"
	"slices"
	"sort"
	"strings"

	"github.com/topogrid/topogrid/pkg/fofr"
	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/score"
	"github.com/topogrid/topogrid/pkg/spell"
	"github.com/topogrid/topogrid/pkg/study"
)

// A design is a study in the course of being fitted to its data.
type design struct {
	study.Study
	calendar *market.Calendar
	coverage map[string]map[market.Quarter]market.Coverage // of the study's assets
	interval map[string]market.Timeframe
	members  []market.Spell // nil without a file of them
	notes    []string
}

// design fills in the assets and periods of s, and the settings that depend on
// the bars. It refuses a study that could not be estimated.
func (r *reading) design(s study.Study) (_ study.Study, notes []string, err error) {
	d := &design{
		Study: s, calendar: r.calendar,
		coverage: map[string]map[market.Quarter]market.Coverage{}, interval: map[string]market.Timeframe{},
	}
	if err := d.chooseAssets(slices.Sorted(maps.Keys(r.assets))); err != nil {
		return s, nil, err
	}
	for _, name := range d.Assets {
		a := r.assets[name]
		if a.err != nil {
			return s, nil, a.err
		}
		d.coverage[name], d.interval[name] = a.coverage, a.interval
	}
	d.suitDailyBars()
	if err := d.checkTimeframes(); err != nil {
		return s, nil, d.withNearest(err)
	}
	rosters, notes, err := d.choosePeriods()
	if err != nil {
		return s, nil, err
	}
	if err := d.checkLengths(rosters); err != nil {
		return s, nil, d.withNearest(err)
	}
	d.notes = append(d.notes, notes...)
	d.enrol(rosters)
	if err := d.checkWidths(); err != nil {
		return s, nil, err
	}
	d.noteCutHolds(rosters)
	d.noteDropped()
	d.noteSurvivors()
	return d.Study, d.notes, nil
}

// Periods returns the periods that a study would choose from these assets,
// however few they are, and whether or not its cells could be fitted.
func Periods(s study.Study, cal *market.Calendar, coverage map[string]map[market.Quarter]market.Coverage, daily bool) (_ []market.Roster, notes []string, err error) {
	d := &design{Study: s, calendar: cal, coverage: coverage}
	if daily && s.Span().Period == "" {
		d.Period = d.dailyPeriod()
	}
	if s.Universe.File != "" {
		if d.members, err = readMembers(s.Universe.File); err != nil {
			return nil, nil, err
		}
	}
	return d.choose(1)
}

// choose leaves out the periods of a changing universe that have under fewest assets.
func (d *design) choose(fewest int) ([]market.Roster, []string, error) {
	selection := market.Selection{Span: d.Span(), Named: d.Quarters, Changing: d.Universe.Changes(), Fewest: fewest, Members: d.members}
	return selection.Choose(d.coverage, d.calendar)
}

func (d *design) notef(format string, args ...any) {
	d.notes = append(d.notes, fmt.Sprintf(format, args...))
}

// chooseAssets takes the listed assets, or else all that are found or are members.
func (d *design) chooseAssets(found []string) (err error) {
	if missing := lacking(d.Assets, setOf(found)); len(missing) > 0 {
		return fmt.Errorf("the study needs %s, but the data holds %s; add the files, or correct its assets%s", list(missing), list(found), spell.Hint(missing[0], found))
	}
	if len(d.Assets) == 0 {
		d.Assets = found
	}
	if d.Universe.File != "" {
		if err := d.keepMembers(found); err != nil {
			return err
		}
	}
	switch n := len(d.Assets); {
	case n < study.MinAssets:
		return fmt.Errorf("too few assets: the data holds %s, but a stock is scored against its peers; give files for at least %d", list(d.Assets), study.MinAssets)
	case n > study.MaxUniverse:
		return fmt.Errorf("the data holds %d assets, over the limit of %d; choose some with --assets, or by a screen", n, study.MaxUniverse)
	}
	return nil
}

func (d *design) daily() bool {
	return !slices.ContainsFunc(d.Assets, func(name string) bool { return d.interval[name] != market.Daily })
}

// The window and horizon for daily bars. The paper's 5 and 2 are too few bars for its splines.
const dailyWindow, dailyHorizon = 20, 10

// suitDailyBars replaces the defaults, which are those for intraday bars. It
// leaves every setting that the user made.
func (d *design) suitDailyBars() {
	var chosen []string
	usual, onlyDaily := study.Default(), []market.Timeframe{market.Daily}
	if d.daily() && !d.IsSet("timeframes") && slices.Equal(d.Timeframes, usual.Timeframes) {
		d.Timeframes, chosen = onlyDaily, append(chosen, "timeframes=1d")
	}
	if !slices.Equal(d.Timeframes, onlyDaily) {
		return
	}
	if d.daily() && d.Span().Period == "" {
		d.Period = d.dailyPeriod()
		chosen = append(chosen, "period="+string(d.Period))
	}
	if !d.IsSet("fofr.window_days") && d.FoFR.WindowDays == usual.FoFR.WindowDays {
		d.FoFR.WindowDays, chosen = dailyWindow, append(chosen, fmt.Sprint("fofr.window_days=", dailyWindow))
	}
	if !d.IsSet("fofr.horizon_days") && d.FoFR.HorizonDays == usual.FoFR.HorizonDays {
		d.FoFR.HorizonDays, chosen = dailyHorizon, append(chosen, fmt.Sprint("fofr.horizon_days=", dailyHorizon))
	}
	if len(chosen) > 0 {
		d.notef("the bars are daily, so the study uses %s; --set changes any of them", strings.Join(chosen, ", "))
	}
}

// dailyPeriod is the year if the data hold three or more. With fewer, the
// part-years left out at either end would be much of the data.
func (d *design) dailyPeriod() market.Length {
	years := market.Selection{Span: market.Span{Period: market.ByYear, From: d.From, To: d.To}, Changing: true}
	if rosters, _, _ := years.Choose(d.coverage, d.calendar); len(rosters) >= 3 {
		return market.ByYear
	}
	return market.Whole
}

func (d *design) checkTimeframes() error {
	for _, tf := range d.Timeframes {
		if name, ok := d.tooCoarseFor(tf); ok {
			return fmt.Errorf("%s has %s bars, from which no %s bars can be made; give --timeframes that are multiples of %[2]s", name, d.interval[name], tf)
		}
	}
	return nil
}

// tooCoarseFor returns an asset from whose bars a timeframe cannot be made, if there is one.
func (d *design) tooCoarseFor(tf market.Timeframe) (string, bool) {
	for _, name := range d.Assets {
		if tf != market.Daily && tf%d.interval[name] != 0 {
			return name, true
		}
	}
	return "", false
}

// choosePeriods also leaves out a stub that from or to has cut too short, unless it was named.
func (d *design) choosePeriods() ([]market.Roster, []string, error) {
	rosters, notes, err := d.choose(study.MinAssets)
	for i, r := range rosters {
		if d.Universe.Changes() { // An asset's cells are fitted only on the time for which it is listed.
			fewest := sort.Search(r.Bars(market.Daily), func(sessions int) bool { return d.checkLength(r, sessions) == nil })
			rosters[i] = r.Requiring(fewest)
		}
	}
	if err != nil || len(d.Quarters) > 0 {
		return rosters, notes, err
	}
	var kept []market.Roster
	for _, r := range rosters {
		if from, to := d.Span().Within(r.Period); from+to != "" && d.checkLengths([]market.Roster{r}) != nil {
			notes = append(notes, fmt.Sprintf("%s is left out: only %d of its sessions lie between --from and --to, too few for a fit", r.Period, r.Bars(market.Daily)))
		} else {
			kept = append(kept, r)
		}
	}
	if len(kept) == 0 {
		kept = rosters // which are then refused, with the reason
	}
	return kept, notes, nil
}

func (d *design) checkLengths(rosters []market.Roster) error {
	for _, r := range rosters {
		if err := d.checkLength(r, r.Bars(market.Daily)); err != nil {
			return err
		}
		if len(r.Assets) < study.MinAssets {
			return fmt.Errorf("in %s only %d assets are listed long enough for a fit, and a stock needs peers", r.Period, len(r.Assets))
		}
	}
	return nil
}

// checkLength counts the bars that so many of a period's sessions have at each timeframe.
func (d *design) checkLength(r market.Roster, sessions int) error {
	if d.Fits == study.Off {
		return nil
	}
	minutes := d.calendar.MinutesIn(r.Period)
	for _, tf := range d.Timeframes {
		bars := r.Bars(tf) * sessions / r.Bars(market.Daily)
		W, H := d.FoFR.Bars(minutes, int(tf))
		if err := fofr.Check(max(0, bars-d.Topology.Offset()), W, H); err != nil {
			return fmt.Errorf("%s/%s, with %d bars, cannot be fitted: %w", r.Period, tf, bars, err)
		}
	}
	return nil
}

// enrol fills in the periods, and for a changing universe who is in each.
func (d *design) enrol(rosters []market.Roster) {
	d.Quarters = nil
	traded := map[string]bool{}
	for _, r := range rosters {
		d.Quarters = append(d.Quarters, r.Period)
		for _, name := range slices.Concat(r.Assets, r.Partial) {
			traded[name] = true
		}
	}
	if !d.Universe.Changes() {
		return
	}
	d.Universe.Changing = true
	if idle := lacking(d.Assets, traded); len(idle) > 0 {
		d.notef("left out, since they take part in no period of the study: %s", list(idle))
	}
	d.Assets, d.Universe.Rosters = slices.DeleteFunc(slices.Clone(d.Assets), func(name string) bool { return !traded[name] }), rosters
}

// checkWidths limits the assets of a period, where its work grows faster than their number.
func (d *design) checkWidths() error {
	if d.Fits == study.Off && !slices.ContainsFunc(d.GridVariants(), func(v score.Variant) bool { return !d.IsSignal(v) }) {
		return nil
	}
	for _, q := range d.Quarters {
		if n := len(d.Roster(q).Assets); n > study.MaxAssets {
			return fmt.Errorf("%s has %d assets, over the limit of %d for fits and for the built-in scores; "+
				"choose some with --assets or by a screen, or test your own signals with --set fits=false", q, n, study.MaxAssets)
		}
	}
	return nil
}

// noteCutHolds warns where over an eighth of the positions outlast their period.
// Each counts in full in a probe's exposure, but earns only up to the last close.
func (d *design) noteCutHolds(rosters []market.Roster) {
	sessions := 0
	for _, r := range rosters {
		sessions += r.Bars(market.Daily)
	}
	if sessions /= len(rosters); float64(sessions) < 8*d.FoFR.HorizonDays {
		d.notef("periods of %d sessions cut short many holds of %g days, so the effect and the effect ruled out are understated at long holds; "+
			"use a longer --period, or lower fofr.horizon_days", sessions, d.FoFR.HorizonDays)
	}
}

func (d *design) noteDropped() {
	first, _ := d.Quarters[0].Dates()
	_, last := d.Quarters[len(d.Quarters)-1].Dates()
	studied := map[market.Quarter]bool{}
	dropped, kept := 0, 0
	for _, byQuarter := range d.coverage {
		for q, c := range byQuarter {
			if _, known := studied[q]; !known {
				from, to := q.Dates()
				studied[q] = to >= first && from <= last && (d.Quarters[0].Length() != market.ByQuarter || slices.Contains(d.Quarters, q))
			}
			if studied[q] {
				dropped, kept = dropped+c.Dropped, kept+c.Bars
			}
		}
	}
	switch {
	case dropped == 0:
	case d.daily():
		d.notef("%d of %d daily bars fall on days when %s is closed, and are dropped; for another market, choose its own with --calendar",
			dropped, dropped+kept, d.Calendar.Name)
	case 4*dropped > kept:
		d.notef("%d of %d bars lie outside the sessions of %s and are dropped; unless they are extended hours, choose the market's own calendar, such as --calendar 24x7",
			dropped, dropped+kept, d.Calendar.Name)
	default:
		d.notef("%d bars outside the regular session are dropped; `starter data check` counts them by asset", dropped)
	}
}

func setOf(names []string) map[string]bool {
	set := make(map[string]bool, len(names))
	for _, name := range names {
		set[name] = true
	}
	return set
}

// lacking returns the names that are not in a set.
func lacking(names []string, set map[string]bool) []string {
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool { return set[name] })
}
