package barfile

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/barfile/internal/cell"
	"github.com/topogrid/topogrid/pkg/market/barfile/internal/clock"
	"github.com/topogrid/topogrid/pkg/market/barfile/internal/table"
)

// A sheet is one table on its way to being bars. It is scanned alone, but its
// times are settled together with those of the other sheets of its layout.
type sheet struct {
	place
	layout
	src     Source
	label   string // as the table has it
	options Options
	cal     *market.Calendar

	size       int64 // of the file, if known
	rowsBefore int   // in the file's earlier tables
	expected   int   // rows, at a guess
	sampled    int
	width      int // fields that a whole row has
	mark       byte
	scale      float64 // divides the prices
	hasVolume  bool
	minusOne   bool           // a volume of -1 means none
	identified bool           // the assets' column holds identifiers
	stamps     [2]cell.Parser // for the stamp and the spare

	tracks   []*track
	bySymbol map[string]*track // as written, and as cleaned

	family     string                 // what the sheets of one layout share
	lastSecond bool                   // stamps are at a bar's last second
	dates      map[cell.LooseDate]int // those whose order is still open, with their first lines
	spacing    clock.Spacing          // of the longest track
	from, to   int64                  // the span of the clock's readings
	reading    reading

	detected Detected
	flaws    tally
	warnings []string
	err      error
}

// A track is one asset's rows. Until it is converted, a bar's time is the
// clock of its stamp.
type track struct {
	asset   string // empty if the table names none
	written string // the asset as first written
	spread  bool   // a spread, which is left out
	rows
	sheet     *sheet
	converted bool  // the times are Unix seconds already
	step      int64 // in seconds
	count     int   // of rows, wherever they are
	zoneless  int   // rows whose stamps have no zone
	utc       bool  // all stamps claim UTC
	from, to  int64
	shelved   func() (rows, error) // set if the rows are on disk
}

type rows struct {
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
func (s *sheet) scan(ctx context.Context, t *table.Table) error {
	var sample []table.Row
	for cells := 0; len(sample) < sampleRows && (cells < sampleCells || len(sample) < 8); {
		r, err := t.Next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return s.located(err)
		}
		sample, cells = append(sample, table.Row{Line: r.Line, Cells: slices.Clone(r.Cells)}), cells+len(r.Cells)
	}
	s.sampled = len(sample)
	all := sample
	sample, err := s.findLayout(sample)
	if notBars, ok := errors.AsType[*notBarsError](err); ok && t.Prose {
		notBars.plainly = true
	} else if len(all) > 10 && (err != nil || s.groups[0].closeOnly()) && ticks(all) {
		return s.errorf(ticksText)
	}
	if err != nil {
		return err
	}
	if err := s.prepare(t, sample); err != nil {
		return err
	}
	s.expected = expectedRows(s.size, sample)
	skim := s.skimmer(t)
	for n, check := s.rowsBefore, 0; n < maxRows; n += len(s.groups) {
		if n >= check {
			if check = n + 1<<12; ctx.Err() != nil {
				return ctx.Err()
			}
		}
		var r table.Row
		if len(sample) > 0 {
			r, sample = sample[0], sample[1:]
		} else if r, err = t.Next(); errors.Is(err, io.EOF) {
			return s.scanned(t)
		} else if err != nil {
			return s.located(err)
		}
		if err := s.take(r); err != nil {
			return err
		}
		if c := s.flaws[notABar]; c.rows > maxStrayRows {
			return s.errorAt(c.first, "over a million rows hold no bar, of which this is the first; remove them")
		}
		if skim != nil && len(sample) == 0 {
			before := s.detected.Rows
			t.Skim(skim)
			n += s.detected.Rows - before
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
func (s *sheet) prepare(t *table.Table, sample []table.Row) error {
	columns := s.groups[0].columns
	var doubt string
	if s.mark, doubt = s.markOf(sample, columns[:]); doubt != "" {
		return s.errorf("the comma in prices such as %s could mark decimals or thousands; set input.decimal to comma or point", quote(doubt))
	}
	if s.src.Adjusted && s.isDaily(sample) {
		s.findAdjusted(sample)
	}
	s.preferUnits(sample)
	s.keepHeader()
	s.detected = Detected{Format: t.Format, Vendor: s.vendor.name, Columns: s.describe(), ColumnsFrom: Stated, Decimal: "point"}
	s.detected.Adjusted, s.detected.CloseOnly = s.columnName(s.groups[0].adjusted), s.groups[0].closeOnly()
	if s.scale = s.vendor.scaleOf(sample, columns[:fieldVolume], s.mark); s.scale != 1 {
		s.detected.Scale = s.scale
	}
	if declared(s.options.Columns.Close) && (declared(s.options.Columns.Open) || s.header == nil) {
		s.detected.ColumnsFrom = Declared
	} else if s.header == nil && s.vendor.name == "" {
		s.detected.ColumnsFrom = Assumed
	}
	if s.mark == cell.Comma {
		s.detected.Decimal = "comma"
	}
	s.hasVolume = slices.ContainsFunc(sample, func(r table.Row) bool { return !cell.Null(get(r.Cells, columns[fieldVolume])) })
	s.minusOne = s.vendor.minusOne || len(sample) > 2 && most(sample, columns[fieldVolume], func(c string) bool { return c == "-1" || c == "-1.0" })
	widths := make([]int, len(sample))
	for i, r := range sample {
		widths[i] = len(r.Cells)
	}
	slices.Sort(widths)
	if s.width = widths[len(widths)/2]; s.header != nil {
		s.width = len(s.header)
	}
	s.stamps[0].Epoch1904, s.stamps[1].Epoch1904 = t.Epoch1904, t.Epoch1904
	s.family, s.lastSecond = s.familyOf(sample)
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
		if _, err := s.trackOf(g.asset, sample[0].Line, nil); err != nil {
			return err
		} else if len(s.tracks) == before {
			return s.errorf("the header gives two sets of prices for %s; remove one", quote(g.asset))
		}
	}
	return nil
}

// keepHeader copies the header out of the block of text that it was cut from.
func (s *sheet) keepHeader() {
	for i, name := range s.header {
		s.header[i] = strings.Clone(name)
	}
	for i, g := range s.groups {
		s.groups[i].asset = strings.Clone(g.asset)
	}
}

// familyOf describes a table's layout without its assets, so that the tables
// that one program wrote have the same description.
func (s *sheet) familyOf(sample []table.Row) (family string, lastSecond bool) {
	names := slices.Clone(s.header)
	for _, g := range s.groups {
		for f, column := range g.columns {
			if column != none && column < len(names) && g.asset != "" {
				names[column] = ""
			} else if column != none && column < len(names) && field(f) == fieldVolume {
				names[column] = "volume"
			}
		}
	}
	// CryptoDataDownload names each volume after its currency.
	names = slices.DeleteFunc(names, func(name string) bool { return name == "" || strings.HasPrefix(name, "Volume ") })
	if s.header == nil {
		names = []string{strconv.Itoa(len(sample[0].Cells))}
	}
	seconds := 0
	for _, r := range sample {
		if s.stampOf(r).Clock%60 == 59 {
			seconds++
		}
	}
	lastSecond = 2*seconds > len(sample)
	return fmt.Sprintf("%q %s %d %d %d %t %t", names, s.vendor.name, s.stamp, s.clock, max(cell.Wall, columnKind(sample, s.stamp)),
		cell.Numeric(get(sample[len(sample)/2].Cells, s.stamp)), lastSecond), lastSecond
}

func (s *sheet) scanned(t *table.Table) error {
	// Many sheets wait for each other, so they let go of the file's text.
	s.written, s.bySymbol, s.stamps = nil, nil, [2]cell.Parser{}
	s.tracks = slices.DeleteFunc(s.tracks, func(t *track) bool {
		if t.spread {
			s.warn("left out %s, a spread: its price falls to 0 or below, and so has no log return", t.asset)
			s.detected.Rows -= len(t.bars)
			return true
		}
		if len(t.bars) == 0 && t.asset != "" {
			s.warn("left out %s, which has no prices", t.asset)
		}
		return len(t.bars) == 0
	})
	if len(s.tracks) == 0 && len(s.warnings) > 0 && s.flaws == (tally{}) {
		return &notBarsError{fmt.Errorf("%s; no asset is left, so remove the file", s.warnings[0]), true}
	} else if len(s.tracks) == 0 {
		return &notBarsError{error: s.errorf("no row has both a time and prices (%s); check input.columns, or remove the file",
			s.flaws.describe(s.place))}
	}
	if t.CodePage {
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
