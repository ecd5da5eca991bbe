package table

import (
	"errors"
	"io"
	"math/big"
	"strconv"
	"strings"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"
)

// A seekable source is read in place. Anything else is first copied to memory.
type seekable interface {
	io.ReaderAt
	io.Seeker
}

// inPlace returns a view of source if it is a whole Parquet file that can be
// read at any offset.
func inPlace(source io.Reader) (*io.SectionReader, bool) {
	s, ok := source.(seekable)
	if !ok {
		return nil, false
	}
	magic := make([]byte, 4)
	if _, err := s.ReadAt(magic, 0); err != nil || string(magic) != "PAR1" {
		return nil, false
	}
	size, err := s.Seek(0, io.SeekEnd)
	return io.NewSectionReader(s, 0, size), err == nil
}

// readParquet visits the table in source, of which buffered is a reader.
func readParquet(source, buffered io.Reader, visit func(*Table) error) error {
	data, ok := inPlace(source)
	if !ok {
		copied, err := slurp(buffered, "a compressed or piped Parquet file")
		if err != nil {
			return err
		}
		data = io.NewSectionReader(copied, 0, copied.Size())
	}
	p := &parquetReader{line: -1, batch: make([]parquet.Row, 256)}
	if err := guard("Parquet", func() error { return p.open(data) }); err != nil {
		return err
	}
	if len(p.cells) > maxColumns {
		return errColumns
	}
	defer p.rows.Close()
	return visit(&Table{Format: "Parquet", Records: true, Next: p.next})
}

type parquetReader struct {
	rows         parquet.Rows
	batch, ready []parquet.Row
	eof          bool
	writers      []func(parquet.Value) string // by column
	cells        []string
	line         int
}

func (p *parquetReader) open(data *io.SectionReader) error {
	file, err := parquet.OpenFile(data, data.Size(), parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true))
	if err != nil {
		return err
	}
	for _, path := range file.Schema().Columns() {
		leaf, _ := file.Schema().Lookup(path...)
		p.cells = append(p.cells, strings.Join(path, " "))
		p.writers = append(p.writers, valueWriter(leaf.Node.Type()))
	}
	p.rows = parquet.MultiRowGroup(file.RowGroups()...).Rows()
	return nil
}

func (p *parquetReader) next() (Row, error) {
	if p.line++; p.line == 0 {
		return Row{0, p.cells}, nil
	}
	err := guard("Parquet", func() error {
		if len(p.ready) == 0 && !p.eof {
			n, err := p.rows.ReadRows(p.batch)
			if p.eof = n == 0 || errors.Is(err, io.EOF); err != nil && !errors.Is(err, io.EOF) {
				return err
			}
			p.ready = p.batch[:n]
		}
		if len(p.ready) == 0 {
			return nil
		}
		clear(p.cells)
		for _, v := range p.ready[0] {
			if !v.IsNull() {
				p.cells[v.Column()] = p.writers[v.Column()](v)
			}
		}
		return nil
	})
	if err != nil {
		return Row{}, err
	}
	if len(p.ready) == 0 {
		return Row{}, io.EOF
	}
	p.ready = p.ready[1:]
	return Row{p.line, p.cells}, nil
}

// valueWriter returns the function that spells out a column's values.
func valueWriter(t parquet.Type) func(parquet.Value) string {
	var logical format.LogicalTypeValue
	if l := t.LogicalType(); l != nil {
		logical = l.Value
	}
	switch l := logical.(type) {
	case *format.TimestampType:
		layout := "2006-01-02 15:04:05.999"
		if l.IsAdjustedToUTC {
			layout = time.RFC3339Nano
		}
		return func(v parquet.Value) string { return sinceEpoch(v, l.Unit.Value.Duration()).Format(layout) }
	case *format.TimeType:
		return func(v parquet.Value) string { return sinceEpoch(v, l.Unit.Value.Duration()).Format("15:04:05.999") }
	case *format.DateType:
		return func(v parquet.Value) string { return sinceEpoch(v, 24*time.Hour).Format(time.DateOnly) }
	case *format.DecimalType:
		return func(v parquet.Value) string { return unscaled(v) + "e" + strconv.Itoa(-int(l.Scale)) }
	}
	return plainValue
}

func plainValue(v parquet.Value) string {
	switch v.Kind() {
	case parquet.Double:
		return strconv.FormatFloat(v.Double(), 'f', -1, 64)
	case parquet.Float:
		return strconv.FormatFloat(float64(v.Float()), 'f', -1, 32)
	case parquet.Int96: // Spark's stamp: nanoseconds into a Julian day.
		const julianEpoch = 2440588
		w := v.Int96()
		day := time.Unix((int64(w[2])-julianEpoch)*86400, int64(w[1])<<32|int64(w[0]))
		return day.UTC().Format("2006-01-02 15:04:05.999")
	}
	return trim(strings.ToValidUTF8(v.String(), "\ufffd"))
}

func sinceEpoch(v parquet.Value, unit time.Duration) time.Time {
	n := v.Int64()
	if v.Kind() == parquet.Int32 {
		n = int64(v.Int32())
	}
	return time.Unix(0, n*int64(unit)).UTC()
}

// unscaled returns a decimal's digits, which bytes hold in big-endian two's complement.
func unscaled(v parquet.Value) string {
	if v.Kind() == parquet.Int32 || v.Kind() == parquet.Int64 {
		return v.String()
	}
	b := v.ByteArray()
	n := new(big.Int).SetBytes(b)
	if len(b) > 0 && b[0] >= 0x80 {
		n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(b))))
	}
	return n.String()
}
