package market

import (
	"fmt"
	"slices"
	"sort"
	"time"
)

const hour = 60 * 60

// shifted returns the day with its close an hour later.
func (d tradingDay) shifted() tradingDay {
	d.Close += hour
	d.stretches = slices.Clone(d.stretches)
	d.stretches[len(d.stretches)-1].Close = d.Close
	return d
}

// onClock returns the day with each stretch split where the clock next shows a
// multiple of tf, so that bars are counted from there after a short first one.
func (d tradingDay) onClock(tf Timeframe, zone *time.Location) tradingDay {
	var split []Session
	for _, s := range d.stretches {
		_, offset := time.Unix(s.Open, 0).In(zone).Zone()
		if past := (s.Open + int64(offset)) % tf.seconds(); past > 0 && s.Open-past+tf.seconds() < s.Close {
			split = append(split, Session{s.Open, s.Open - past + tf.seconds()})
			s.Open += tf.seconds() - past
		}
		split = append(split, s)
	}
	d.stretches = split
	return d
}

// followsClock reports whether the bars of s run as Interactive Brokers' hourly
// ones do: 09:30, 10:00, 11:00. The first sessions decide.
func (s Series) followsClock(cal *Calendar) bool {
	const sample = 200
	votes := 0
	var d tradingDay
	for i := 1; i < min(len(s.Bars), sample) && s.Interval < Daily; i++ {
		if t := s.Bars[i-1].Time; d.Open < t && t < d.Close {
			continue
		}
		var ok bool
		if d, ok = cal.dayAt(s.Bars[i-1].Time); ok && d.Open == s.Bars[i-1].Time {
			if split := d.onClock(s.Interval, cal.zone).stretches; split[0].Close < d.stretches[0].Close && split[0].Close == s.Bars[i].Time {
				votes++
			} else {
				votes--
			}
		}
	}
	return votes > 0
}

// held reports for each day whether it was a session, given how many assets
// traded on each. A weekday needs one asset. An odd day needs most of those
// that trade on the days around it.
func held(days []tradingDay, assets []int) []bool {
	open := make([]bool, len(days))
	for k, d := range days {
		open[k] = assets[k] > 0 && (!d.odd || 2*assets[k] > slices.Max(assets[max(k-3, 0):min(k+4, len(days))]))
	}
	return open
}

// traffic is what the bars show of one day.
type traffic struct {
	start, end int64 // of the earliest bar and the latest
	late       int   // assets that trade over half an hour past the close
}

// watch measures the trading on each day.
func watch(series []Series, days []tradingDay) (assets []int, seen []traffic) {
	assets, seen = make([]int, len(days)), make([]traffic, len(days))
	for _, s := range series {
		rest := s.Bars
		for k := 0; k < len(days) && len(rest) > 0; k++ {
			d, n := &days[k], len(rest)
			var start, last, end int64 // of the day's first bar and its last
			if s.Interval == Daily {
				if n, start, last, end = 1, d.Open, d.Open, d.Close; utcDay(rest[0].Time) != d.day {
					continue
				}
			} else {
				if k+1 < len(days) {
					n = countBefore(rest, days[k+1].Open)
				}
				if n == 0 {
					continue
				}
				start, last, end = rest[0].Time, rest[n-1].Time, rest[n-1].Time+s.Interval.seconds()
			}
			t := &seen[k]
			if assets[k]++; assets[k] == 1 {
				t.start, t.end = start, end
			}
			t.start, t.end, rest = min(t.start, start), max(t.end, end), rest[n:]
			if last >= d.Close && end > d.Close+hour/2 {
				t.late++
			}
		}
	}
	return assets, seen
}

// countBefore counts the bars that open before a time.
func countBefore(bars []Bar, t int64) int {
	return sort.Search(len(bars), func(i int) bool { return bars[i].Time >= t })
}

// layOut puts the series on their common grid, and notes in the report where
// that departs from the calendar. A missing bar has a close of 0.
func layOut(series []Series, cal *Calendar, report *ImputeReport) (*Panel, error) {
	panel, err := emptyPanel(series, cal)
	if err != nil {
		return nil, err
	}
	first, last := series[0].lastDay(cal), series[0].lastDay(cal)
	for _, s := range series {
		first, last = min(first, s.dayOf(s.Bars[0], cal)), max(last, s.lastDay(cal))
	}
	onClock := panel.Interval != Daily && series[0].followsClock(cal)
	for _, s := range series {
		if panel.Interval != Daily && s.followsClock(cal) != onClock {
			return nil, fmt.Errorf("the bars of %s and %s cover different times, since one counts them from the open and the other "+
				"by the clock; take both from one vendor, or supply finer bars", series[0].Asset, s.Asset)
		}
	}
	if onClock {
		report.Warnings = append(report.Warnings, report.Quarter.String()+": the bars follow the clock, so a session's first bar is short")
	}
	days := cal.between(first, last)
	assets, seen := watch(series, days)
	var dates []int64 // the midnights of the sessions
	for k, open := range held(days, assets) {
		d := days[k]
		if !open {
			if !d.odd {
				report.Skipped = append(report.Skipped, d.day.String())
			}
			continue
		}
		report.Sessions, dates = report.Sessions+1, append(dates, d.day.unix())
		if cal.shifts && seen[k].start >= d.Open+hour/2 && 2*seen[k].late > assets[k] {
			d = d.shifted()
		}
		if onClock {
			d = d.onClock(panel.Interval, cal.zone)
		}
		traded := d.Session
		if !cal.complete && panel.Interval != Daily {
			traded = Session{seen[k].start, seen[k].end}
		}
		if got := panel.addSession(d, traded); got != days[k].Session || d.odd {
			clock := func(t int64) string { return time.Unix(t, 0).In(cal.zone).Format("15:04") }
			report.Irregular = append(report.Irregular, fmt.Sprintf("%s %s–%s", d.day, clock(got.Open), clock(got.Close)))
		}
	}

	panel.allocate()
	for i, s := range series {
		starts, ends := panel.Times, panel.Ends
		if s.Interval == Daily {
			starts, ends = dates, dates
		}
		if !panel.place(i, s.Bars, starts, ends) {
			return nil, noBar(s.Asset, report.Quarter)
		}
	}
	return panel, nil
}

// place gives asset i the bars that open at one of starts, or after it and before
// the same one of ends. It reports whether there were any.
func (p *Panel) place(i int, bars []Bar, starts, ends []int64) (kept bool) {
	r, t := p.row(i), 0
	for k := range bars {
		b := &bars[k]
		for t < len(starts) && starts[t] < b.Time && ends[t] <= b.Time {
			t++
		}
		if t < len(starts) && starts[t] <= b.Time {
			r.absorb(t, b.Open, b.High, b.Low, b.Close, b.Volume)
			kept = true
		}
	}
	return kept
}

// emptyPanel names the assets, and finds the shortest interval that is a multiple of each one's.
func emptyPanel(series []Series, cal *Calendar) (*Panel, error) {
	panel, given := &Panel{Interval: 1}, map[string]bool{}
	for _, s := range series {
		if given[s.Asset] {
			return nil, fmt.Errorf("%s is given twice; merge its bars into one series", s.Asset)
		}
		given[s.Asset], panel.Assets = true, append(panel.Assets, s.Asset)
		common := panel.Interval
		for common%s.Interval != 0 {
			common += panel.Interval
		}
		if s.Interval == Daily || panel.Interval == Daily {
			common = Daily
		}
		if common != s.Interval && common != panel.Interval && int(common) > cal.SessionMinutes() {
			return nil, fmt.Errorf("%s has %s bars, which share no grid within a session with the %s bars of the assets "+
				"before it; supply all assets at one interval", s.Asset, s.Interval, panel.Interval)
		}
		panel.Interval = common
	}
	return panel, nil
}

// addSession adds to the grid the bars of a day that overlap its trading, and
// returns the time that they cover.
func (p *Panel) addSession(d tradingDay, traded Session) (covered Session) {
	stretches, step := d.stretches, p.Interval.seconds()
	if p.Interval == Daily {
		stretches, step = []Session{d.Session}, d.Close-d.Open
	}
	n := len(p.Times)
	var opens int64
	for _, s := range stretches {
		for at := s.Open; at < s.Close; at += step {
			end := min(at+step, s.Close)
			if end <= traded.Open || at >= traded.Close {
				continue
			}
			if len(p.Times) == n {
				// Coarser bars are counted from here. A late start moves it by whole
				// hours only, lest a quiet first minute shift the whole day's bars.
				covered.Open, opens = at, s.Open
				if hour%step == 0 {
					opens = at - (at-s.Open)%hour
				}
			}
			p.Times, p.Ends, p.SessionOpen = append(p.Times, at), append(p.Ends, end), append(p.SessionOpen, opens)
			covered.Close = end
		}
	}
	return covered
}
