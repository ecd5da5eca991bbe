package barfile

import (
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/topogrid/topogrid/pkg/market/barfile/internal/cell"
	"github.com/topogrid/topogrid/pkg/market/barfile/internal/clock"
)

// settleValueTimes returns each of s.times in Unix seconds, and sets v.Dates.
func (s *valueSheet) settleValueTimes(v *Values) ([]int64, error) {
	loose := map[cell.LooseDate]int{}
	for _, t := range slices.Backward(s.times) {
		if t.Loose != (cell.LooseDate{}) {
			loose[t.Loose] = t.line
		}
	}
	if len(loose) > 0 {
		order, basis, err := s.dateOrder(loose)
		if err != nil {
			return nil, errors.New(strings.ReplaceAll(err.Error(), "input.", "the signal's "))
		} else if basis == Inferred {
			s.warn("dates could be read in several orders; read as %s, which makes the days consecutive (date_order overrides)", order)
		}
		for i, t := range s.times {
			midnight, _ := t.Loose.In(order)
			s.times[i].Clock += midnight
		}
	}
	times := make([]int64, len(s.times))
	// Parquet keeps a local midnight as an instant in UTC.
	for _, local := range []bool{false, true} {
		v.Dates = true
		for i, t := range s.times {
			if times[i] = t.Clock; local && t.Kind == cell.Instant {
				times[i] -= 60 * int64(t.Offset)
				_, offset := time.Unix(times[i], 0).In(s.cal.Location()).Zone()
				times[i] += int64(offset)
			}
			v.Dates = v.Dates && times[i]%cell.Day == 0
		}
		if v.Dates {
			return times, nil
		}
	}
	zone, err := s.zoneOfValues()
	if err != nil {
		return nil, err
	}
	converter := clock.Converter{Zone: zone}
	for i, t := range s.times {
		exists := true
		if times[i] = t.Clock - 60*int64(t.Offset); t.Kind != cell.Instant {
			times[i], exists = converter.Unix(t.Clock)
		}
		if !exists {
			return nil, s.errorAt(t.line, "clocks in %s skip this time; correct the row, or the timezone", zone)
		}
	}
	return times, nil
}

// zoneOfValues returns the zone of the stamps that carry none. A wrong one could
// move values hours into the past, so it is inferred only if the sessions rule
// out both its rival and a shift of an hour.
func (s *valueSheet) zoneOfValues() (*time.Location, error) {
	zoneless := slices.DeleteFunc(slices.Clone(s.times), func(t writtenTime) bool { return t.Kind == cell.Instant })
	if zone, err := s.options.Zone(); err != nil || len(zoneless) == 0 {
		return zone, err
	} else if zone != nil {
		if zone != time.UTC { // The zone may have been meant for the bars.
			s.warn("times have no zone; read as %s, as set", zone)
		}
		return zone, nil
	} else if utcName.MatchString(s.names[s.time]) {
		return time.UTC, nil
	}
	place := func(zone *time.Location, shift int64) (times []int64, outside int) {
		converter := clock.Converter{Zone: zone}
		for _, t := range zoneless {
			unix, _ := converter.Unix(t.Clock)
			if _, open := s.cal.SessionAt(unix + shift); !open {
				outside++
			}
			times = append(times, unix)
		}
		return times, outside
	}
	zones := []*time.Location{s.cal.Location(), time.UTC}
	for i, zone := range zones {
		times, outside := place(zone, 0)
		_, early := place(zone, -3600)
		_, late := place(zone, 3600)
		rival, elsewhere := place(zones[1-i], 0)
		if s.options.Stamp == atOpen && 10*outside <= len(times) && min(early, late) > 2*outside && (elsewhere > 2*outside || slices.Equal(times, rival)) {
			s.warn("times have no zone; read as %s, which fits the sessions (timezone overrides)", zone)
			return zone, nil
		}
	}
	return nil, s.errorAt(zoneless[0].line, "the time has no zone; give --timezone, or the signal's timezone, as UTC, %s or the like", example(s.cal))
}
