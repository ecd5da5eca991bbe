package table

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"slices"

	flatbuffers "github.com/google/flatbuffers/go"

	"github.com/topogrid/topogrid/pkg/market/barfile/internal/pack"
)

// Feather is Arrow's IPC format: a schema, then dictionaries and batches of
// rows, each a flatbuffer that says where the columns lie in the body after it.
// The numbers of fields below are their places in Arrow's Message.fbs, File.fbs
// and Schema.fbs. Arrow's own library is not used because it allocates whatever
// a file asks for. An offset that leads outside its buffer panics here, which
// guard reports as damage.

const (
	featherMagic = "ARROW1"           // starts and ends a file
	arrowMarker  = "\xff\xff\xff\xff" // starts a message, and so a stream
)

// The kinds of message that have a body.
const (
	dictionaryMessage = 2
	batchMessage      = 3
)

// A flat is a table of a flatbuffer. The zero value has every field's default.
type flat struct{ flatbuffers.Table }

func rootOf(b []byte) flat { return flat{flatbuffers.Table{Bytes: b, Pos: flatbuffers.GetUOffsetT(b)}} }

// field returns where a field lies in its table, or 0 if it is absent.
func (f flat) field(i int) flatbuffers.UOffsetT {
	if f.Bytes == nil {
		return 0
	}
	return flatbuffers.UOffsetT(f.Offset(flatbuffers.VOffsetT(4 + 2*i)))
}

// number returns a field of so many bytes.
func (f flat) number(i, size int, absent int64) int64 {
	if at := f.field(i); at != 0 {
		return signedAt(f.Bytes[f.Pos+at:], 0, size)
	}
	return absent
}

func (f flat) table(i int) flat {
	if at := f.field(i); at != 0 {
		return flat{flatbuffers.Table{Bytes: f.Bytes, Pos: f.Indirect(f.Pos + at)}}
	}
	return flat{}
}

// vector returns the bytes of a string, or of a list of items of one size.
func (f flat) vector(i, size int) []byte {
	if at := f.field(i); at != 0 {
		return slices.Clip(f.Bytes[f.Vector(at):][:size*f.VectorLen(at)])
	}
	return nil
}

func (f flat) tables(i int) []flat {
	tables := make([]flat, len(f.vector(i, 4))/4)
	for j := range tables {
		tables[j] = flat{flatbuffers.Table{Bytes: f.Bytes, Pos: f.Indirect(f.Vector(f.field(i)) + flatbuffers.UOffsetT(4*j))}}
	}
	return tables
}

// A message is the schema, a dictionary or a batch of rows.
type message struct {
	kind   int64
	header flat
	body   *io.SectionReader
	end    int64
}

// batch returns the part of a message that places its columns.
func (m message) batch() flat {
	if m.kind == dictionaryMessage {
		return m.header.table(1)
	}
	return m.header
}

type featherReader struct {
	budget
	data     *io.SectionReader
	messages []message // not yet loaded
	fields   []*arrowField
	encoded  map[int64]*arrowField // the fields that have a dictionary, by its ID
	unpacked int64                 // in all batches so far
	kept     int64                 // in dictionaries

	columns         []column // of the batch being read
	row, rows, line int
	cells           []string
}

func readFeather(data *io.SectionReader, visit func(*Table) error) error {
	f := &featherReader{data: data, line: -1, budget: budget{packed: data.Size()}, encoded: map[int64]*arrowField{}}
	if err := guard("Feather", f.open); err != nil {
		return err
	}
	return visit(&Table{Format: "Feather", Records: true, Next: f.next})
}

func (f *featherReader) open() error {
	find := f.findInStream
	if magic, _ := readAt(f.data, 0, int64(len(featherMagic))); string(magic) == featherMagic {
		find = f.findInFooter
	}
	schema, err := find()
	if err != nil {
		return err
	}
	if schema.number(0, 2, 0) != 0 {
		return pack.Unsupported("big-endian Feather", saveAsTable)
	}
	s := schemaReader{encoded: f.encoded}
	if f.fields, err = s.fields(schema.tables(1), "", 0); err != nil {
		return err
	}
	f.cells = s.names
	var rows int64
	for _, m := range f.messages {
		if m.kind == batchMessage {
			rows += min(max(m.header.number(0, 8, 0), 0), MaxRows+1)
		}
	}
	if err := f.declared(rows, len(f.cells)); err != nil {
		return err
	}
	return checkLists("Feather", s.lists, len(s.names))
}

// readAt allocates only what data can fill.
func readAt(data *io.SectionReader, at, size int64) ([]byte, error) {
	if at < 0 || size < 0 || size > data.Size()-at {
		return nil, io.ErrUnexpectedEOF
	} else if size > maxInMemory {
		return nil, errBatch
	}
	b := make([]byte, size)
	_, err := io.ReadFull(io.NewSectionReader(data, at, size), b)
	return b, err
}

var errBatch = pack.Refuse("a batch of rows is over the limit of %d MiB; save the file with a smaller chunksize", maxInMemory>>20)

// findInFooter lists the messages of a file, and returns its schema.
func (f *featherReader) findInFooter() (flat, error) {
	tailAt := f.data.Size() - 4 - int64(len(featherMagic))
	tail, err := readAt(f.data, tailAt, f.data.Size()-tailAt)
	if err != nil || string(tail[4:]) != featherMagic {
		return flat{}, errors.New("its end is missing")
	}
	size := signedAt(tail, 0, 4)
	raw, err := readAt(f.data, tailAt-size, size)
	if err != nil {
		return flat{}, err
	}
	const block = 24 // An offset, and the lengths of a header and a body.
	footer, total := rootOf(raw), int64(0)
	for b := range slices.Chunk(slices.Concat(footer.vector(2, block), footer.vector(3, block)), block) {
		at := signedAt(b, 0, 8)
		m, err := f.messageAt(at)
		if err != nil {
			return flat{}, err
		}
		if total += m.end - at; total > f.data.Size() || m.body == nil {
			return flat{}, errors.New("its index is wrong")
		}
		f.messages = append(f.messages, m)
	}
	return footer.table(1), nil
}

// findInStream is findInFooter for a stream, which has no footer.
func (f *featherReader) findInStream() (flat, error) {
	first, err := f.messageAt(0)
	for m := first; err == nil && m.end < f.data.Size(); {
		if m, err = f.messageAt(m.end); m.body != nil {
			f.messages = append(f.messages, m)
		}
	}
	return first.header, err
}

// messageAt returns a message with no body for the mark that ends a stream.
func (f *featherReader) messageAt(at int64) (message, error) {
	prefix, err := readAt(f.data, at, 8)
	if err != nil {
		return message{}, err
	}
	if bytes.HasPrefix(prefix, []byte(arrowMarker)) { // Early files lack it.
		at, prefix = at+4, prefix[4:]
	}
	at, size := at+4, int64(binary.LittleEndian.Uint32(prefix))
	raw, err := readAt(f.data, at, size)
	if err != nil || size == 0 {
		return message{end: at}, err
	}
	root := rootOf(raw)
	at, size = at+size, root.number(3, 8, 0)
	if size < 0 || size > f.data.Size()-at {
		return message{}, io.ErrUnexpectedEOF
	}
	return message{root.number(1, 1, 0), root.table(2), io.NewSectionReader(f.data, at, size), at + size}, nil
}

func (f *featherReader) next() (Row, error) {
	if f.line++; f.line == 0 {
		return Row{0, f.cells}, nil
	}
	for f.row >= f.rows {
		if len(f.messages) == 0 {
			return Row{}, io.EOF
		}
		if err := guard("Feather", func() error { return f.load(f.messages[0]) }); err != nil {
			return Row{}, err
		}
		f.messages = f.messages[1:]
	}
	return Row{f.line, f.cells}, guard("Feather", func() error {
		for i, cell := range f.columns {
			f.cells[i] = cell(f.row)
		}
		f.row++
		return f.spend(f.cells)
	})
}

// load takes in a dictionary, or makes a batch the one being read.
func (f *featherReader) load(m message) error {
	if m.kind != dictionaryMessage && m.kind != batchMessage {
		return errors.New("a message is of an unknown kind")
	}
	f.columns = nil
	buffers, size, err := f.unpack(m)
	if err != nil {
		return err
	}
	b, rows := &arrowBatch{buffers, m.batch().vector(4, 8)}, int(m.batch().number(0, 8, 0))
	if m.kind == batchMessage {
		for _, field := range f.fields {
			f.columns = append(f.columns, field.columns(b)...)
		}
		f.row, f.rows = 0, rows
	} else if field := f.encoded[m.header.number(0, 8, 0)]; field != nil {
		f.kept += size
		field.dictionary.add(field.values(b), rows, m.header.number(2, 1, 0) != 0)
	}
	return nil
}

// unpack returns the buffers of a message and their total size.
func (f *featherReader) unpack(m message) (buffers [][]byte, total int64, err error) {
	body, err := readAt(m.body, 0, m.body.Size())
	if err != nil {
		return nil, 0, err
	}
	for place := range slices.Chunk(m.batch().vector(2, 16), 16) {
		buffers = append(buffers, slices.Clip(body[signedAt(place, 0, 8):][:signedAt(place, 1, 8)]))
	}
	compression := m.batch().table(3)
	if total = int64(len(body)); compression.Bytes == nil {
		return buffers, total, nil
	}
	// A compressed buffer starts with its size when unpacked, or -1 if it was
	// left as it is. Some writers get that size wrong, so it is only a first check.
	var stated, unpacked int64
	for _, b := range buffers {
		if len(b) > 0 {
			stated += min(max(signedAt(b, 0, 8), 0), pack.MaxBytes+1)
		}
	}
	fits := func(size int64) error {
		if err := pack.CheckSize(f.packed, f.unpacked+size); err != nil || f.kept+total+size <= maxInMemory {
			return err
		}
		return errBatch
	}
	if err := fits(stated); err != nil {
		return nil, 0, err
	}
	codec := []*pack.Codec{pack.LZ4, pack.Zstd}[compression.number(0, 1, 0)]
	for i, b := range buffers {
		if len(b) == 0 {
			continue
		}
		size := signedAt(b, 0, 8)
		if buffers[i] = b[8:]; size <= 0 {
			continue
		}
		const step = 1 << 20
		plain, r := bytes.NewBuffer(make([]byte, 0, size+bytes.MinRead)), codec.Decode(bytes.NewReader(b[8:]))
		for n := int64(step); n == step; {
			n, err = plain.ReadFrom(io.LimitReader(r, step))
			if unpacked += n; err == nil {
				err = fits(unpacked)
			}
			if err != nil {
				return nil, 0, err
			}
		}
		buffers[i] = slices.Clip(plain.Bytes())
	}
	f.unpacked += unpacked
	return buffers, total + unpacked, nil
}
