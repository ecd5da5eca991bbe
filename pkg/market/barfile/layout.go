package barfile

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/topogrid/topogrid/pkg/market/barfile/internal/cell"
	"github.com/topogrid/topogrid/pkg/market/barfile/internal/table"
)

// none stands for a column that a table does not have.
const none = -1

// A layout says which column of a table holds what.
type layout struct {
	header []string // nil if there is none
	stamp  int      // the stamp, or its date
	clock  int      // the time of day, if that is apart
	spare  int      // a stamp to fall back on where the first was rounded
	asset  int
	groups []group // one, or one for each asset of a wide table
}

// A group is the columns of one bar.
type group struct {
	asset   string // if the header gives it
	columns [numbers]int
}

func newGroup(asset string) group { return group{asset, [numbers]int{none, none, none, none, none}} }

func (g group) complete() bool { return g.columns[fieldOpen] != none && g.columns[fieldClose] != none }

// A notBarsError says that a table is something else, not that it is faulty.
type notBarsError struct{ error }

// findLayout reads the layout from a table's first rows, and returns those
// of them that follow the header.
func (s *sheet) findLayout(rows []table.Row) ([]table.Row, error) {
	s.layout = layout{stamp: none, clock: none, spare: none, asset: none}
	if len(rows) == 0 {
		return nil, &notBarsError{s.errorf("the file is empty; export it again, or remove it")}
	}
	start := slices.IndexFunc(rows, looksLikeBar)
	above := rows
	if start >= 0 {
		above = rows[:start]
	}
	at := s.findHeader(above)
	if at == none && start > 0 && len(rows[start-1].Cells) >= len(rows[start].Cells) && filled(rows[start-1].Cells) >= 4 {
		at = start - 1 // A header, though in unknown words.
	}
	if start < 0 && at == none {
		return nil, &notBarsError{s.errorAt(rows[0].Line, "found no bars and no header with open and close, but %s; "+
			"remove the file, or name its columns in input.columns", quote(strings.Join(rows[0].Cells, ",")))}
	}
	if at == len(rows)-1 {
		return nil, &notBarsError{s.errorf("the file has a header but no bars; export it again, or remove it")}
	}
	if start < 0 {
		start = at + 1
	}
	sample := slices.DeleteFunc(slices.Clone(rows[start:]), func(r table.Row) bool { return !looksLikeBar(r) })
	if len(sample) == 0 {
		sample = rows[start:]
	}
	if at == none {
		return rows[start:], s.byPosition(sample)
	}
	s.header = rows[at].Cells
	if len(sample[0].Cells) == len(s.header)+1 && sample[0].Cells[len(s.header)] != "" && !s.table.Records &&
		!slices.ContainsFunc(sample, func(r table.Row) bool { return len(r.Cells) != len(s.header)+1 }) && !s.timeLinesUp(sample) {
		s.header = append([]string{""}, s.header...) // R gives its row names no heading.
	}
	labels := slices.Concat(rows[at+1:start], rows[max(at-1, 0):at])
	if err := s.byName(rows[at].Line, labels, sample); err != nil {
		return nil, err
	}
	// Rows between header and bars continue the header unless they hold a stamp.
	if i := slices.IndexFunc(rows[at+1:start], func(r table.Row) bool { return stampKind(get(r.Cells, s.stamp)) != cell.Invalid }); i >= 0 {
		start = at + 1 + i
	}
	return rows[start:], nil
}

// looksLikeBar reports whether a row has a stamp and two numbers besides.
func looksLikeBar(r table.Row) bool {
	stamp := slices.IndexFunc(r.Cells, func(c string) bool { return stampKind(c) != cell.Invalid })
	n := 0
	for i, c := range r.Cells {
		if i != stamp && cell.Numeric(c) {
			n++
		}
	}
	return stamp >= 0 && n >= 2
}

func stampKind(s string) cell.Kind { return new(cell.Parser).Stamp(s).Kind }

func filled(cells []string) int {
	n := 0
	for _, c := range cells {
		if c != "" {
			n++
		}
	}
	return n
}

func get(cells []string, i int) string {
	if i < 0 || i >= len(cells) {
		return ""
	}
	return cells[i]
}

// findHeader returns the row that names most fields, if it names two prices.
func (s *sheet) findHeader(rows []table.Row) int {
	at, most := none, 1
	for i, r := range rows {
		if n := s.pricesNamed(r.Cells); n > most {
			at, most = i, n
		}
	}
	return at
}

func (s *sheet) pricesNamed(cells []string) int {
	var named [numbers]bool
	mapped := s.options.Columns.numbers()
	for _, c := range cells {
		if c == "" || cell.Numeric(c) {
			continue
		}
		if f := slices.IndexFunc(mapped[:], func(name string) bool { return strings.EqualFold(name, c) }); f >= 0 {
			named[f] = true
		} else if m, ok := meaningOf(c); ok && m.field <= fieldVolume {
			named[m.field] = true
		} else if f, _, ok := splitName(c); ok {
			named[f] = true
		}
	}
	return len(slices.DeleteFunc(named[:], func(b bool) bool { return !b }))
}

func (c Columns) numbers() [numbers]string {
	return [...]string{c.Open, c.High, c.Low, c.Close, c.Volume}
}

// byName lays out a table from its header. Labels are the rows beside the header.
func (s *sheet) byName(line int, labels, sample []table.Row) error {
	var best [fieldTime][]int // the columns that share each field's best name
	var ranks [fieldTime]int
	for i, name := range s.header {
		m, ok := meaningOf(name)
		if !ok || m.field == fieldTime || m.field == fieldClose && key(name) == "price" && i == 0 {
			continue // pandas heads the stamps "Price" when the header has several rows.
		}
		if len(best[m.field]) == 0 || m.rank < ranks[m.field] {
			best[m.field], ranks[m.field] = []int{i}, m.rank
		} else if m.rank == ranks[m.field] {
			best[m.field] = append(best[m.field], i)
		}
	}
	if columns := best[fieldAsset]; len(columns) > 0 && columnKind(sample, columns[0]) < cell.Wall &&
		slices.ContainsFunc(sample, func(r table.Row) bool { return get(r.Cells, columns[0]) != "" }) {
		s.asset = columns[0]
	}
	g := newGroup(labelledAsset(labels, best[fieldClose]))
	for f := range g.columns {
		if len(best[f]) > 0 {
			g.columns[f] = best[f][0]
		}
	}
	if g.columns[fieldVolume] == none {
		g.columns[fieldVolume] = slices.IndexFunc(s.header, func(name string) bool { return strings.HasPrefix(key(name), "volume") })
	}
	s.groups = []group{g}
	byHand := declared(s.options.Columns.Close)
	if len(best[fieldClose]) > 1 && !byHand {
		if s.groups = groupsByRow(best[:numbers], labels); s.groups == nil {
			return s.errorAt(line, "%d columns are headed %s, and no row gives their assets; "+
				"pick the columns by number in input.columns", len(best[fieldClose]), quote(s.header[g.columns[fieldClose]]))
		}
	} else if !g.complete() && !byHand {
		groups := groupsByName(s.header)
		if len(groups) > 1 && slices.ContainsFunc(groups, func(g group) bool { return qualifier.MatchString(g.asset) && g.asset != "BAR" }) {
			return s.errorAt(line, "there are prices for both %s and %s; pick one set in input.columns", groups[0].asset, groups[1].asset)
		} else if len(groups) > 0 {
			s.groups = groups
		}
		if one := &s.groups[0]; len(groups) == 1 {
			if qualifier.MatchString(one.asset) {
				one.asset = ""
			}
			if one.columns[fieldVolume] == none {
				one.columns[fieldVolume] = g.columns[fieldVolume]
			}
		}
	}
	if len(s.groups) > 1 {
		s.asset = none
	}
	s.findStamps(sample)
	return s.complete(line, sample)
}

// labelledAsset returns a one-asset table's symbol from a header row headed Ticker.
func labelledAsset(labels []table.Row, columns []int) string {
	for _, r := range labels {
		if m, ok := meaningOf(r.Cells[0]); ok && m.field == fieldAsset && len(columns) > 0 {
			return cmp.Or(get(r.Cells, columns[0]), get(r.Cells, 1))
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

func groupsByName(header []string) []group {
	var set groupSet
	for i, name := range header {
		if f, asset, ok := splitName(name); ok {
			set.put(asset, f, i)
		}
	}
	return set.complete()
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

func (s *groupSet) complete() []group {
	return slices.DeleteFunc(s.groups, func(g group) bool { return !g.complete() })
}

// complete applies the columns that the options name, and checks that none is lacking.
func (s *sheet) complete(line int, sample []table.Row) error {
	type mapping struct {
		key, name string
		column    *int
	}
	c := s.options.Columns
	mappings := []mapping{{"asset", c.Asset, &s.asset}}
	switch {
	case declared(c.Date) && declared(c.Time):
		mappings = append(mappings, mapping{"date", c.Date, &s.stamp}, mapping{"time", c.Time, &s.clock})
	case declared(c.Date):
		mappings = append(mappings, mapping{"date", c.Date, &s.stamp})
	case declared(c.Time):
		mappings = append(mappings, mapping{"time", c.Time, &s.stamp})
	}
	for f, name := range c.numbers() {
		mappings = append(mappings, mapping{fieldNames[f], name, &s.groups[0].columns[f]})
	}
	has := quote(strings.Join(s.header, ","))
	if s.header == nil {
		has = "a table with no header, whose columns go by number"
	}
	date := s.stamp
	for _, m := range mappings {
		if !declared(m.name) {
			continue
		}
		*m.column = slices.IndexFunc(s.header, func(name string) bool { return strings.EqualFold(name, m.name) })
		if n, err := strconv.Atoi(m.name); *m.column == none && err == nil && n >= 1 && n <= len(sample[0].Cells) {
			*m.column = n - 1
		}
		if *m.column == none {
			return s.errorAt(line, "input.columns.%s is %q, but there is no such column in %s; correct the setting", m.key, m.name, has)
		}
	}
	if declared(c.Time) && !declared(c.Date) {
		if s.clock, s.spare = none, none; date != none && isClock(sample, s.stamp) {
			s.stamp, s.clock = date, s.stamp
		}
	}
	var lacking []string
	for name, column := range map[string]int{"time": s.stamp, "open": s.groups[0].columns[fieldOpen], "close": s.groups[0].columns[fieldClose]} {
		if column == none {
			lacking = append(lacking, name)
		}
	}
	if slices.Sort(lacking); len(lacking) > 0 {
		return &notBarsError{s.errorAt(line, "found no %s column in %s; a bar needs a time, an open and a close, "+
			"so set input.columns.%s", strings.Join(lacking, " or "), has, strings.Join(lacking, " and input.columns."))}
	}
	return nil
}

// columnName returns a column's heading, or else its number.
func (l *layout) columnName(column int) string {
	if column == none {
		return ""
	}
	return cmp.Or(get(l.header, column), strconv.Itoa(column+1))
}

func (l *layout) describe() Columns {
	g := l.groups[0].columns
	c := Columns{
		Time: l.columnName(l.stamp), Asset: l.columnName(l.asset),
		Open: l.columnName(g[fieldOpen]), High: l.columnName(g[fieldHigh]), Low: l.columnName(g[fieldLow]),
		Close: l.columnName(g[fieldClose]), Volume: l.columnName(g[fieldVolume]),
	}
	if l.clock != none {
		c.Date, c.Time = c.Time, l.columnName(l.clock)
	}
	return c
}
