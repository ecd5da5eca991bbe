package table

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"reflect"
	"slices"
	"strings"

	"github.com/parquet-go/parquet-go"
)

// chunk is the number of values that move at a time. They stay in the CPU's cache.
const chunk = 1024

// groupRows is the size past which a row group takes no further part.
const groupRows = 1 << 20

// WriteParquet writes one row group, with times as UTC milliseconds.
func (t Table) WriteParquet(w io.Writer) error { return t.Whole().WriteParquet(w) }

// WriteParquet writes the parts as one Parquet file.
func (parts Parts) WriteParquet(w io.Writer) error { return parts.writeParquet(w, false) }

// writeParquet, if quick, writes one row group, and does not compress the columns
// that would gain little.
func (parts Parts) writeParquet(w io.Writer, quick bool) error {
	var out *parquet.GenericWriter[any]
	rows := 0
	for t, err := range parts.alike() {
		if err != nil {
			return err
		}
		if out == nil {
			for _, c := range t { // The names pass through struct tags.
				if c.name == "" || c.name == "-" || strings.Contains(c.name, ",") {
					return fmt.Errorf("table: a Parquet column cannot have the name %q; rename it", c.name)
				}
			}
			// A fixed writer's name keeps the library's version out of the bytes.
			out = parquet.NewGenericWriter[any](w, t.schema(quick), parquet.WriteBufferSize(0), parquet.CreatedBy("topogrid", "1", "0"))
		}
		if rows >= groupRows && !quick {
			if err := out.Flush(); err != nil {
				return err
			}
			rows = 0
		}
		if err := t.appendTo(out.ColumnWriters()); err != nil {
			return err
		}
		rows += t.Len()
	}
	if buf, ok := w.(*bytes.Buffer); ok {
		for _, column := range out.ColumnWriters() {
			if err := column.Flush(); err != nil {
				return err
			}
		}
		buf.Grow(int(out.Size()*65/64) + 8<<10) // with room for the footer
	}
	return out.Close()
}

func (t Table) appendTo(columns []*parquet.ColumnWriter) error {
	rows := t.Len()
	values := make([]parquet.Value, min(chunk, rows))
	for i, column := range columns {
		for start := 0; start < rows; start += chunk {
			batch := values[:min(chunk, rows-start)]
			if t[i].fill(batch, start); t[i].null != nil {
				markNulls(batch, t[i].null[start:], i)
			}
			if _, err := column.WriteRowValues(batch); err != nil {
				return err
			}
		}
	}
	return nil
}

// schema goes through a struct type, since parquet.Group would sort the columns.
func (t Table) schema(quick bool) *parquet.Schema {
	fields := make([]reflect.StructField, len(t))
	for i, c := range t {
		typ, options := reflect.TypeFor[int64](), ",delta"
		switch c.kind {
		case kindTime:
			options = ",timestamp(millisecond),delta"
		case kindFloat:
			typ, options = reflect.TypeFor[float64](), ""
		case kindText:
			typ, options = reflect.TypeFor[string](), ",dict"
		}
		if c.null != nil {
			options += ",optional"
		}
		if !quick || !varied(c.floats) {
			options += ",snappy"
		}
		fields[i] = reflect.StructField{Name: fmt.Sprint("F", i), Type: typ, Tag: reflect.StructTag(fmt.Sprintf("parquet:%q", c.name+options))}
	}
	return parquet.NewSchema("table", parquet.SchemaOf(reflect.New(reflect.StructOf(fields)).Interface()))
}

// varied reports whether most of the first values differ, as prices and scores do.
func varied(values []float64) bool {
	var room [32]float64
	sample := room[:copy(room[:], values)]
	slices.Sort(sample)
	return 2*len(slices.Compact(sample)) > len(sample)
}

// fill sets batch to the values from row start on.
func (c *Column) fill(batch []parquet.Value, start int) {
	switch c.kind {
	case kindFloat:
		for i := range batch {
			batch[i] = parquet.DoubleValue(c.floats[start+i])
		}
	case kindTime:
		for i := range batch {
			batch[i] = parquet.Int64Value(c.ints[start+i] * 1000)
		}
	case kindInt:
		for i := range batch {
			batch[i] = parquet.Int64Value(c.ints[start+i])
		}
	case kindText:
		var text []byte
		for i := range batch {
			at := len(text)
			text = append(text, c.texts[start+i]...)
			batch[i] = parquet.ByteArrayValue(text[at:])
		}
	}
}

// markNulls gives a batch of the index-th column its definition levels.
func markNulls(batch []parquet.Value, null []bool, index int) {
	for i, v := range batch {
		if batch[i] = v.Level(0, 1, index); null[i] {
			batch[i] = parquet.NullValue().Level(0, 0, index)
		}
	}
}

// MarshalBinary returns the table as a Parquet file that is quick to write and read.
func (t Table) MarshalBinary() ([]byte, error) { return t.Whole().MarshalBinary() }

// MarshalBinary is [Table.MarshalBinary] for a table that is given in parts.
func (parts Parts) MarshalBinary() ([]byte, error) {
	var buf bytes.Buffer
	err := parts.writeParquet(&buf, true)
	return buf.Bytes(), err
}

// UnmarshalBinary reads a file that MarshalBinary wrote.
func (t *Table) UnmarshalBinary(data []byte) error {
	f, err := parquet.OpenFile(bytes.NewReader(data), int64(len(data)), parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true))
	if err != nil {
		return err
	}
	*t = make(Table, len(f.Schema().Fields()))
	values := make([]parquet.Value, chunk)
	for i, field := range f.Schema().Fields() {
		c := newColumn(field, f.NumRows())
		for _, group := range f.RowGroups() {
			if err := c.read(group.ColumnChunks()[i].Pages(), values); err != nil {
				return fmt.Errorf("column %s: %w", c.name, err)
			}
		}
		(*t)[i] = c
	}
	return nil
}

func newColumn(field parquet.Field, rows int64) (c Column) {
	switch typ := field.Type(); {
	case typ.Kind() == parquet.Double:
		c = Floats(field.Name(), make([]float64, 0, rows))
	case typ.Kind() == parquet.ByteArray:
		c = Texts(field.Name(), make([]string, 0, rows))
	case typ.String() == parquet.Timestamp(parquet.Millisecond).Type().String():
		c = Times(field.Name(), make([]int64, 0, rows))
	default:
		c = Ints(field.Name(), make([]int64, 0, rows))
	}
	if field.Optional() {
		c.null = make([]bool, 0, rows)
	}
	return c
}

func (c *Column) read(pages parquet.Pages, values []parquet.Value) error {
	defer pages.Close()
	texts := map[string]string{} // one copy of each
	for {
		page, err := pages.ReadPage()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if c.null == nil && (c.kind == kindText) == (page.Dictionary() != nil) {
			c.appendPage(page, texts)
			err = io.EOF
		}
		for r := page.Values(); err == nil; {
			var n int
			n, err = r.ReadValues(values)
			c.append(values[:n], texts)
		}
		parquet.Release(page)
		if !errors.Is(err, io.EOF) {
			return err
		}
	}
}

// appendPage takes a page with no nulls in bulk, which is several times faster.
func (c *Column) appendPage(page parquet.Page, texts map[string]string) {
	data := page.Data()
	switch c.kind {
	case kindFloat:
		c.floats = append(c.floats, data.Double()...)
	case kindInt:
		c.ints = append(c.ints, data.Int64()...)
	case kindTime:
		for _, ms := range data.Int64() {
			c.ints = append(c.ints, ms/1000)
		}
	case kindText:
		names := make([]string, page.Dictionary().Len())
		for i := range names {
			names[i] = intern(texts, page.Dictionary().Index(int32(i)).ByteArray())
		}
		for _, i := range data.Int32() {
			c.texts = append(c.texts, names[i])
		}
	}
}

func intern(texts map[string]string, b []byte) string {
	text, ok := texts[string(b)]
	if !ok {
		text = string(b)
		texts[text] = text
	}
	return text
}

func (c *Column) append(values []parquet.Value, texts map[string]string) {
	for _, v := range values {
		if c.null != nil {
			c.null = append(c.null, v.IsNull())
		}
		switch c.kind {
		case kindFloat:
			c.floats = append(c.floats, v.Double())
		case kindTime:
			c.ints = append(c.ints, v.Int64()/1000)
		case kindInt:
			c.ints = append(c.ints, v.Int64())
		case kindText:
			c.texts = append(c.texts, intern(texts, v.ByteArray()))
		}
	}
}
