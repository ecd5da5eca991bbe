package market

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// SelectQuarters applies the 80% rule to the coverage of each asset, by quarter.
//
// With no quarters named, it chooses each in which every asset has data in 80%
// or more of the calendar's sessions, and warns of those that it leaves out.
// A named quarter may be incomplete: there the 80% is of the sessions that any
// asset has, and an asset that falls short is an error.
//
// The quarters come back in order.
func SelectQuarters(coverage map[string]map[Quarter]Coverage, named []Quarter) (chosen []Quarter, warnings []string, err error) {
	held := map[Quarter]bool{}
	for _, quarters := range coverage {
		for q := range quarters {
			held[q] = true
		}
	}
	all := slices.Sorted(maps.Keys(held))
	if len(all) == 0 {
		return nil, nil, errors.New("no asset has a bar in any session; check the data's time zone and the calendar")
	}
	if len(named) == 0 {
		chosen, warnings, err = completeQuarters(coverage, all)
	} else {
		chosen = slices.Compact(slices.Sorted(slices.Values(named)))
		err = checkNamed(coverage, chosen, all)
	}
	if err != nil {
		return nil, nil, err
	}
	return chosen, append(warnings, strayWarnings(coverage, chosen)...), nil
}

func completeQuarters(coverage map[string]map[Quarter]Coverage, all []Quarter) (chosen []Quarter, warnings []string, err error) {
	var reasons []string
	for _, q := range all {
		sessions, traded := countQuarter(coverage, q)
		short := shortOf(coverage, q, sessions)
		if len(short) == 0 {
			chosen = append(chosen, q)
			continue
		}
		reason := fmt.Sprintf("under 80%% of its %d sessions have data for %s", sessions, listSome(short))
		remedy := "leave those assets out with --assets, or add their missing bars"
		switch {
		case len(shortOf(coverage, q, traded)) == 0:
			reason = fmt.Sprintf("only %d of its %d sessions have data, and under 80%% of them for %s", traded, sessions, listSome(short))
			remedy = fmt.Sprintf("add the missing bars, or name it in --quarters to use its %d sessions", traded)
		case len(short) == len(coverage):
			remedy = "add the missing bars"
		}
		reasons = append(reasons, fmt.Sprintf("%s is left out: %s; %s", q, reason, remedy))
	}
	if len(chosen) == 0 {
		return nil, nil, fmt.Errorf("no quarter has data for every asset in 80%% of its sessions:\n  %s", strings.Join(reasons, "\n  "))
	}
	return chosen, reasons, nil
}

func checkNamed(coverage map[string]map[Quarter]Coverage, named, all []Quarter) error {
	var errs []error
	for _, q := range named {
		_, traded := countQuarter(coverage, q)
		if traded == 0 {
			errs = append(errs, fmt.Errorf("no asset has a bar in %s, since the data run from %s to %s; "+
				"choose other --quarters, or add that quarter's bars", q, all[0], all[len(all)-1]))
		} else if short := shortOf(coverage, q, traded); len(short) > 0 {
			errs = append(errs, fmt.Errorf("in %s, over 20%% of the %d sessions with data are missing for %s; leave those "+
				"assets out with --assets, choose other --quarters, or add the missing bars", q, traded, listSome(short)))
		}
	}
	return errors.Join(errs...)
}

// countQuarter returns how many sessions a quarter has, and in how many some asset has data.
func countQuarter(coverage map[string]map[Quarter]Coverage, q Quarter) (sessions, traded int) {
	var present [3]uint32
	for _, quarters := range coverage {
		c := quarters[q]
		sessions, traded = max(sessions, c.Sessions), max(traded, c.SessionsWithData)
		for w := range present {
			present[w] |= c.Present[w]
		}
	}
	return sessions, max(traded, countSessions(present))
}

// shortOf describes the assets with data in under 80% of a number of sessions, the worst first.
func shortOf(coverage map[string]map[Quarter]Coverage, q Quarter, sessions int) []string {
	has := func(asset string) int { return coverage[asset][q].SessionsWithData }
	short := slices.DeleteFunc(slices.Collect(maps.Keys(coverage)), func(a string) bool { return 5*has(a) >= 4*sessions })
	slices.SortFunc(short, func(a, b string) int { return cmp.Or(has(a)-has(b), cmp.Compare(a, b)) })
	for i, asset := range short {
		short[i] = fmt.Sprintf("%s (has %d)", asset, has(asset))
	}
	return short
}

func strayWarnings(coverage map[string]map[Quarter]Coverage, chosen []Quarter) []string {
	var assets []string
	for _, asset := range slices.Sorted(maps.Keys(coverage)) {
		n := 0
		for _, q := range chosen {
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

// listSome joins items for a message, which must stay readable with hundreds of assets.
func listSome(items []string) string {
	const most = 10
	if len(items) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(items[:most-2], ", "), len(items)-most+2)
	}
	return strings.Join(items, ", ")
}
