package market

import (
	"fmt"
	"slices"
)

// ImputeReport says what was done to a period's bars.
type ImputeReport struct {
	Quarter  Quarter `json:"quarter"`
	Sessions int     `json:"sessions"`
	// Skipped holds the dates of the sessions, between the first and the last
	// with data, that no asset has.
	Skipped []string `json:"skipped,omitempty"`
	// Irregular holds the sessions whose day or hours the bars have shown to be
	// other than the calendar's, each as in "2025-12-24 08:00–12:30".
	Irregular []string      `json:"irregular,omitempty"`
	Assets    []AssetReport `json:"assets"`
	Warnings  []string      `json:"warnings,omitempty"`
}

// AssetReport says what was done to one asset's bars.
type AssetReport struct {
	Asset  string     `json:"asset"`
	Filled TierCounts `json:"filled"`
	// WithoutPeers counts the bars of long gaps that no peer could fill. They
	// are in Filled under the tier that did.
	WithoutPeers int `json:"without_peers"`
	// Repaired counts the source bars whose high or low had to be widened.
	Repaired int    `json:"repaired"`
	Jumps    []Jump `json:"jumps,omitempty"`
}

// finish counts the filled bars and words the warnings.
func (r *ImputeReport) finish(panel *Panel, sources []Series, cal *Calendar, p ImputeParams) {
	var finer, sparse, peerless, repaired, split, kept, wild, unknown []string
	for i := range r.Assets {
		a := &r.Assets[i]
		listed := len(panel.Times)
		for _, tier := range panel.Imputed[i] {
			if tier == Absent {
				listed--
			} else if tier != Observed {
				a.Filled.add(tier, 1)
			}
		}
		if sources[i].Interval != panel.Interval {
			finer = append(finer, fmt.Sprintf("%s (%s)", a.Asset, sources[i].Interval))
		}
		if share := float64(a.Filled.Total()) / float64(listed); share > 0.2 {
			sparse = append(sparse, fmt.Sprintf("%s (%.0f%%)", a.Asset, 100*share))
		}
		if a.WithoutPeers > 0 {
			peerless = append(peerless, fmt.Sprintf("%s (%d)", a.Asset, a.WithoutPeers))
		}
		if a.Repaired > 0 {
			repaired = append(repaired, fmt.Sprintf("%s (%d)", a.Asset, a.Repaired))
		}
		for _, j := range a.Jumps {
			change := 100 * (j.To/j.From - 1)
			switch {
			case j.Declared:
			case j.InSession && panel.Interval == Daily:
				wild = append(wild, fmt.Sprintf("%s on %s (%+.0f%%)", j.Asset, j.Date, change))
			case j.InSession:
				wild = append(wild, fmt.Sprintf("%s at %s (%+.0f%%)", j.Asset, cal.clock(j.Time), change))
			case j.Ratio != 1 && len(r.Warnings) < mostListed:
				r.Warnings = append(r.Warnings, j.String())
			case j.Ratio != 1:
				split = append(split, fmt.Sprintf("%s on %s (%+.0f%%)", j.Asset, j.Date, change))
			default:
				kept = append(kept, fmt.Sprintf("%s on %s (%+.0f%%)", j.Asset, j.Date, change))
			}
		}
	}
	for _, s := range p.Splits {
		if d, _ := parseDay(s.Date); r.Quarter.Length().of(d) == r.Quarter && !slices.Contains(panel.Assets, s.Asset) {
			unknown = append(unknown, s.Asset)
		}
	}
	r.warn(split, "more likely splits are undone: %s; `starter data check` lists them all")
	r.warn(kept, "large overnight moves are kept as real: %s; if one is a split, declare it in impute.splits")
	r.warn(wild, "large moves within a session are kept as real: %s; if a bar is wrong, delete it to have it imputed")
	r.warn(unknown, "impute.splits names %s, which the study does not hold; check the spelling")
	if cal.ListsHolidays(r.Quarter) { // If not, they are holidays, which the Selection reports.
		r.warn(r.Skipped, "sessions that no asset has are left out: %s; if the market was closed, list them in calendar.holidays")
	}
	r.warn(r.Irregular, "the bars show irregular sessions, and the market counts as closed outside them: %s")
	r.warn(finer, "the sources differ in interval, so bars are merged to "+panel.Interval.String()+" for %s")
	r.warn(sparse, "over 20%% of the bars are imputed for %s; add the missing bars, or study the other assets alone")
	r.warn(peerless, "no peer could fill some bars of long gaps, so they come from the asset's own prices: %s")
	r.warn(repaired, "bars whose open or close lay outside their high and low were widened: %s")
}

// warn adds a warning about the items, if there are any.
func (r *ImputeReport) warn(items []string, format string) {
	if len(items) > 0 {
		r.Warnings = append(r.Warnings, r.Quarter.String()+": "+fmt.Sprintf(format, listSome(items)))
	}
}
