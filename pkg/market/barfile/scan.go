package barfile

import (
	"errors"
	"io"
	"slices"
	"strings"
	"unicode"

	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/barfile/internal/cell"
	"github.com/topogrid/topogrid/pkg/market/barfile/internal/table"
)

// A sheet is one table on its way to being bars.
type sheet struct {
	place
	layout
	table   *table.Table
	options Options
	cal     *market.Calendar

	size       int64 // of the file, if known
	rowsBefore int   // in the file's earlier tables
	expected   int   // rows, at a guess
	sampled    int
	width      int // fields that a whole row has
	mark       byte
	hasVolume  bool
	stamps     [2]cell.Parser // for the stamp and the spare

	tracks   []*track
	bySymbol map[string]*track // as written, and as cleaned

	zoneDoubted bool // a warning says so already

	detected Detected
	flaws    tally
	warnings []string
}

// A track is one asset's rows. Until the sheet is finished, a bar's time is the
// clock of its stamp.
type track struct {
	asset string // empty if the table names none
	bars  []market.Bar
	notes []note // one for each bar
}

// A note is what else must be known of a row until its time is settled.
type note struct {
	line   int32
	loose  cell.LooseDate
	offset int16
	kind   cell.Kind
}

// The layout is read from this many rows, or fewer if they are very wide.
const (
	sampleRows  = 120
	sampleCells = 100_000
)

// scan reads all the rows.
func (s *sheet) scan() error {
	var sample []table.Row
	for cells := 0; len(sample) < sampleRows && (cells < sampleCells || len(sample) < 8); {
		r, err := s.table.Next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return s.located(err)
		}
		sample, cells = append(sample, table.Row{Line: r.Line, Cells: slices.Clone(r.Cells)}), cells+len(r.Cells)
	}
	s.sampled = len(sample)
	sample, err := s.findLayout(sample)
	if err != nil {
		return err
	}
	if err := s.prepare(sample); err != nil {
		return err
	}
	s.expected = expectedRows(s.size, sample)
	for n := s.rowsBefore; n < maxRows; n += len(s.groups) {
		var r table.Row
		if len(sample) > 0 {
			r, sample = sample[0], sample[1:]
		} else if r, err = s.table.Next(); errors.Is(err, io.EOF) {
			return s.scanned()
		} else if err != nil {
			return s.located(err)
		}
		if err := s.take(r); err != nil {
			return err
		}
		if c := s.flaws[notABar]; c.rows > maxStrayRows {
			return s.errorAt(c.first, "over a million rows hold no bar, of which this is the first; remove them")
		}
	}
	return s.errorf("the file is over the limit of %d million rows; split it by asset or by year", maxRows/1_000_000)
}

// expectedRows guesses from a file's size how many rows to make room for.
func expectedRows(size int64, sample []table.Row) int {
	const most = 4 << 20
	bytes := 1
	for _, r := range sample {
		for _, c := range r.Cells {
			bytes += len(c) + 1
		}
	}
	return int(min(1.1*float64(size)*float64(len(sample))/float64(bytes), most))
}

func (s *sheet) located(err error) error {
	if e, ok := errors.AsType[*table.LineError](err); ok {
		return s.errorAt(e.Line, "%s", e.Text)
	}
	return s.errorf("%v", err)
}

// prepare settles how cells are spelled, and opens the tracks that the header names.
func (s *sheet) prepare(sample []table.Row) error {
	columns := s.groups[0].columns
	var doubt string
	if s.mark, doubt = s.markOf(sample, columns[:]); doubt != "" {
		return s.errorf("the comma in prices such as %s could mark decimals or thousands; set input.decimal to comma or point", quote(doubt))
	}
	s.detected = Detected{Format: s.table.Format, Columns: s.describe(), ColumnsFrom: Stated, Decimal: "point"}
	if declared(s.options.Columns.Open) && declared(s.options.Columns.Close) {
		s.detected.ColumnsFrom = Declared
	} else if s.header == nil {
		s.detected.ColumnsFrom = Assumed
	}
	if s.mark == cell.Comma {
		s.detected.Decimal = "comma"
	}
	s.hasVolume = slices.ContainsFunc(sample, func(r table.Row) bool { return !cell.Null(get(r.Cells, columns[fieldVolume])) })
	widths := make([]int, len(sample))
	for i, r := range sample {
		widths[i] = len(r.Cells)
	}
	slices.Sort(widths)
	if s.width = widths[len(widths)/2]; s.header != nil {
		s.width = len(s.header)
	}
	s.stamps[0].Epoch1904, s.stamps[1].Epoch1904 = s.table.Epoch1904, s.table.Epoch1904
	s.bySymbol = map[string]*track{}
	if s.asset != none {
		return nil
	}
	for _, g := range s.groups {
		if g.asset == "" {
			s.tracks = append(s.tracks, &track{})
			continue
		}
		before := len(s.tracks)
		if _, err := s.trackOf(g.asset, sample[0].Line); err != nil {
			return err
		} else if len(s.tracks) == before {
			return s.errorf("the header gives two sets of prices for %s; remove one", quote(g.asset))
		}
	}
	return nil
}

func (s *sheet) scanned() error {
	s.tracks = slices.DeleteFunc(s.tracks, func(t *track) bool {
		if len(t.bars) == 0 && t.asset != "" {
			s.warn("left out %s, which has no prices", t.asset)
		}
		return len(t.bars) == 0
	})
	if len(s.tracks) == 0 {
		return &notBarsError{error: s.errorf("no row has both a time and prices (%s); check input.columns, or remove the file",
			s.flaws.describe(s.place))}
	}
	if s.table.CodePage {
		s.detected.Format += ", Windows-1252"
		for _, t := range s.tracks {
			if strings.ContainsFunc(t.asset, func(r rune) bool { return r > unicode.MaxASCII }) {
				s.warn("the file is not UTF-8, so the symbol %s was read as Windows-1252; if that is wrong, save the file as UTF-8", quote(t.asset))
				break
			}
		}
	}
	return nil
}

func (s *sheet) warn(format string, args ...any) {
	s.warnings = append(s.warnings, s.errorf(format, args...).Error())
}
