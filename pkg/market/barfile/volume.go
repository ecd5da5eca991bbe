package barfile

import (
	"cmp"
	"math"
	"regexp"
	"slices"

	"github.com/topogrid/topogrid/pkg/market/barfile/internal/cell"
	"github.com/topogrid/topogrid/pkg/market/barfile/internal/table"
)

var (
	// someVolume matches a key such as that of Volume BTC.
	someVolume = regexp.MustCompile(`^volume`)
	// otherUnit matches a heading that gives money or multiples.
	otherUnit = regexp.MustCompile(`(?i)usd|[$€£¥]|dollar|000|thousand|million|\bmn\b|\([km]\)`)
)

// preferUnits moves the volume to another column if it is that one times the
// price. Vendors give both under any names: "volume" is money for some.
func (s *sheet) preferUnits(sample []table.Row) {
	g := &s.groups[0]
	volume := g.columns[fieldVolume]
	if len(s.groups) > 1 || volume == none || declared(s.options.Columns.Volume) || s.vendor.name != "" {
		return
	}
	// times reports whether one column is another times a price of the bar that is
	// not near 1. A count of trades may come close to that, so only volumes get slack.
	times := func(money, units int) bool {
		fit, slack := 0, 1.001
		if someVolume.MatchString(key(get(s.header, units))) {
			slack = 1.05
		}
		for _, r := range sample {
			number := func(column int) float64 { v, _ := cell.Quantity(get(r.Cells, column), s.mark); return v }
			last, price := number(g.columns[fieldClose]), number(money)/number(units)
			low, high := cmp.Or(number(g.columns[fieldLow]), last), cmp.Or(number(g.columns[fieldHigh]), last)
			if math.Abs(last-1) > 0.2 && price*slack >= low && price <= high*slack {
				fit++
			}
		}
		return 2*fit > len(sample)
	}
	for other := range len(sample[0].Cells) {
		switch {
		case other == s.stamp || other == s.clock || other == s.asset || slices.Contains(g.columns[:], other):
		case times(other, volume):
			return
		case times(volume, other):
			if g.columns[fieldVolume] = other; !someVolume.MatchString(key(get(s.header, other))) {
				s.warn("the column %s is the column %s times the price, so that one is read as the volume (input.columns.volume overrides)",
					quote(s.columnName(volume)), quote(s.columnName(other)))
			}
			return
		}
	}
	volumes := slices.DeleteFunc(slices.Clone(s.header), func(name string) bool { return !someVolume.MatchString(key(name)) })
	if heading := get(s.header, volume); len(volumes) < 2 && g.asset == "" && otherUnit.MatchString(heading) {
		s.warn("the volume is headed %s, so it may not be the units traded, but is read as it stands; "+
			"convert it if other files have units, or name it in input.columns.volume to accept it", quote(heading))
	}
}
