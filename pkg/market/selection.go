package market

import (
	"fmt"
	"maps"
	"math/bits"
	"slices"
)

// A Selection chooses the periods of a study, and the assets of each.
//
// An asset has enough bars in a period if it has data in 80% of the sessions.
// In a fixed universe a period needs that of every asset, as [SelectQuarters]
// describes. In a changing one it takes the assets that have enough.
type Selection struct {
	Span
	// Named lists the periods to take. If it is empty, all that have the data are taken.
	Named []Period
	// Changing lets the assets differ by period, as long as each period has Fewest.
	Changing bool
	Fewest   int
	// Members, if not nil, counts an asset's bars only during its spells. It needs Changing.
	Members []Spell
}

// A Roster says who takes part in a period. Its lists are in alphabetical order.
type Roster struct {
	Period Period `json:"period"`
	// Assets have enough bars, and Partial have some but too few.
	Assets  []string `json:"assets"`
	Partial []string `json:"partial,omitempty"`
	// Spells are those of the assets that may be members for only part of the period.
	Spells []Spell `json:"spells,omitempty"`

	days []tradingDay   `key:"-"` // the sessions held
	has  map[string]int `key:"-"` // how many of them each asset has
}

// Bars counts the bars of length tf in the period, if no session is cut short.
// It is known only to the Roster that [Selection.Choose] returned.
func (r Roster) Bars(tf Timeframe) (n int) {
	if tf == Daily {
		return len(r.days)
	}
	for _, d := range r.days {
		for _, s := range d.stretches {
			n += s.bars(tf)
		}
	}
	return n
}

// Requiring returns the roster with only those Assets that have so many
// sessions. The others become Partial. Like Bars, it needs a Roster from Choose.
func (r Roster) Requiring(sessions int) Roster {
	all := r.Assets
	r.Assets, r.Partial = nil, slices.Clone(r.Partial)
	for _, asset := range all {
		if r.has[asset] >= sessions {
			r.Assets = append(r.Assets, asset)
		} else {
			r.Partial = append(r.Partial, asset)
		}
	}
	slices.Sort(r.Partial)
	return r
}

// longestClosure is the most weekdays in a row without bars that are taken for
// holidays. Taipei's New Year comes near it. More means that data are missing.
const longestClosure = 10

// attendance says which asset traded on which day.
type attendance struct {
	days   []tradingDay     // of every quarter that has bars
	traded map[string][]int // by asset, indexes into days
	held   []bool           // by day, whether it was a session
	closed []bool           // by day, whether it is a weekday taken for a holiday
}

// Choose returns the periods in order, given each asset's coverage as [Partition]
// measures it. The notes say what is left out, and when the market was found closed.
func (s Selection) Choose(coverage map[string]map[Quarter]Coverage, cal *Calendar) (rosters []Roster, notes []string, err error) {
	if err := s.Validate(); err != nil {
		return nil, nil, err
	}
	members, err := memberships(s.Members)
	if err != nil {
		return nil, nil, err
	}
	a := attend(coverage, cal)
	tallies, periodOf := s.tally(a, members)
	if first, last, ok := a.extent(); ok && len(tallies) == 0 {
		return nil, nil, fmt.Errorf("no bar lies between --from and --to, since the data run from %s to %s; correct the dates", first, last)
	}
	fault := tally.fixedFault
	if s.Changing {
		fault = s.changingFault
	}
	chosen, notes, err := choose(tallies, s.Named, fault)
	if err != nil {
		return nil, nil, err
	}
	var quarters []Quarter
	for _, t := range tallies {
		if !slices.Contains(chosen, t.period) {
			continue
		}
		r := s.roster(t, members)
		var closed []string
		for k, d := range a.days {
			if periodOf[k] == t.period && a.held[k] {
				r.days, quarters = append(r.days, d), append(quarters, d.day.quarter())
			} else if periodOf[k] == t.period && a.closed[k] {
				closed = append(closed, d.day.String())
			}
		}
		if rosters = append(rosters, r); len(closed) > 0 {
			notes = append(notes, fmt.Sprintf("%s: the market counts as closed on the days on which no asset trades: %s", t.period, listSome(closed)))
		}
	}
	return rosters, append(notes, strayWarnings(coverage, slices.Compact(quarters))...), nil
}

// DataRange returns the first and the last date on which an asset has a bar.
func DataRange(coverage map[string]map[Quarter]Coverage, cal *Calendar) (first, last string) {
	if from, to, ok := attend(coverage, cal).extent(); ok {
		return from.String(), to.String()
	}
	return "", ""
}

func attend(coverage map[string]map[Quarter]Coverage, cal *Calendar) attendance {
	a := attendance{traded: map[string][]int{}}
	quarters := quartersOf(coverage)
	if len(quarters) == 0 {
		return a
	}
	// Whole years, so that every period that has a bar is there in full.
	first, _ := ByYear.of(quarters[0].firstDay()).days()
	_, last := ByYear.of(quarters[len(quarters)-1].firstDay()).days()
	a.days = cal.between(first, last)
	index, assets := make([]int, last-first+1), make([]int, len(a.days))
	for k, d := range a.days {
		index[d.day-first] = k
	}
	for asset, byQuarter := range coverage {
		var traded []int
		for q, c := range byQuarter {
			start := int(q.firstDay() - first)
			for w, set := range c.Days {
				for ; set != 0; set &= set - 1 {
					k := index[start+32*w+bits.TrailingZeros32(set)]
					traded = append(traded, k)
					assets[k]++
				}
			}
		}
		a.traded[asset] = traded
	}
	a.held, a.closed = held(a.days, assets), make([]bool, len(a.days))
	var idle []int // the weekdays since the last session
	began := false
	for k, d := range a.days {
		if !a.held[k] {
			if !d.odd && !cal.ListsHolidays(d.day.quarter()) {
				idle = append(idle, k)
			}
			continue
		}
		for _, k := range idle {
			a.closed[k] = began && len(idle) <= longestClosure
		}
		idle, began = nil, true
	}
	return a
}

func (a attendance) extent() (first, last day, ok bool) {
	for k, d := range a.days {
		if a.held[k] {
			if last = d.day; !ok {
				first, ok = d.day, true
			}
		}
	}
	return first, last, ok
}

// tally counts the sessions of each period that has any. It also gives each
// day's period, or 0 for a day outside the span.
func (s Selection) tally(a attendance, members map[string]membership) (tallies []tally, periodOf []Period) {
	first, last, _ := parseDates(s.From, s.To)
	if from, to, _ := a.extent(); s.Period == Whole {
		first, last = max(first, from), min(last, to)
	}
	periodOf = make([]Period, len(a.days))
	tallyOf := make([]int, len(a.days))
	for k, d := range a.days {
		if d.day < first || d.day > last {
			continue
		}
		periodOf[k] = s.length().of(d.day)
		if len(tallies) == 0 || tallies[len(tallies)-1].period != periodOf[k] {
			tallies = append(tallies, tally{period: periodOf[k], has: map[string]int{}})
		}
		tallyOf[k] = len(tallies) - 1
		if t := &tallies[tallyOf[k]]; a.held[k] {
			t.sessions, t.traded = t.sessions+1, t.traded+1
		} else if !d.odd && !a.closed[k] {
			t.sessions++
		}
	}
	for asset, traded := range a.traded {
		has, spells := make([]int, len(tallies)), members[asset]
		for _, k := range traded {
			if periodOf[k] != 0 && a.held[k] && (s.Members == nil || spells.on(a.days[k].day)) {
				has[tallyOf[k]]++
			}
		}
		for i, t := range tallies {
			t.has[asset] = has[i]
		}
	}
	return slices.DeleteFunc(tallies, func(t tally) bool { return t.traded == 0 }), periodOf
}

// changingFault says why the period cannot be studied with the assets that have enough bars.
func (s Selection) changingFault(t tally, named bool) string {
	if !named && !enough(t.traded, t.sessions) {
		return fmt.Sprintf("only %d of its %d sessions have data; %s", t.traded, t.sessions, t.nameIt())
	}
	if n := len(t.has) - len(t.shortOf(t.traded)); n < s.Fewest {
		return fmt.Sprintf("only %d of the universe's assets have data in 80%% of its %d sessions, and a stock needs peers; "+
			"supply at least %d, or choose a shorter --period", n, t.traded, s.Fewest)
	}
	return ""
}

func (s Selection) roster(t tally, members map[string]membership) Roster {
	r := Roster{Period: t.period, has: t.has}
	first, last := t.period.days()
	for _, asset := range slices.Sorted(maps.Keys(t.has)) {
		switch has := t.has[asset]; {
		case has == 0:
			continue
		case enough(has, t.traded):
			r.Assets = append(r.Assets, asset)
		default:
			r.Partial = append(r.Partial, asset)
		}
		if members[asset] == nil || t.has[asset] == t.traded {
			continue
		}
		// Cut to the period, so that a later change of membership leaves this one as it was.
		for _, spell := range members[asset] {
			if from, to := max(spell[0], first), min(spell[1], last); from <= to {
				r.Spells = append(r.Spells, Spell{asset, from.String(), to.String()})
			}
		}
	}
	return r
}
