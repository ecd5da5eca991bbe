package market

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/topogrid/topogrid/pkg/internal/phrase"
)

// A tally counts the sessions of one period.
type tally struct {
	period   Period
	sessions int            // that the market held
	traded   int            // that some asset has
	has      map[string]int // that each asset has
}

// SelectQuarters applies the 80% rule to the coverage of each asset, by quarter.
//
// With no quarters named, it chooses each in which every asset has data in 80%
// or more of the calendar's sessions, and warns of those that it leaves out.
// A named quarter may be incomplete: there the 80% is of the sessions that any
// asset has, and an asset that falls short is an error.
//
// The quarters come back in order. A [Selection] does the same for any period
// and calendar, and for a changing universe.
func SelectQuarters(coverage map[string]map[Quarter]Coverage, named []Quarter) (chosen []Quarter, warnings []string, err error) {
	var tallies []tally
	for _, q := range quartersOf(coverage) {
		t := tally{period: q, has: map[string]int{}}
		var present [3]uint32
		for asset, quarters := range coverage {
			c := quarters[q]
			t.sessions, t.traded, t.has[asset] = max(t.sessions, c.Sessions), max(t.traded, c.SessionsWithData), c.SessionsWithData
			for w := range present {
				present[w] |= c.Present[w]
			}
		}
		t.traded = max(t.traded, countSessions(present))
		tallies = append(tallies, t)
	}
	if chosen, warnings, err = choose(tallies, named, tally.fixedFault); err != nil {
		return nil, nil, err
	}
	return chosen, append(warnings, strayWarnings(coverage, chosen)...), nil
}

func quartersOf(coverage map[string]map[Quarter]Coverage) []Quarter {
	held := map[Quarter]bool{}
	for _, quarters := range coverage {
		for q := range quarters {
			held[q] = true
		}
	}
	return slices.Sorted(maps.Keys(held))
}

// choose returns the named periods, or if there are none, all that have no
// fault. A fault is a reason and a remedy, or empty.
func choose(tallies []tally, named []Period, fault func(t tally, named bool) string) (chosen []Period, leftOut []string, err error) {
	if len(tallies) == 0 {
		return nil, nil, errors.New("no asset has a bar in any session; check the data's time zone and the calendar")
	}
	if len(named) > 0 {
		chosen = slices.Compact(slices.Sorted(slices.Values(named)))
		var errs []error
		for _, q := range chosen {
			if i := slices.IndexFunc(tallies, func(t tally) bool { return t.period == q }); i < 0 {
				errs = append(errs, fmt.Errorf("no asset has a bar in %s, since the data run from %s to %s; "+
					"choose other --quarters, or add its bars", q, tallies[0].period, tallies[len(tallies)-1].period))
			} else if why := fault(tallies[i], true); why != "" {
				errs = append(errs, fmt.Errorf("in %s, %s", q, why))
			}
		}
		return chosen, nil, errors.Join(errs...)
	}
	for _, t := range tallies {
		if why := fault(t, false); why != "" {
			leftOut = append(leftOut, fmt.Sprintf("%s is left out: %s", t.period, why))
		} else {
			chosen = append(chosen, t.period)
		}
	}
	if len(chosen) == 0 {
		return nil, nil, fmt.Errorf("no %s has data for enough assets in 80%% of its sessions:\n  %s",
			tallies[0].period.Length().Noun(), strings.Join(leftOut, "\n  "))
	}
	return chosen, leftOut, nil
}

// fixedFault says why the period cannot be studied with every asset.
func (t tally) fixedFault(named bool) string {
	const changing = "or set `universe: changing` to use the assets that have enough"
	short := t.shortOf(t.sessions)
	if named {
		short = t.shortOf(t.traded)
	}
	switch {
	case len(short) == 0:
		return ""
	case named:
		return fmt.Sprintf("over 20%% of the %d sessions with data are missing for %s; leave those "+
			"assets out with --assets, choose other --quarters, add the missing bars, %s", t.traded, listSome(short), changing)
	case len(t.shortOf(t.traded)) == 0:
		return fmt.Sprintf("only %d of its %d sessions have data, and under 80%% of them for %s; %s", t.traded, t.sessions, listSome(short), t.nameIt())
	}
	remedy := "leave those assets out with --assets, add their missing bars, " + changing
	if len(short) == len(t.has) {
		remedy = "add the missing bars"
	}
	return fmt.Sprintf("under 80%% of its %d sessions have data for %s; %s", t.sessions, listSome(short), remedy)
}

func (t tally) nameIt() string {
	return fmt.Sprintf("add the missing bars, or name it in --quarters to use its %d sessions", t.traded)
}

func enough(has, sessions int) bool { return 5*has >= 4*sessions }

// shortOf describes the assets with data in under 80% of a number of sessions, the worst first.
func (t tally) shortOf(sessions int) []string {
	short := slices.DeleteFunc(slices.Collect(maps.Keys(t.has)), func(a string) bool { return enough(t.has[a], sessions) })
	slices.SortFunc(short, func(a, b string) int { return cmp.Or(t.has[a]-t.has[b], cmp.Compare(a, b)) })
	for i, asset := range short {
		short[i] = fmt.Sprintf("%s (has %d)", asset, t.has[asset])
	}
	return short
}

func strayWarnings(coverage map[string]map[Quarter]Coverage, quarters []Quarter) []string {
	var assets []string
	for _, asset := range slices.Sorted(maps.Keys(coverage)) {
		n := 0
		for _, q := range quarters {
			n += coverage[asset][q].OffGrid
		}
		if n > 0 {
			assets = append(assets, fmt.Sprintf("%s (%d)", asset, n))
		}
	}
	if len(assets) == 0 {
		return nil
	}
	return []string{"bars stamped between the times of the session's grid were dropped from " + listSome(assets)}
}

// mostListed keeps a message readable with hundreds of assets.
const mostListed = 10

// listSome joins items for a message.
func listSome(items []string) string { return phrase.Some(items, mostListed, mostListed-2) }
