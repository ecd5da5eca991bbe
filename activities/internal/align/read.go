// Package align reads a signal's file, and lays its values on a panel's bars so
// that none is used before it was known.
//
// One rule serves every timeframe: a value holds from the first close at or
// after the moment when it became known, until the next value or its longest age.
package align

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/barfile"
	"github.com/topogrid/topogrid/pkg/signal"
)

// A Reading says what the times in a file mean.
type Reading struct {
	// Known is set if a time is the moment when its value became known. If not,
	// it names a bar of Timeframe by its open, and the value is known at its close.
	Known     bool             `json:"known,omitempty"`
	Timeframe market.Timeframe `json:"timeframe,omitempty"`
	MaxAge    signal.Age       `json:"max_age,omitempty"`
	// Dates is set if the times are dates, each at midnight UTC.
	Dates bool `json:"dates,omitempty"`
	// Zone is the signal's own timezone, if it has one. A known date must have
	// ended there, as well as on the market's clock.
	Zone string `json:"zone,omitempty"`
}

// zone returns Zone, or nil if there is none.
func (r Reading) zone() *time.Location {
	zone, _ := barfile.Options{Timezone: r.Zone}.Zone() // The study's check refuses a bad one.
	return zone
}

func (r Reading) String() string {
	var text string
	switch {
	case r.Known && r.Dates && r.zone() != nil:
		text = fmt.Sprintf("each value is known when its date has ended in %s and on the market, and used from the next close", r.Zone)
	case r.Known && r.Dates:
		text = "each value is known when its date ends, and used from the next close"
	case r.Known:
		text = "each value is known at its time, and used from the first close at or after it"
	case r.Timeframe == market.Daily:
		text = "each time names a session, and its value is known at that session's close"
	default:
		text = fmt.Sprintf("each time names a %s bar by its open, and its value is known at that bar's close", r.Timeframe)
	}
	return fmt.Sprintf("%s; it holds for up to %s", text, r.age())
}

func (r Reading) age() signal.Age {
	if r.Known || r.Timeframe == market.Daily {
		return cmp.Or(r.MaxAge, "1d")
	}
	return cmp.Or(r.MaxAge, signal.Age(r.Timeframe.String()))
}

// A File is a signal's values with the meaning of their times.
type File struct {
	Reading Reading
	Rows    Rows
	Notes   []string
}

// Read reads a file. If declared leaves the timeframe open, it is daily for
// dates, and else usual, or if that is 0 the spacing of the times.
func Read(name string, r io.Reader, o barfile.Options, declared Reading, usual market.Timeframe, cal *market.Calendar) (*File, error) {
	if !declared.Known {
		o.Stamp = "open"
	}
	v, err := barfile.ReadValues(name, r, o, cal)
	if err != nil {
		return nil, err
	}
	f := &File{declared, v.Assets, v.Notes}
	tf := &f.Reading.Timeframe
	switch f.Reading.Dates = v.Dates; {
	case declared.Known:
	case v.Dates && *tf != 0 && *tf != market.Daily:
		return nil, fmt.Errorf("%s holds dates, which name no %s bars; remove the signal's timeframe, or add the times of day", name, *tf)
	case v.Dates:
		*tf = market.Daily
	case usual != 0 || len(f.Rows) == 0:
		*tf = cmp.Or(*tf, usual)
	default:
		err = f.inspectTimes(name, cal)
	}
	return f, err
}

// inspectTimes checks that the times can be those of bars, and finds how long
// those are. Taking them for shorter ones would use each value too early, so the
// commonest spacing decides, which a stray row does not change.
func (f *File) inspectTimes(name string, cal *market.Calendar) error {
	const remedy = "check the timezone, or if each time is when its value became known, as a bar's close is, set stamp: known"
	distinct := map[int64]bool{}
	for _, values := range f.Rows {
		for _, v := range values {
			distinct[v.Time] = true
		}
	}
	var outside []int64
	var before int64
	var narrowest []int64 // spacing, in each session
	spacings, within, sessions := map[int64]int{}, 0, 0
	for _, at := range slices.Sorted(maps.Keys(distinct)) {
		session, open := cal.SessionAt(at)
		switch {
		case !open:
			outside = append(outside, at)
			continue
		case sessions > 0 && before >= session.Open:
			spacings[at-before]++
			within++
			narrowest[sessions-1] = min(narrowest[sessions-1], at-before)
		default:
			sessions++
			narrowest = append(narrowest, math.MaxInt64)
		}
		before = at
	}
	if sessions == 0 {
		return fmt.Errorf("%s: no time lies in a session, so none names a bar; %s", name, remedy)
	} else if len(outside) > 0 {
		f.Notes = append(f.Notes, fmt.Sprintf("%s: %d of %d times lie outside the sessions, the first at %s, and name no bar; unless they are extended hours, %s",
			name, len(outside), len(distinct), clock(outside[0]), remedy))
	}
	if f.Reading.Timeframe != 0 {
		return nil
	}
	if f.Reading.Timeframe = market.Daily; 2*within < sessions {
		return nil
	}
	commonest := slices.MaxFunc(slices.Collect(maps.Keys(spacings)), func(a, b int64) int {
		return cmp.Or(cmp.Compare(spacings[a], spacings[b]), cmp.Compare(a, b))
	})
	if commonest%60 != 0 || 2*spacings[commonest] < within {
		return fmt.Errorf("%s: the times are not evenly spaced, so the length of their bars is unknown; "+
			"set the signal's timeframe, such as 5m, or if they are events, stamp: known", name)
	}
	f.Reading.Timeframe = market.Timeframe(commonest / 60)
	if wider := slices.DeleteFunc(narrowest, func(gap int64) bool { return gap <= commonest }); len(wider) > 1 {
		f.Notes = append(f.Notes, fmt.Sprintf("%s: read as %s bars, but in %d of %d sessions no two times are that close; "+
			"if those name longer bars, their values are used too early, so set the signal's timeframe to the longest",
			name, f.Reading.Timeframe, len(wider), sessions))
	}
	return nil
}

func clock(unix int64) string { return time.Unix(unix, 0).UTC().Format(time.RFC3339) }
