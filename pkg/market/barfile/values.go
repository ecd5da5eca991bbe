package barfile

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/topogrid/topogrid/pkg/internal/phrase"
	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/barfile/internal/cell"
	"github.com/topogrid/topogrid/pkg/market/barfile/internal/table"
)

// Values is the content of a file that gives one number for each asset and time.
type Values struct {
	// Assets holds each asset's values, oldest first, with no time repeated. The
	// names are spelt as those of bars are.
	Assets map[string][]Value
	// Dates is set if every time is a midnight. Each is then given as midnight
	// UTC of its date.
	Dates bool
	// Notes say what was inferred or left out.
	Notes []string
}

// A Value is a number at a time in Unix seconds. It is NaN if the file leaves it empty.
type Value struct {
	Time  int64
	Value float64
}

// ReadValues reads a table of time, asset and value, or of time and a column for
// each asset, in any format and spelling that [Read] takes. Of the options it
// uses the zone, the date order and the decimal mark. If Stamp is "open" the
// times are those of bars, so the sessions can show a zone that is not given.
// Otherwise they are events: each is rounded up to a second, so that none is
// early, and an asset's last in a second stands.
func ReadValues(name string, r io.Reader, o Options, cal *market.Calendar) (*Values, error) {
	var s *valueSheet
	var failed error
	err := table.Each(r, func(t *table.Table) error {
		if s != nil {
			if _, err := t.Next(); !errors.Is(err, io.EOF) {
				failed = s.errorf("the file holds several tables; keep only that of the values")
			}
			return failed
		}
		s = &valueSheet{table: t, sheet: sheet{options: o, cal: cal, place: place{name, t.Records}}}
		failed = s.scanValues()
		return failed
	})
	switch {
	case failed != nil:
		return nil, failed
	case err != nil:
		return nil, fmt.Errorf("%s: %w", name, err)
	case s == nil:
		return &Values{}, nil
	}
	return s.finishValues()
}

// A valueSheet is one table on its way to being values.
type valueSheet struct {
	sheet
	table   *table.Table
	names   []string
	time    int
	clock   int         // the time of day, if that is apart
	symbol  int         // none in a wide table
	columns []int       // of the values
	byName  []*valueRun // for each of those, in a wide table

	runs     map[string]*valueRun // by symbol, as written and as cleaned
	times    []writtenTime
	index    map[cell.Stamp]int32 // into times
	infinite int
}

// A writtenTime is a stamp that the file uses, and the line where it first does.
type writtenTime struct {
	cell.Stamp
	line int
}

// A valueRun is one asset's rows.
type valueRun struct {
	asset string
	rows  []valueRow
}

type valueRow struct {
	value      float64
	time, line int32
}

func (s *valueSheet) scanValues() error {
	var sample []table.Row
	for len(sample) < sampleRows {
		r, err := s.table.Next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return s.located(err)
		}
		sample = append(sample, table.Row{Line: r.Line, Cells: slices.Clone(r.Cells)})
	}
	if len(sample) < 2 {
		return nil
	}
	head, sample := sample[0], sample[1:]
	s.runs, s.index = map[string]*valueRun{}, map[cell.Stamp]int32{}
	if err := s.layOutValues(head, sample); err != nil {
		return err
	}
	rows := valueScanner{valueSheet: s, parser: cell.Parser{Epoch1904: s.table.Epoch1904}, at: none}
	if declared(s.options.Decimal) {
		rows.mark, _ = s.markOf(nil, nil)
	}
	for n := 0; n < maxRows; n += len(s.columns) {
		var r table.Row
		var err error
		if len(sample) > 0 {
			r, sample = sample[0], sample[1:]
		} else if r, err = s.table.Next(); errors.Is(err, io.EOF) {
			return rows.settleDoubts()
		} else if err != nil {
			return s.located(err)
		}
		if err := rows.take(r); err != nil {
			return err
		}
	}
	return s.errorf("the file is over the limit of %d million values; keep only the study's assets and periods", maxRows/1_000_000)
}

func (s *valueSheet) runOf(written string, line int) (*valueRun, error) {
	if run := s.runs[written]; run != nil {
		return run, nil
	}
	asset, err := cleanSymbol(written)
	if err != nil {
		return nil, s.errorAt(line, "%v; name the asset as its bars do", err)
	} else if len(s.runs) > 2*maxAssets {
		return nil, s.errorAt(line, "the file is over the limit of %d assets; check that its second column holds symbols", maxAssets)
	}
	run := cmp.Or(s.runs[asset], &valueRun{asset: strings.Clone(asset)})
	s.runs[strings.Clone(written)], s.runs[run.asset] = run, run
	return run, nil
}

// A valueScanner takes a table's rows in turn.
type valueScanner struct {
	*valueSheet
	parser      cell.Parser
	stamp, hour string // the last row's, which the next often repeats
	at          int32
	// mark is the decimal mark, or 0 until a number shows it. Until then the
	// numbers that could be read with either wait in doubts.
	mark   byte
	doubts []doubt
}

type doubt struct {
	text string
	run  *valueRun
	row  int
}

func (s *valueScanner) take(r table.Row) (err error) {
	if len(r.Cells) > len(s.names) || len(r.Cells) < len(s.names) && strings.HasPrefix(s.table.Format, "CSV") {
		return s.errorAt(r.Line, "the row has %s, but the header has %d; correct or remove the row", phrase.Plural(len(r.Cells), "field"), len(s.names))
	}
	if stamp, hour := get(r.Cells, s.time), get(r.Cells, s.clock); stamp != s.stamp || hour != s.hour || s.at == none {
		written := s.parser.Stamp(stamp)
		if s.clock != none {
			written = written.At(hour)
		}
		if written.Kind == cell.Invalid || written.Kind == cell.Rounded {
			return s.errorAt(r.Line, "cannot read the time %s; write it as 2025-07-01T13:30:00Z, or remove the row", quote(strings.TrimSpace(stamp+" "+hour)))
		}
		var seen bool
		if s.at, seen = s.index[written]; !seen {
			s.at = int32(len(s.times))
			s.index[written], s.times = s.at, append(s.times, writtenTime{written, r.Line})
		}
		s.stamp, s.hour = stamp, hour
	}
	for k, column := range s.columns {
		var run *valueRun
		if s.symbol == none {
			run = s.byName[k]
		} else if run, err = s.runOf(get(r.Cells, s.symbol), r.Line); err != nil {
			return err
		}
		text := get(r.Cells, column)
		value, ok := s.number(text, run)
		if !ok {
			return s.errorAt(r.Line, "the value of %s is %s, which is no number; correct it, or leave it empty for no position", run.asset, quote(text))
		}
		run.rows = append(run.rows, valueRow{value, s.at, int32(r.Line)})
	}
	return nil
}

func (s *valueScanner) number(text string, run *valueRun) (float64, bool) {
	if s.mark == 0 && strings.ContainsAny(text, ".,") && cell.Numeric(text) {
		if s.mark = cell.Mark(text); s.mark == 0 {
			s.doubts = append(s.doubts, doubt{strings.Clone(text), run, len(run.rows)})
			return 0, true
		}
	}
	if text == "" {
		return math.NaN(), true
	}
	digits, negative := strings.CutPrefix(text, "-") // which cell.Number is slow to read
	if v, ok := cell.Number(digits, cmp.Or(s.mark, cell.Point)); ok && !negative {
		return v, true
	} else if ok && digits[0] != '-' && digits[0] != '+' {
		return 0 - v, true
	}
	if v, ok := wordValues[strings.ToLower(text)]; math.IsInf(v, 0) {
		s.infinite++
		return math.NaN(), true
	} else if ok {
		return v, true
	}
	return math.NaN(), cell.Null(text)
}

// settleDoubts reads numbers such as 1.234, now that the whole file has had its say.
func (s *valueScanner) settleDoubts() error {
	for _, d := range s.doubts {
		row := &d.run.rows[d.row]
		if s.mark == 0 && strings.Contains(d.text, ",") {
			return s.errorAt(int(row.line), "the comma in %s could mark decimals or thousands; set the signal's decimal to comma or point", quote(d.text))
		}
		row.value, _ = cell.Number(d.text, cmp.Or(s.mark, cell.Point))
	}
	return nil
}

func (s *valueSheet) finishValues() (*Values, error) {
	v := &Values{Assets: map[string][]Value{}}
	times, err := s.settleValueTimes(v)
	if err != nil {
		return nil, err
	}
	micros := make([]int64, len(times))
	for i, t := range s.times {
		if micros[i] = 1e6 * times[i]; s.options.Stamp != atOpen && !v.Dates {
			if micros[i] += int64(t.Micros); t.Micros > 0 {
				times[i]++
			}
		}
	}
	for _, name := range slices.Sorted(maps.Keys(s.runs)) {
		run := s.runs[name]
		if name != run.asset {
			continue
		}
		byTime := func(a, b valueRow) int {
			return cmp.Or(cmp.Compare(micros[a.time], micros[b.time]), cmp.Compare(a.line, b.line))
		}
		slices.SortFunc(run.rows, byTime)
		values := make([]Value, 0, len(run.rows))
		for i, row := range run.rows {
			if i == 0 || times[row.time] != times[run.rows[i-1].time] {
				values = append(values, Value{times[row.time], row.value})
			} else if before := run.rows[i-1]; micros[before.time] != micros[row.time] {
				values[len(values)-1].Value = row.value
			} else if cmp.Compare(before.value, row.value) != 0 {
				return nil, s.errorAt(int(row.line), "%s is %g at %s, but %s has %g for the same time; keep one row, or combine them",
					name, row.value, time.UnixMicro(micros[row.time]).UTC().Format(time.RFC3339Nano), s.at(int(before.line)), before.value)
			}
		}
		v.Assets[name], run.rows = values, nil
	}
	if s.infinite > 0 {
		s.warn("took %s as missing", phrase.Plural(s.infinite, "infinite value"))
	}
	v.Notes = s.warnings
	return v, nil
}
