package table

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding"
	"github.com/parquet-go/parquet-go/format"

	"github.com/topogrid/topogrid/pkg/market/barfile/internal/pack"
)

func readParquet(data *io.SectionReader, visit func(*Table) error) error {
	p := &parquetReader{line: -1, budget: budget{packed: data.Size()}}
	if err := guard("Parquet", func() error { return p.open(data) }); err != nil {
		return err
	}
	defer p.rows.Close()
	return visit(&Table{Format: "Parquet", Records: true, Next: p.next})
}

type parquetReader struct {
	budget
	rows         parquet.Rows
	batch, ready []parquet.Row
	left         int64                        // rows that the footer promises, and that are not yet read
	writers      []func(parquet.Value) string // by column; nil for a list
	cells        []string
	line         int
}

func (p *parquetReader) open(data *io.SectionReader) error {
	file, err := parquet.OpenFile(data, data.Size(), parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true))
	if err != nil && strings.Contains(err.Error(), "DecryptionConfig") { // The library has no error to compare with.
		return pack.Unsupported("encrypted Parquet", "save it without encryption")
	} else if err != nil {
		return err
	}
	columns, lists := leafColumns(file.Root()), 0
	elements := slices.DeleteFunc(slices.Clone(file.Metadata().Schema[1:]), func(e format.SchemaElement) bool { return !e.Type.Valid })
	for i, c := range columns {
		name, writer := stringText(strings.Join(c.Path(), " ")), valueWriter(c.Type())
		if _, half := elements[i].LogicalType.Value.(*format.Float16Type); half {
			writer = halfValue
		}
		if c.MaxRepetitionLevel() > 0 {
			name, writer, lists = "", nil, lists+1
		}
		p.cells, p.writers = append(p.cells, name), append(p.writers, writer)
	}
	var groups []parquet.RowGroup
	for _, g := range file.RowGroups() {
		if g.NumRows() > 0 {
			groups, p.left = append(groups, g), p.left+min(g.NumRows(), MaxRows+1)
		}
	}
	if err := p.declared(max(p.left, file.NumRows()), len(columns)); err != nil {
		return err
	}
	if err := checkLists("Parquet", lists, len(columns)-lists); err != nil {
		return err
	}
	if err := checkPages(data, file.Metadata().RowGroups, columns); err != nil {
		return err
	}
	p.rows, p.batch = parquet.MultiRowGroup(groups...).Rows(), make([]parquet.Row, 256)
	return nil
}

func leafColumns(group *parquet.Column) (columns []*parquet.Column) {
	for _, c := range group.Columns() {
		if c.Leaf() {
			columns = append(columns, c)
		}
		columns = append(columns, leafColumns(c)...)
	}
	return columns
}

func (p *parquetReader) next() (Row, error) {
	if p.line++; p.line == 0 {
		return Row{0, p.cells}, nil
	}
	if p.left == 0 {
		return Row{}, io.EOF
	}
	return Row{p.line, p.cells}, guard("Parquet", p.read)
}

// read puts the next row in p.cells.
func (p *parquetReader) read() error {
	if len(p.ready) == 0 {
		n, err := p.rows.ReadRows(p.batch)
		switch {
		// The library cannot read DuckDB's deltas of unsigned numbers, and has no error to compare with.
		case errors.Is(err, encoding.ErrNotSupported), err != nil && strings.Contains(err.Error(), "first value out of range"):
			return pack.Unsupported(fmt.Sprintf("an encoding in this Parquet file (%v)", err), "save it with the default encodings")
		case err != nil && !errors.Is(err, io.EOF):
			return err
		case n == 0:
			return fmt.Errorf("the last %d rows are missing", p.left)
		}
		p.ready = p.batch[:n]
	}
	clear(p.cells)
	for _, v := range p.ready[0] {
		if write := p.writers[v.Column()]; write != nil && !v.IsNull() {
			p.cells[v.Column()] = write(v)
		}
	}
	p.ready, p.left = p.ready[1:], p.left-1
	return p.spend(p.cells)
}

// valueWriter returns the function that spells out a column's values.
func valueWriter(t parquet.Type) func(parquet.Value) string {
	var logical format.LogicalTypeValue
	if l := t.LogicalType(); l != nil {
		logical = l.Value
	}
	stamps := func(unit time.Duration, layout string) func(parquet.Value) string {
		write := stampWriter(unit, layout)
		return func(v parquet.Value) string { return write(signed(v)) }
	}
	switch l := logical.(type) {
	case *format.TimestampType:
		if l.IsAdjustedToUTC {
			return stamps(l.Unit.Value.Duration(), instantLayout)
		}
		return stamps(l.Unit.Value.Duration(), wallLayout)
	case *format.TimeType:
		return stamps(l.Unit.Value.Duration(), clockLayout)
	case *format.DateType:
		return stamps(24*time.Hour, time.DateOnly)
	case *format.DecimalType:
		return func(v parquet.Value) string {
			if v.Kind() == parquet.Int32 || v.Kind() == parquet.Int64 {
				return decimalText(v.String(), l.Scale)
			}
			return decimalText(integerText(v.ByteArray()), l.Scale)
		}
	case *format.IntType:
		if !l.IsSigned {
			return func(v parquet.Value) string { return strconv.FormatUint(unsigned(v), 10) }
		}
	}
	return plainValue
}

func signed(v parquet.Value) int64 {
	if v.Kind() == parquet.Int32 {
		return int64(v.Int32())
	}
	return v.Int64()
}

func unsigned(v parquet.Value) uint64 {
	if v.Kind() == parquet.Int32 {
		return uint64(v.Uint32())
	}
	return v.Uint64()
}

func plainValue(v parquet.Value) string {
	switch v.Kind() {
	case parquet.Double:
		return floatText(v.Double(), 64)
	case parquet.Float:
		return floatText(float64(v.Float()), 32)
	case parquet.Int96: // Spark's stamp: nanoseconds into a Julian day.
		const julianEpoch = 2440588
		w := v.Int96()
		day := time.Unix((int64(w[2])-julianEpoch)*86400, int64(w[1])<<32|int64(w[0]))
		return day.UTC().Format(wallLayout)
	}
	return stringText(v.String())
}

// halfValue spells a 16-bit float, which the library takes for two plain bytes.
func halfValue(v parquet.Value) string { return halfText(binary.LittleEndian.Uint16(v.ByteArray())) }
