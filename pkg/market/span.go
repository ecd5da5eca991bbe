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
	var ok bool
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

// Within returns the ends of the span that cut a period short. The others are empty.
func (s Span) Within(q Period) (from, to string) {
	first, last := q.Dates()
	if s.From > first {
		from = s.From
	}
	if s.To < last {
		to = s.To
	}
	return from, to
}

// Cut returns the bars of a series that [Partition] keeps, by period of this length.
// They may share the memory of s.
func (l Length) Cut(s Series, cal *Calendar) (map[Period]Series, error) {
	span := Span{Period: l}
	if err := span.Validate(); err != nil {
		return nil, err
	}
	err := s.check(cal)
	if err == nil {
		s.Bars, err = s.inSession(cal)
	}
	if err != nil {
		return nil, err
	}
	periods := map[Period]Series{}
	for len(s.Bars) > 0 {
		q := span.length().of(s.dayOf(s.Bars[0], cal))
		first, last := q.days()
		periods[q] = s.within(first, last, cal)
		s.Bars = s.Bars[len(periods[q].Bars):]
	}
	return periods, nil
}
