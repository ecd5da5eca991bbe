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
	header  []string // nil if there is none
	written []string // the header as the file has it
	stamp   int      // the stamp, or its date
	clock   int      // the time of day, if that is apart
	spare   int      // a stamp to fall back on where the first was rounded
	asset   int
	suffix  int        // the rest of the symbol, such as a share class
	more    int        // the rest of the volume, if that is in two parts
	vendor  *vendor    // never nil
	day     cell.Stamp // from the file's name, if the rows have only times of day
	groups  []group    // one, or one for each asset of a wide table
}

// A group is the columns of one bar.
type group struct {
	asset    string // if the header gives it
	columns  [numbers]int
	adjusted int // the adjusted close, if the prices are to be scaled to it
}

func newGroup(asset string) group {
	return group{asset, [numbers]int{none, none, none, none, none}, none}
}

func (g group) closeOnly() bool { return g.columns[fieldOpen] == none }

func (g group) complete() bool { return g.columns[fieldOpen] != none && g.columns[fieldClose] != none }

// A notBarsError says that a table is something else, not that it is faulty.
type notBarsError struct {
	error
	plainly bool // no setting could make bars of it
}

// findLayout reads the layout from a table's first rows, and returns those
// of them that follow the header.
func (s *sheet) findLayout(rows []table.Row) ([]table.Row, error) {
	s.layout = layout{stamp: none, clock: none, spare: none, asset: none, suffix: none, more: none, vendor: &vendor{}}
	if len(rows) == 0 {
		return nil, &notBarsError{error: s.errorf("the file is empty; export it again, or remove it")}
	}
	if known, err := s.byFileName(rows); known {
		return rows, err
	}
	start := slices.IndexFunc(rows, looksLikeBar)
	above := rows
	if start >= 0 {
		above = rows[:start]
	}
	at := s.findHeader(above)
	if at == none {
		if at = s.findClosesHeader(rows, len(above)); at != none && start < 0 {
			start = at + 1 + max(0, slices.IndexFunc(rows[at+1:], func(r table.Row) bool { return slices.ContainsFunc(r.Cells, cell.Numeric) }))
		}
	}
	if at == none && start > 0 && len(rows[start-1].Cells) >= len(rows[start].Cells) && filled(rows[start-1].Cells) >= 4 {
		at = start - 1 // A header, though in unknown words.
	}
	if start < 0 && at == none {
		return nil, &notBarsError{s.errorAt(rows[0].Line, "found no bars and no header with open and close, but %s; "+
			"remove the file, or name its columns in input.columns", quote(strings.Join(rows[0].Cells, ","))), !slices.ContainsFunc(rows, hasPrices)}
	}
	if at == len(rows)-1 {
		return nil, &notBarsError{s.errorf("the file has a header but no bars; export it again, or remove it"), true}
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
	s.readHeader(rows[at:start], sample)
	labels := slices.Concat(rows[:at], rows[at+1:start])
	slices.Reverse(labels)
	if err := s.byName(rows[at].Line, labels, sample); err != nil {
		return nil, err
	}
	// Rows between header and bars continue the header unless they hold a stamp.
	if i := slices.IndexFunc(rows[at+1:start], func(r table.Row) bool { return stampKind(get(r.Cells, s.stamp)) != cell.Invalid }); i >= 0 {
		start = at + 1 + i
	}
	return rows[start:], nil
}

// readHeader takes the names in the first of rows, amended by the rest.
func (s *sheet) readHeader(rows, sample []table.Row) {
	s.written, s.header = rows[0].Cells, slices.Clone(rows[0].Cells)
	for _, r := range rows[1:] {
		// Under several header rows, pandas names the stamps on a row of their own.
		i := slices.IndexFunc(r.Cells, func(c string) bool { return c != "" })
		if filled(r.Cells) == 1 && i < len(s.header) && len(r.Cells) > 1 && namesTime(r.Cells[i]) && columnKind(sample, i) != cell.Invalid &&
			!namesTime(s.header[i]) {
			s.header[i] = r.Cells[i]
		}
	}
	// R gives its row names no heading.
	n := len(s.header)
	if !slices.ContainsFunc(sample, func(r table.Row) bool { return len(r.Cells) != n+1 || r.Cells[n] == "" }) && !s.timeLinesUp(sample) {
		s.header = slices.Insert(s.header, 0, "")
	}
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

// hasPrices reports whether a row has as many numbers as a bar has prices.
func hasPrices(r table.Row) bool {
	return len(slices.DeleteFunc(slices.Clone(r.Cells), func(c string) bool { return !cell.Numeric(c) })) >= 4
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

// findClosesHeader looks among the first n rows for the header of a table with
// one price to a bar. It names the close, or else the assets.
func (s *sheet) findClosesHeader(rows []table.Row, n int) int {
	for i, r := range slices.Backward(rows[:min(n, len(rows)-1)]) {
		if slices.ContainsFunc(r.Cells, func(c string) bool { return stampKind(c) > cell.Rounded }) {
			continue
		}
		named := len(columnsByField(r.Cells)[fieldClose]) > 0 || slices.ContainsFunc(r.Cells, func(c string) bool {
			return strings.Contains(key(c), "close") || declared(s.options.Columns.Close) && strings.EqualFold(c, s.options.Columns.Close)
		})
		timed := slices.ContainsFunc(r.Cells, namesTime) || columnKind(rows[i+1:], 0) != cell.Invalid
		if len(r.Cells) > 1 && timed && (named || closesByAsset(r.Cells, rows[i+1:]) != nil) {
			return i
		}
	}
	return none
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
		} else {
			for _, pattern := range compoundNames {
				if f, _, ok := splitName(pattern, c); ok {
					named[f] = true
				}
			}
		}
	}
	return len(slices.DeleteFunc(named[:], func(b bool) bool { return !b }))
}

func (c Columns) numbers() [numbers]string {
	return [...]string{c.Open, c.High, c.Low, c.Close, c.Volume}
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
		if *m.column = slices.Index(s.header, m.name); *m.column == none {
			*m.column = slices.IndexFunc(s.header, func(name string) bool { return strings.EqualFold(name, m.name) })
		}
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
	if declared(c.Volume) {
		s.more = none
	}
	if s.stamp != none && s.clock == none && columnKind(sample, s.stamp) == cell.Invalid && isClock(sample, s.stamp) {
		s.day = dayInName(s.name)
	}
	var lacking []string
	g := s.groups[0]
	if s.stamp == none {
		lacking = append(lacking, "time")
	}
	if g.columns[fieldClose] == none {
		if g.closeOnly() {
			lacking = append(lacking, "open")
		}
		lacking = append(lacking, "close")
	}
	if len(lacking) > 0 {
		return &notBarsError{error: s.errorAt(line, "found no %s column in %s; a bar needs a time and a close, and should have an open, "+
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
	if l.more != none {
		c.Volume += "+" + l.columnName(l.more)
	}
	if l.suffix != none {
		c.Asset += "." + l.columnName(l.suffix)
	}
	if l.clock != none {
		c.Date, c.Time = c.Time, l.columnName(l.clock)
	}
	return c
}
