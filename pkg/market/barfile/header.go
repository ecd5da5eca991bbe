package barfile

import (
	"cmp"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/topogrid/topogrid/pkg/market/barfile/internal/cell"
	"github.com/topogrid/topogrid/pkg/market/barfile/internal/table"
)

// byName lays out a table from its header. Labels are the other rows above the
// bars, the lowest first.
func (s *sheet) byName(line int, labels, sample []table.Row) error {
	if s.groups = closesByAsset(s.header, sample); s.groups != nil && !declared(s.options.Columns.Close) {
		s.stamp = 0
		return s.complete(line, sample)
	}
	named := columnsByField(s.header)
	g := newGroup(labelledAsset(labels))
	for f := range g.columns {
		if len(named[f]) > 0 {
			g.columns[f] = named[f][0]
		}
	}
	if g.columns[fieldVolume] == none {
		g.columns[fieldVolume] = s.headed(someVolume)
	}
	// Brokers leave the volume at 0 beside a count of ticks.
	if ticks := slices.IndexFunc(s.header, func(name string) bool { return strings.HasPrefix(key(name), "tickvol") }); ticks != none &&
		most(sample, g.columns[fieldVolume], func(c string) bool { return c == "0" }) {
		g.columns[fieldVolume] = ticks
	}
	s.groups = []group{g}
	s.byHeadings()
	switch closes := named[fieldClose]; {
	case declared(s.options.Columns.Close):
	case len(closes) > 1:
		if s.groups = groupsByRow(named[:numbers], labels); s.groups == nil {
			return s.errorAt(line, "%d columns are headed %s, and no row gives their assets; "+
				"pick the columns by number in input.columns", len(closes), quote(s.header[closes[0]]))
		}
	case !g.complete():
		if err := s.byCompoundName(line); err != nil {
			return err
		}
		if g := &s.groups[0]; g.closeOnly() && g.columns[fieldClose] == none {
			g.columns[fieldClose] = s.headed(adjusted)
		}
	}
	if columns := named[fieldAsset]; len(columns) > 0 && len(s.groups) == 1 &&
		slices.ContainsFunc(sample, func(r table.Row) bool { return get(r.Cells, columns[0]) != "" }) {
		s.asset, s.suffix = columns[0], s.headed(symbolTail)
		s.identified = !declared(s.options.Columns.Asset) && slices.Contains(strings.Fields(identifiers), key(s.header[s.asset]))
	}
	s.findStamps(sample)
	return s.complete(line, sample)
}

// headed returns the first column whose name matches, or none.
func (s *sheet) headed(pattern *regexp.Regexp) int {
	return slices.IndexFunc(s.header, func(name string) bool { return pattern.MatchString(key(name)) })
}

// findAdjusted gives each group its adjusted close, if the table has one for each.
// A wide table has them in the order of the closes.
func (s *sheet) findAdjusted(sample []table.Row) {
	var columns []int
	for i, name := range s.header {
		if adjusted.MatchString(key(name)) && !slices.ContainsFunc(s.groups, func(g group) bool { return g.columns[fieldClose] == i }) {
			columns = append(columns, i)
		}
	}
	if len(columns) != len(s.groups) || len(columns) == 1 && !most(sample, columns[0], cell.Numeric) {
		return
	}
	order := places(s.groups)
	slices.SortFunc(order, func(i, j int) int { return s.groups[i].columns[fieldClose] - s.groups[j].columns[fieldClose] })
	for k, i := range order {
		s.groups[i].adjusted = columns[k]
	}
}

// closesByAsset returns the groups of a table that has times and then a column
// of prices under each symbol, or nil if it is anything else.
func closesByAsset(header []string, rows []table.Row) []group {
	if len(header) < 3 || columnKind(rows, 0) == cell.Invalid {
		return nil
	}
	// C, O, V and LOW are tickers too, but among others.
	var prices, known int
	for _, name := range header[1:] {
		m, ok := meaningOf(name)
		if !ticker.MatchString(name) || strings.Contains(name, "CLOSE") || ok && m.field == fieldClose && len(name) > 1 {
			return nil
		} else if ok {
			if known++; m.field < fieldVolume {
				prices++
			}
		}
	}
	if known == len(header)-1 || prices >= 4 && len(header) < 50 {
		return nil
	}
	var groups []group
	for i, name := range header[1:] {
		// Returns, signals and volumes come in the same shape, but do not move as little as prices.
		var before float64
		var moves, wild int
		for _, r := range rows {
			v, ok := cell.Number(get(r.Cells, 1+i), cmp.Or(cell.Mark(get(r.Cells, 1+i)), cell.Point))
			if !ok {
				continue
			}
			if moves++; v <= 0 || before > 0 && math.Abs(math.Log(v/before)) > 0.15 {
				wild++
			}
			before = v
		}
		if 10*wild > moves {
			return nil
		}
		g := newGroup(name)
		g.columns[fieldClose] = 1 + i
		groups = append(groups, g)
	}
	return groups
}

var ticker = regexp.MustCompile(`^[\^A-Z\d][-A-Z\d./=^&: ]*( [A-Z][a-z]+)?$`)

// columnsByField returns, for each field but time, the columns that share its best name.
func columnsByField(header []string) (best [fieldTime][]int) {
	var ranks [fieldTime]int
	for i, name := range header {
		m, ok := meaningOf(name)
		switch {
		case !ok || m.field == fieldTime:
		case len(best[m.field]) == 0 || m.rank < ranks[m.field]:
			best[m.field], ranks[m.field] = []int{i}, m.rank
		case m.rank == ranks[m.field]:
			best[m.field] = append(best[m.field], i)
		}
	}
	return best
}

// byCompoundName takes the groups of a header such as AAPL_open, AAPL_close, if it is one.
func (s *sheet) byCompoundName(line int) error {
	// LOW_open could be read either way round, so the whole header decides.
	var groups []group
	for _, pattern := range compoundNames {
		var set groupSet
		for i, name := range s.header {
			if f, asset, ok := splitName(pattern, name); ok {
				set.put(asset, f, i)
			}
		}
		// A lone Prev Close is no asset's.
		if found := set.complete(); len(found) > len(groups) && (len(found) > 1 || !found[0].closeOnly()) {
			groups = found
		}
	}
	qualified := func(g group) bool { return qualifier.MatchString(g.asset) }
	switch {
	case len(groups) == 0, groups[0].closeOnly() && (!s.groups[0].closeOnly() || s.groups[0].columns[fieldClose] != none):
		return nil
	case len(groups) > 1 && slices.ContainsFunc(groups, qualified):
		return s.errorAt(line, "there are prices for both %s and %s; pick one set in input.columns", quote(groups[0].asset), quote(groups[1].asset))
	case qualified(groups[0]):
		groups[0].asset = s.groups[0].asset
	}
	if len(groups) == 1 && groups[0].columns[fieldVolume] == none {
		groups[0].columns[fieldVolume] = s.groups[0].columns[fieldVolume]
	}
	s.groups = groups
	return nil
}

// labelledAsset returns the symbol beside a cell such as Ticker, in rows that are not bars.
func labelledAsset(rows []table.Row) string {
	for _, r := range rows {
		for _, at := range [][2]int{{0, 1}, {len(r.Cells) - 1, len(r.Cells) - 2}} {
			if k := key(r.Cells[at[0]]); k == "ticker" || k == "symbol" || k == "symbols" {
				return get(r.Cells, at[1])
			}
		}
	}
	return ""
}

// groupsByRow finds the header row that gives each repeated column its asset.
func groupsByRow(fields [][]int, labels []table.Row) []group {
	for _, r := range labels {
		var set groupSet
		for f, columns := range fields {
			for _, c := range columns {
				// A merged cell holds its text in its first column.
				at := min(c, len(r.Cells)-1)
				for at > 1 && r.Cells[at] == "" {
					at--
				}
				set.put(r.Cells[at], field(f), c)
			}
		}
		if groups := set.complete(); len(groups) == len(fields[fieldClose]) && groups[0].asset != "" {
			return groups
		}
	}
	return nil
}

type groupSet struct {
	groups []group
	index  map[string]int
}

func (s *groupSet) put(asset string, f field, column int) {
	if _, ok := s.index[asset]; !ok {
		if s.index == nil {
			s.index = map[string]int{}
		}
		s.index[asset] = len(s.groups)
		s.groups = append(s.groups, newGroup(asset))
	}
	s.groups[s.index[asset]].columns[f] = column
}

// complete returns the groups that have an open and a close or, failing any, those that have a close.
func (s *groupSet) complete() []group {
	opens := slices.ContainsFunc(s.groups, group.complete)
	return slices.DeleteFunc(s.groups, func(g group) bool { return g.columns[fieldClose] == none || opens && g.closeOnly() })
}
