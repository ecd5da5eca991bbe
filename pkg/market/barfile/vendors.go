package barfile

import (
	"math"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/topogrid/topogrid/pkg/market/barfile/internal/cell"
	"github.com/topogrid/topogrid/pkg/market/barfile/internal/table"
)

// A vendor is what a source's files mean but do not say.
type vendor struct {
	name string

	// Its files have all of these headings, spelt as key returns them. Or they
	// have no header, and a path that matches. A group in it holds the symbol.
	headings string
	path     *regexp.Regexp

	stamp, zone string
	scale       float64 // what prices that are written as whole numbers must be divided by
	millis      bool    // times are milliseconds since the midnight of the date in the file's name
	minusOne    bool    // a volume of -1 means none
	summed      bool    // the volume has no column, and is the sum of the two headings
	other       string  // what the files hold, if not bars
}

var vendors = []vendor{
	{name: "Databento", headings: "tsevent rtype", scale: 1e9},
	{name: "Databento", headings: "hdtsevent hdrtype", scale: 1e9},
	{name: "Interactive Brokers", headings: "barcount", minusOne: true},
	{name: "BitMEX", headings: "homenotional foreignnotional", stamp: atClose},
	{name: "baostock", headings: "code adjustflag", stamp: atClose},
	{name: "Deutsche Börse", headings: "mnemonic securitydesc startprice", zone: "UTC"},
	{name: "TradeStation", headings: "up down", stamp: atClose, summed: true},
	{name: "TradeStation", headings: "upvolume downvolume", stamp: atClose, summed: true},
	{name: "NinjaTrader", path: regexp.MustCompile(`([^/]+)\.(?:Last|Bid|Ask)\.txt`), stamp: atClose},
	{name: "LEAN", path: regexp.MustCompile(`\d{8}_[^/]+_minute_quote\.csv`), other: "quotes"},
	{name: "LEAN", path: regexp.MustCompile(`\d{8}_([^/]+)_minute_trade\.csv`), millis: true, scale: 1e4},
	{name: "LEAN", path: regexp.MustCompile(`(?:^|/)\d{8}_trade\.(?:csv|zip)`), millis: true, scale: 1e4},
	{name: "LEAN", path: regexp.MustCompile(`(?:^|/)usa/(?:hour|daily)/[^/]+\.zip/([^/]+)\.csv`), scale: 1e4},
}

// byHeadings finds the vendor of a table that has a header.
func (s *sheet) byHeadings() {
	keys := make([]string, len(s.header))
	for i, name := range s.header {
		keys[i] = key(name)
	}
	for i := range vendors {
		v := &vendors[i]
		headings := strings.Fields(v.headings)
		if len(headings) == 0 || slices.ContainsFunc(headings, func(h string) bool { return !slices.Contains(keys, h) }) {
			continue
		}
		if volume := &s.groups[0].columns[fieldVolume]; v.summed && *volume != none {
			continue // They are something else, such as an indicator's bands.
		} else if v.summed {
			*volume, s.more = slices.Index(keys, headings[0]), slices.Index(keys, headings[1])
		}
		s.vendor = v
		return
	}
}

// byFileName finds the vendor of a table that has no header. It reports whether
// that settles the layout, which the content alone could not.
func (s *sheet) byFileName(rows []table.Row) (settled bool, err error) {
	first := rows[0].Cells
	i := slices.IndexFunc(vendors, func(v vendor) bool { return v.path != nil && v.path.MatchString(s.name) })
	if i < 0 || !cell.Numeric(get(first, 1)) {
		return false, nil
	}
	v := &vendors[i]
	switch {
	case v.other != "":
		return true, &notBarsError{s.errorf("the file holds %s's %s and not bars of trades; remove it", v.name, v.other), true}
	case !v.millis:
		s.vendor = v
		return false, nil
	case len(first) != 1+numbers || stampKind(first[0]) > cell.Date || dayInName(s.name).Kind == cell.Invalid:
		return false, nil
	}
	s.vendor, s.day, s.stamp, s.groups = v, dayInName(s.name), 0, []group{{columns: [numbers]int{1, 2, 3, 4, 5}, adjusted: none}}
	return true, nil
}

// symbolIn returns the symbol that the vendor puts in a file's name, if any.
func (v *vendor) symbolIn(name string) string {
	if v.path == nil {
		return ""
	}
	return get(v.path.FindStringSubmatch(name), 1)
}

// scaleOf returns what the sampled prices must be divided by. The same vendors
// also write prices as they are, and those have fractions or few digits.
func (v *vendor) scaleOf(sample []table.Row, prices []int, mark byte) float64 {
	largest := 0.0
	for _, r := range sample {
		for _, column := range prices {
			price, _ := cell.Number(get(r.Cells, column), mark)
			if price != math.Trunc(price) {
				return 1
			}
			largest = max(largest, price)
		}
	}
	if v.scale == 0 || largest < v.scale/1000 {
		return 1
	}
	return v.scale
}

var isoDate = regexp.MustCompile(`(?:19|20)\d\d[-_.]?\d\d[-_.]?\d\d`)

// dayInName returns the one date in a file's name. Its Kind is Invalid if there is none.
func dayInName(name string) cell.Stamp {
	dates := isoDate.FindAllString(path.Base(name), 2)
	if len(dates) != 1 {
		return cell.Stamp{}
	}
	return new(cell.Parser).Stamp(strings.ReplaceAll(dates[0], "_", "-"))
}
