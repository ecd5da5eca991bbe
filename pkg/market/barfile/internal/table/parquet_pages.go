package table

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"math/bits"
	"slices"
	"sync"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/snappy"
	"github.com/klauspost/compress/zstd"
	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
	"github.com/pierrec/lz4/v4"

	"github.com/topogrid/topogrid/pkg/market/barfile/internal/pack"
)

// checkPages goes through a Parquet file before the library does. The library
// allocates whatever a page asks for, and running out of memory cannot be
// recovered from. So each page must be within the limits, and hold no more
// than its header says.
func checkPages(data *io.SectionReader, groups []format.RowGroup, columns []*parquet.Column) error {
	c := pageChecker{data: data, in: bufio.NewReader(nil)}
	for _, g := range groups {
		if g.NumRows <= 0 {
			continue
		}
		c.held = 0
		for i := range g.Columns {
			if err := c.chunk(&g.Columns[i], columns[i], g.NumRows); err != nil {
				return err
			}
		}
	}
	return nil
}

type pageChecker struct {
	data          *io.SectionReader
	in            *bufio.Reader
	stored, plain []byte
	unpacked      int64 // in all pages so far
	held          int64 // at once, to read a row of this group
}

func (c *pageChecker) chunk(chunk *format.ColumnChunk, column *parquet.Column, rows int64) error {
	meta := &chunk.MetaData
	if chunk.FilePath != "" {
		return pack.Unsupported("a Parquet summary of other files", "name those files instead")
	}
	if unpackers[meta.Codec] == nil {
		return pack.Unsupported(fmt.Sprintf("Parquet's %v codec", meta.Codec), "save the file with snappy, zstd, gzip or LZ4_RAW")
	}
	start := meta.DataPageOffset
	if meta.DictionaryPageOffset != 0 {
		start = meta.DictionaryPageOffset
	}
	c.in.Reset(io.NewSectionReader(c.data, start, meta.TotalCompressedSize))
	decoder := thrift.NewDecoder(new(thrift.CompactProtocol).NewReader(c.in))
	width := int64(8) // of a decoded value
	if t := column.Type(); t.Kind() == parquet.FixedLenByteArray {
		width = max(width, int64(t.Length()))
	}
	var values, largest int64
	for {
		if _, err := c.in.Peek(1); errors.Is(err, io.EOF) {
			break
		}
		var header format.PageHeader
		if err := decoder.Decode(&header); err != nil {
			return fmt.Errorf("page header: %w", err)
		}
		p := pageOf(&header)
		if p.values < 0 || header.UncompressedPageSize < 0 || int64(header.CompressedPageSize) > c.data.Size() {
			return errors.New("a page has an impossible size")
		}
		size := int64(header.UncompressedPageSize) + p.values*width
		if header.Type == format.DictionaryPage {
			c.held += size
		} else {
			values, largest = values+p.values, max(largest, size)
		}
		// A value may cost nothing to store, but takes time to read.
		c.unpacked += max(int64(header.UncompressedPageSize), p.values)
		if err := pack.CheckSize(c.data.Size(), c.unpacked); err != nil {
			return err
		}
		if c.held+largest > maxInMemory {
			return pack.Refuse("the pages of one row group are over the limit of %d MiB; save the file with smaller row groups", maxInMemory>>20)
		}
		if err := c.page(&header, p, meta.Codec, column); err != nil {
			return err
		}
	}
	if c.held += largest; values != rows && column.MaxRepetitionLevel() == 0 {
		return fmt.Errorf("column %s has %d values in %d rows", column.Name(), values, rows)
	}
	return nil
}

// A page is what the kinds of page header have in common.
type page struct {
	values   int64
	encoding format.Encoding
	levels   [2]int32 // in version 2, the lengths of the repetition and definition levels
	asIs     bool     // not compressed, whatever the column's codec
}

func pageOf(h *format.PageHeader) page {
	switch h.Type {
	case format.DataPage:
		return page{values: int64(h.DataPageHeader.V.NumValues), encoding: h.DataPageHeader.V.Encoding}
	case format.DataPageV2:
		v := &h.DataPageHeaderV2.V
		return page{int64(v.NumValues), v.Encoding, [2]int32{v.RepetitionLevelsByteLength, v.DefinitionLevelsByteLength},
			v.IsCompressed.Valid && !v.IsCompressed.V}
	case format.DictionaryPage:
		return page{values: int64(h.DictionaryPageHeader.V.NumValues), encoding: format.Plain}
	}
	return page{}
}

// page reads a page's body. A length that leads outside it panics, which the caller reports as damage.
func (c *pageChecker) page(h *format.PageHeader, p page, codec format.CompressionCodec, column *parquet.Column) error {
	c.stored = slices.Grow(c.stored[:0], int(h.CompressedPageSize))[:h.CompressedPageSize]
	if _, err := io.ReadFull(c.in, c.stored); err != nil {
		return err
	}
	levels, body := [2][]byte{c.stored[:p.levels[0]], c.stored[p.levels[0]:][:p.levels[1]]}, c.stored[p.levels[0]+p.levels[1]:]
	if size := int(h.UncompressedPageSize - p.levels[0] - p.levels[1]); codec != format.Uncompressed && !p.asIs && len(body) > 0 {
		c.plain = slices.Grow(c.plain[:0], size)[:size]
		if err := unpackers[codec](c.plain, body); err != nil {
			return err
		}
		body = c.plain
	}
	for i, deepest := range []int{column.MaxRepetitionLevel(), column.MaxDefinitionLevel()} {
		if deepest == 0 || h.Type == format.DictionaryPage {
			continue
		}
		if v1 := &h.DataPageHeader.V; h.Type == format.DataPage {
			if [2]format.Encoding{v1.RepetitionLevelEncoding, v1.DefinitionLevelEncoding}[i] != format.RLE {
				return pack.Unsupported("Parquet with bit-packed levels", "save it again with a newer program")
			}
			end := 4 + int(binary.LittleEndian.Uint32(body))
			levels[i], body = body[4:end], body[end:]
		}
		if runLength(levels[i], bits.Len(uint(deepest))) > p.values+slack {
			return errOverfull
		}
	}
	if valuesIn(body, p.encoding) > p.values+slack {
		return errOverfull
	}
	return nil
}

// slack is how many values a writer may pad a page with.
const slack = 1 << 16

var errOverfull = errors.New("a page holds more than its header says")

// valuesIn counts the values of the encodings in which a few bytes can stand for any number.
func valuesIn(body []byte, e format.Encoding) int64 {
	if len(body) == 0 {
		return 0
	}
	switch e {
	case format.PlainDictionary, format.RLEDictionary: //nolint:staticcheck // Older writers' files hold it.
		return runLength(body[1:], int(body[0]))
	case format.RLE:
		return runLength(body[4:], 1)
	case format.DeltaBinaryPacked, format.DeltaLengthByteArray, format.DeltaByteArray:
		var count uint64
		for range 3 { // The size of a block, its parts, and the count.
			var n int
			count, n = binary.Uvarint(body)
			body = body[n:]
		}
		return int64(min(count, math.MaxInt64))
	}
	return 0
}

// runLength counts the values in Parquet's hybrid of repeated and bit-packed runs.
func runLength(runs []byte, width int) (values int64) {
	for len(runs) > 0 {
		header, n := binary.Uvarint(runs)
		if n <= 0 {
			break
		}
		count, size := int64(min(header>>1, 1<<32)), int64(width+7)/8
		if header&1 == 1 {
			count, size = 8*count, count*int64(width)
		}
		values, runs = values+count, runs[min(int64(n)+size, int64(len(runs))):]
	}
	return values
}

// unpackers fill dst from src, and fail if it holds more.
var unpackers = map[format.CompressionCodec]func(dst, src []byte) error{
	format.Uncompressed: func(_, _ []byte) error { return nil },
	format.Gzip:         func(dst, src []byte) error { return fill(dst, pack.Gzip.Decode(bytes.NewReader(src))) },
	format.Zstd:         unzstd,
	format.Brotli:       func(dst, src []byte) error { return fill(dst, brotli.NewReader(bytes.NewReader(src))) },
	format.Lz4Raw: func(dst, src []byte) error {
		_, err := lz4.UncompressBlock(src, dst)
		return err
	},
	format.Snappy: func(dst, src []byte) error {
		if n, err := snappy.DecodedLen(src); err != nil || n > len(dst) {
			return cmp.Or(err, errOverfull)
		}
		_, err := snappy.Decode(dst, src)
		return err
	},
}

// fill reads all of r into dst.
func fill(dst []byte, r io.Reader) error {
	if _, err := io.ReadFull(r, dst); err != nil {
		return err
	}
	if n, err := io.CopyN(io.Discard, r, 1); n > 0 || !errors.Is(err, io.EOF) {
		return cmp.Or(err, errOverfull)
	}
	return nil
}

// blockDecoder is shared, since a decoder costs more to make than a page to decode.
var blockDecoder = sync.OnceValues(func() (*zstd.Decoder, error) { return zstd.NewReader(nil, zstd.WithDecodeAllCapLimit(true)) })

func unzstd(dst, src []byte) error {
	d, err := blockDecoder()
	if err != nil {
		return err
	}
	out, err := d.DecodeAll(src, dst[:0:len(dst)])
	if copy(dst, out) < len(dst) {
		return cmp.Or(err, io.ErrUnexpectedEOF)
	}
	return err
}
