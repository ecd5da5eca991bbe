package market

import (
	"cmp"
	"fmt"
	"slices"
)

// Span says which dates a study covers, and how they are cut into periods.
type Span struct {
	// Period is empty for quarters.
	Period Length `json:"period"`
	// From and To are the first and the last date, as in 2025-07-01. Either may be empty.
	From string `json:"from,omitempty"`
	To   string `json:"to,omitempty"`
}

// Validate reports the first setting that is wrong.
func (s Span) Validate() error {
	if s.Period != "" && !slices.Contains(lengths, s.Period) {
		return fmt.Errorf("period is %q; write month, quarter, half, year or all", s.Period)
	}
	_, _, err := parseDates(s.From, s.To)
	return err
}

func (s Span) length() Length { return cmp.Or(s.Period, ByQuarter) }

// parseDates reads the ends of a range of dates. An empty end is open.
func parseDates(from, to string) (first, last day, err error) {
	first, last = All.days()
	ok := true
	if from != "" {
		if first, ok = parseDay(from); !ok {
			return 0, 0, fmt.Errorf("from is %q, which is no date; write it as 2025-07-01", from)
		}
	}
	if to != "" {
		if last, ok = parseDay(to); !ok {
			return 0, 0, fmt.Errorf("to is %q, which is no date; write it as 2025-12-31", to)
		}
	}
	if first > last {
		return 0, 0, fmt.Errorf("from is %s, which is after to, %s; swap them", first, last)
	}
	return first, last, nil
}

// Cut returns the bars of a series that [Partition] keeps and the span covers, by period.
func (s Span) Cut(series Series, cal *Calendar) (map[Period]Series, error) {
	if err := s.Validate(); err != nil {
		return nil, err
	}
	parts, err := Partition(series, cal)
	if err != nil {
		return nil, err
	}
	series.Bars = join(parts)
	first, last, _ := parseDates(s.From, s.To)
	periods := map[Period]Series{}
	for rest := series.within(first, last, cal); len(rest.Bars) > 0; {
		q := s.length().of(rest.dayOf(rest.Bars[0], cal))
		from, to := q.days()
		periods[q] = rest.within(from, to, cal)
		rest.Bars = rest.Bars[len(periods[q].Bars):]
	}
	return periods, nil
}
