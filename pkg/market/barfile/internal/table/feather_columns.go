package table

import (
	"encoding/binary"
	"errors"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/topogrid/topogrid/pkg/market/barfile/internal/pack"
)

// A column spells the cell of a row.
type column func(row int) string

// An arrowType is a place in the union Type of Arrow's Schema.fbs.
type arrowType int64

const (
	arrowNull arrowType = iota + 1
	arrowInt
	arrowFloat
	arrowBinary
	arrowText
	arrowBool
	arrowDecimal
	arrowDate
	arrowTime
	arrowTimestamp
	arrowInterval
	arrowList
	arrowStruct
	arrowUnion
	arrowFixedBinary
	arrowFixedList
	arrowMap
	arrowDuration
	arrowLargeBinary
	arrowLargeText
	arrowLargeList
	arrowRuns
	arrowBinaryView
	arrowTextView
)

func (t arrowType) isList() bool {
	return t == arrowList || t == arrowLargeList || t == arrowFixedList || t == arrowMap
}

// An arrowField is a column of the schema, or a part of one.
type arrowField struct {
	kind     arrowType
	details  flat // the table of its kind
	children []*arrowField

	dictionary *dictionary // if the batches hold indexes into one
	indexSize  int
}

// A schemaReader names the cells of a row. Those of a struct are named "outer
// inner", and lists are left out.
type schemaReader struct {
	names        []string
	count, lists int
	encoded      map[int64]*arrowField
}

func (s *schemaReader) fields(tables []flat, prefix string, depth int) (fields []*arrowField, err error) {
	if s.count += len(tables); s.count > maxColumns {
		return nil, errColumns
	} else if depth > maxDepth {
		return nil, errors.New("its columns nest without end")
	}
	for _, t := range tables {
		f, name := &arrowField{kind: arrowType(t.number(2, 1, 0)), details: t.table(3)}, prefix+stringText(string(t.vector(0, 1)))
		encoding, nested := t.table(4), f.kind.isList() || f.kind == arrowStruct
		if f.kind < arrowNull || f.kind > arrowTextView || f.kind == arrowUnion || f.kind == arrowRuns || nested && encoding.Bytes != nil {
			return nil, pack.Unsupported("the Arrow type of the column "+strconv.Quote(name), "save the table without it, or with plain columns")
		}
		if encoding.Bytes != nil {
			f.dictionary, f.indexSize = &dictionary{}, int(encoding.table(1).number(0, 4, 32)/8)
			if shared := s.encoded[encoding.number(0, 8, 0)]; shared != nil {
				f.dictionary = shared.dictionary
			}
			s.encoded[encoding.number(0, 8, 0)] = f
		}
		before := len(s.names)
		if !nested {
			s.names = append(s.names, name)
		} else if f.children, err = s.fields(t.tables(5), name+" ", depth+1); err != nil {
			return nil, err
		}
		if f.kind.isList() {
			s.names, s.lists = s.names[:before], s.lists+len(s.names)-before
		}
		fields = append(fields, f)
	}
	return fields, nil
}

// A dictionary comes in one part, or in several that follow each other.
type dictionary struct {
	parts []column
	ends  []int
}

func (d *dictionary) add(part column, size int, delta bool) {
	if !delta {
		*d = dictionary{}
	} else if len(d.ends) > 0 {
		size += d.ends[len(d.ends)-1]
	}
	d.parts, d.ends = append(d.parts, part), append(d.ends, size)
}

func (d *dictionary) at(i int) string {
	part, _ := slices.BinarySearch(d.ends, i+1)
	if part > 0 {
		i -= d.ends[part-1]
	}
	return d.parts[part](i)
}

// An arrowBatch hands out its buffers in the order of the fields.
type arrowBatch struct {
	buffers  [][]byte
	variadic []byte // how many buffers of text each column of views has
}

func (b *arrowBatch) take(n int) [][]byte {
	taken := slices.Clip(b.buffers)[:n]
	b.buffers = b.buffers[n:]
	return taken
}

// columns takes a field's buffers, and returns a column for each of its names.
func (f *arrowField) columns(b *arrowBatch) (columns []column) {
	switch {
	case f.dictionary != nil:
		own := b.take(2)
		return []column{orNull(own[0], func(row int) string { return f.dictionary.at(int(unsignedAt(own[1], row, f.indexSize))) })}
	case f.kind == arrowStruct:
		valid := b.take(1)[0]
		for _, child := range f.children {
			for _, c := range child.columns(b) {
				columns = append(columns, orNull(valid, c))
			}
		}
		return columns
	case f.kind.isList():
		if b.take(1); f.kind != arrowFixedList {
			b.take(1)
		}
		for _, child := range f.children {
			child.columns(b)
		}
		return nil
	}
	return []column{f.values(b)}
}

// orNull empties the cells whose bit in valid is 0. With no bits, all are valid.
func orNull(valid []byte, c column) column {
	if len(valid) == 0 {
		return c
	}
	return func(row int) string {
		if !bitAt(valid, row) {
			return ""
		}
		return c(row)
	}
}

// values takes the buffers of a plain column.
func (f *arrowField) values(b *arrowBatch) column {
	if f.kind == arrowNull {
		return func(int) string { return "" }
	}
	own := b.take(2)
	valid, data := own[0], own[1]
	switch f.kind {
	case arrowBinary, arrowText:
		return orNull(valid, texts(data, 4, b.take(1)[0]))
	case arrowLargeBinary, arrowLargeText:
		return orNull(valid, texts(data, 8, b.take(1)[0]))
	case arrowBinaryView, arrowTextView:
		pool := b.take(int(signedAt(b.variadic, 0, 8)))
		b.variadic = b.variadic[8:]
		return orNull(valid, views(data, pool))
	}
	return orNull(valid, f.fixed(data))
}

func texts(offsets []byte, size int, text []byte) column {
	return func(row int) string {
		return stringText(string(text[signedAt(offsets, row, size):signedAt(offsets, row+1, size)]))
	}
}

// views reads texts of which the short lie in their view, and the long in a pool.
func views(data []byte, pool [][]byte) column {
	return func(row int) string {
		view := data[16*row:][:16]
		size, text := signedAt(view, 0, 4), view[4:]
		if size > int64(len(text)) {
			text = pool[signedAt(view, 2, 4)][signedAt(view, 3, 4):]
		}
		return stringText(string(text[:size]))
	}
}

var arrowUnits = []time.Duration{time.Second, time.Millisecond, time.Microsecond, time.Nanosecond}

// fixed reads values that all have one size.
func (f *arrowField) fixed(data []byte) column {
	stamps := func(size int, unit time.Duration, layout string) column {
		write := stampWriter(unit, layout)
		return func(row int) string { return write(signedAt(data, row, size)) }
	}
	switch d := f.details; f.kind {
	case arrowInt:
		size := int(d.number(0, 4, 0) / 8)
		if d.number(1, 1, 0) == 0 {
			return func(row int) string { return strconv.FormatUint(unsignedAt(data, row, size), 10) }
		}
		return func(row int) string { return strconv.FormatInt(signedAt(data, row, size), 10) }
	case arrowFloat:
		return []column{
			func(row int) string { return halfText(uint16(unsignedAt(data, row, 2))) },
			func(row int) string {
				return floatText(float64(math.Float32frombits(uint32(unsignedAt(data, row, 4)))), 32)
			},
			func(row int) string { return floatText(math.Float64frombits(unsignedAt(data, row, 8)), 64) },
		}[d.number(0, 2, 0)]
	case arrowBool:
		return func(row int) string { return strconv.FormatBool(bitAt(data, row)) }
	case arrowDecimal:
		scale, size := int32(d.number(1, 4, 0)), int(d.number(2, 4, 128)/8)
		return func(row int) string {
			digits := slices.Clone(data[row*size:][:size])
			slices.Reverse(digits)
			return decimalText(integerText(digits), scale)
		}
	case arrowDate:
		if d.number(0, 2, 1) == 0 {
			return stamps(4, 24*time.Hour, time.DateOnly)
		}
		return stamps(8, time.Millisecond, time.DateOnly)
	case arrowTime:
		return stamps(int(d.number(1, 4, 32)/8), arrowUnits[d.number(0, 2, 1)], clockLayout)
	case arrowDuration: // pandas keeps a time of day as one.
		return stamps(8, arrowUnits[d.number(0, 2, 1)], clockLayout)
	case arrowTimestamp:
		if len(d.vector(1, 1)) == 0 {
			return stamps(8, arrowUnits[d.number(0, 2, 0)], wallLayout)
		}
		return stamps(8, arrowUnits[d.number(0, 2, 0)], instantLayout)
	case arrowFixedBinary:
		size := int(d.number(0, 4, 0))
		return func(row int) string { return stringText(string(data[row*size:][:size])) }
	}
	return func(int) string { return "" } // An interval is no part of a bar.
}

func bitAt(bits []byte, i int) bool { return bits[i/8]>>(i%8)&1 == 1 }

// unsignedAt returns the i-th little-endian number of so many bytes.
func unsignedAt(b []byte, i, size int) uint64 {
	var word [8]byte
	copy(word[:size], b[i*size:][:size])
	return binary.LittleEndian.Uint64(word[:])
}

func signedAt(b []byte, i, size int) int64 {
	unused := 64 - 8*size
	return int64(unsignedAt(b, i, size)) << unused >> unused
}
