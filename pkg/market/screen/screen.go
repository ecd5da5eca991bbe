// Package screen ranks assets by the illiquidity ratio of Amihud (2002), as in
// appendix A.1 of Ozimek's paper, to choose the most liquid ones for a study.
package screen

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/topogrid/topogrid/pkg/market"
)

// minPercent is the share of the trading days on which an asset needs a valid bar.
const minPercent = 80

// A Ranking is the outcome of a screen.
type Ranking struct {
	From     string      `json:"from"` // first trading day
	To       string      `json:"to"`   // last trading day
	Days     int         `json:"days"` // trading days from From to To
	Chosen   []string    `json:"chosen"`
	Ranked   []Liquidity `json:"ranked"`   // most liquid first
	Excluded []Exclusion `json:"excluded"` // by name
	Warnings []string    `json:"warnings"`
}

// Liquidity is one asset's row of the paper's Table 1.
type Liquidity struct {
	Asset        string  `json:"asset"`
	Illiquidity  float64 `json:"illiquidity"`   // mean absolute return per million traded
	DollarVolume float64 `json:"dollar_volume"` // mean of close × volume
	Days         int     `json:"days"`          // valid days, over which both means run
}

// An Exclusion says why an asset has no rank.
type Exclusion struct {
	Asset  string `json:"asset"`
	Reason string `json:"reason"`
}

// Rank orders daily series by
//
//	ILLIQ = mean over valid days of |Close/Open − 1| / (Close · Volume / 10⁶),
//
// lowest first and ties by name, and chooses the first p.Top. A day is valid if
// it is a trading day of cal with open, close and volume above 0. An asset that
// is valid on under 80% of the trading days is excluded.
//
// Prices and volumes must both be adjusted for splits, or neither.
func Rank(series []market.Series, p Params, cal *market.Calendar) (*Ranking, error) {
	if err := p.Validate(); err != nil {
		return nil, err
	}
	days, err := tradingDays(series, p, cal)
	if err != nil {
		return nil, err
	}
	r := &Ranking{From: days[0], To: days[len(days)-1], Days: len(days), Excluded: []Exclusion{}, Warnings: []string{}}
	for _, s := range series {
		if l, reason := measure(s, days, cal.Location()); reason != "" {
			r.Excluded = append(r.Excluded, Exclusion{s.Asset, reason})
		} else {
			r.Ranked = append(r.Ranked, l)
		}
	}
	slices.SortFunc(r.Excluded, func(a, b Exclusion) int { return cmp.Compare(a.Asset, b.Asset) })
	slices.SortFunc(r.Ranked, func(a, b Liquidity) int {
		return cmp.Or(cmp.Compare(a.Illiquidity, b.Illiquidity), cmp.Compare(a.Asset, b.Asset))
	})
	if len(r.Ranked) == 0 {
		return nil, fmt.Errorf("no asset passes the screen from %s to %s (%s %s); set from and to to days that the data covers, with volumes",
			r.From, r.To, r.Excluded[0].Asset, r.Excluded[0].Reason)
	}
	if len(r.Ranked) < p.Top {
		r.Warnings = append(r.Warnings, fmt.Sprintf("the screen is to choose %d assets, but only %d can be ranked", p.Top, len(r.Ranked)))
	}
	for _, l := range r.Ranked[:min(p.Top, len(r.Ranked))] {
		r.Chosen = append(r.Chosen, l.Asset)
	}
	return r, nil
}

// measure returns the liquidity of s over the sorted days, or why it has none.
func measure(s market.Series, days []string, zone *time.Location) (l Liquidity, reason string) {
	if s.Interval != market.Daily {
		return l, fmt.Sprintf("has %s bars, not daily ones", s.Interval)
	}
	l.Asset = s.Asset
	var present int
	for _, b := range s.Bars {
		if _, ok := slices.BinarySearch(days, dateOf(b, zone)); !ok {
			continue
		}
		present++
		if b.Open > 0 && b.Close > 0 && b.Volume > 0 {
			dollars := b.Close * b.Volume
			l.Illiquidity += math.Abs(b.Close/b.Open-1) / (dollars / 1e6)
			l.DollarVolume += dollars
			l.Days++
		}
	}
	if need := (minPercent*len(days) + 99) / 100; l.Days < need {
		reason = fmt.Sprintf("has %d valid days of %d, and the %d%% rule needs %d", l.Days, len(days), minPercent, need)
		if present > l.Days {
			reason += fmt.Sprintf("; %d more lack a volume or a price", present-l.Days)
		}
		return l, reason
	}
	if l.Illiquidity == 0 {
		// A ratio of 0 would rank first, and stems from data without real opens.
		return l, "closes at its open on every day"
	}
	l.Illiquidity /= float64(l.Days)
	l.DollarVolume /= float64(l.Days)
	return l, ""
}

// tradingDays lists the calendar's days in the screen's period; there is at least one.
func tradingDays(series []market.Series, p Params, cal *market.Calendar) ([]string, error) {
	zone := cal.Location()
	var ends []string
	for _, s := range series {
		if s.Interval == market.Daily && len(s.Bars) > 0 {
			ends = append(ends, dateOf(s.Bars[0], zone), dateOf(s.Bars[len(s.Bars)-1], zone))
		}
	}
	if len(ends) == 0 {
		return nil, errors.New("the screen needs daily bars, and the data has none; `starter fetch --daily` downloads them")
	}
	from, to := cmp.Or(p.From, slices.Min(ends)), cmp.Or(p.To, slices.Max(ends))
	first, errFrom := time.ParseInLocation(time.DateOnly, from, zone)
	last, errTo := time.ParseInLocation(time.DateOnly, to, zone)
	if err := errors.Join(errFrom, errTo); err != nil {
		return nil, err
	}
	const noon = 12 * 60 * 60
	var days []string
	for q := cal.QuarterOf(first.Unix() + noon); q <= cal.QuarterOf(last.Unix()+noon); q = q.Next() {
		sessions, err := cal.Sessions(q)
		if err != nil {
			return nil, fmt.Errorf("screen from %s to %s: %w; or narrow the period with from and to", from, to, err)
		}
		for _, s := range sessions {
			if day := time.Unix(s.Close-1, 0).In(zone).Format(time.DateOnly); from <= day && day <= to {
				days = append(days, day)
			}
		}
	}
	if !cal.ListsHolidays(market.All) { // Then a day on which no asset trades is one.
		traded := map[string]bool{}
		for _, s := range series {
			for _, b := range s.Bars {
				traded[dateOf(b, zone)] = true
			}
		}
		earliest, latest := slices.Min(ends), slices.Max(ends)
		days = slices.DeleteFunc(days, func(day string) bool { return earliest < day && day < latest && !traded[day] })
	}
	if len(days) == 0 {
		return nil, fmt.Errorf("there is no trading day from %s to %s, and the data runs from %s to %s; correct from and to",
			from, to, slices.Min(ends), slices.Max(ends))
	}
	return days, nil
}

// dateOf returns the day of a daily bar, which is stamped either at midnight
// UTC or at some time of that day in the exchange's zone.
func dateOf(b market.Bar, zone *time.Location) string {
	if b.Time%(24*60*60) == 0 {
		zone = time.UTC
	}
	return time.Unix(b.Time, 0).In(zone).Format(time.DateOnly)
}
