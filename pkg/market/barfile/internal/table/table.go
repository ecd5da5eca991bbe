// Package table turns a file of any supported format into rows of text cells.
// It tells the format from the content, and knows nothing of bars.
package table

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/topogrid/topogrid/pkg/market/barfile/internal/pack"
)

// Limits on one file, beside those of package pack.
const (
	// MaxRows counts each asset of a wide row.
	MaxRows = 100_000_000

	maxLine     = 1 << 20
	maxColumns  = 50_000
	maxInMemory = 1 << 30    // what must be unpacked at once: a workbook, a Feather batch, or a page of each Parquet column
	maxDocument = 128 << 20  // one JSON object
	maxValues   = 10_000_000 // in one JSON object
	maxDepth    = 32         // of JSON, and of columns within columns
)

// A Table is a delimited file, a sheet, or a list of JSON, Parquet or Feather records.
type Table struct {
	Format    string // such as "CSV" or "JSON Lines, gzip"
	Label     string // the sheet's name, or the symbol that a JSON document gives
	Records   bool   // rows are numbered as records, the header being 0, and not as lines
	Epoch1904 bool   // the workbook counts its days from 1904
	// CodePage is set once bytes that are not UTF-8 were read as Windows-1252.
	CodePage bool
	// Prose says that the text opens with more sentences than rows.
	Prose bool
	// Next returns the next row that is not blank, or io.EOF. The cells are
	// trimmed, and the slice is valid until the next call.
	Next func() (Row, error)
	// Skim, if set, offers the coming lines unsplit, as far as they are in memory
	// and hold no quote. Text starts with a line, and ends in LF. Take returns the
	// length of that line with its LF, or 0 to leave it to Next.
	Skim func(take func(text string, separator byte, line int) int)
}

// A Row is a table's cells at a line or record number.
type Row struct {
	Line  int
	Cells []string
}

// A LineError is a fault at a known line.
type LineError struct {
	Line int
	Text string
}

func (e *LineError) Error() string { return fmt.Sprintf("line %d: %s", e.Line, e.Text) }

// Each calls visit for each table in r.
func Each(r io.Reader, visit func(*Table) error) error {
	in, head, err := sniff(r)
	if codec := pack.CodecOf(head); codec != nil && err == nil {
		r, visit = codec.Unpack(in), noting(codec.Name, visit)
		in, head, err = sniff(r)
	}
	if err != nil {
		return err
	}
	for _, format := range binaryFormats {
		if !bytes.HasPrefix(head, []byte(format.magic)) {
			continue
		}
		spool := pack.Spool{Memory: 64 << 20}
		defer spool.Close()
		data, ok := inPlace(r, head)
		if !ok {
			if data, err = spool.Add(in); err != nil {
				return err
			}
		}
		return format.read(data, visit)
	}
	if err := refuseForeign(head); err != nil {
		return err
	}
	if name, e := encodingOf(head); e != nil {
		visit = noting(name, visit)
		if in, head, err = sniff(e.NewDecoder().Reader(in)); err != nil {
			return err
		}
	}
	return readText(in, head, visit)
}

// binaryFormats are read at any offset, and not as a stream.
var binaryFormats = []struct {
	magic string
	read  func(*io.SectionReader, func(*Table) error) error
}{{"PAR1", readParquet}, {featherMagic, readFeather}, {arrowMarker, readFeather}, {"PK\x03\x04", readWorkbook}}

// sniffSize is how much of a file is examined to tell its format.
const sniffSize = 32 << 10

func sniff(r io.Reader) (in *bufio.Reader, head []byte, err error) {
	in = bufio.NewReaderSize(r, sniffSize)
	if head, err = in.Peek(sniffSize); errors.Is(err, io.EOF) {
		err = nil
	}
	return in, head, err
}

// noting adds a layer, such as gzip, to the format of each table.
func noting(layer string, visit func(*Table) error) func(*Table) error {
	return func(t *Table) error {
		t.Format += ", " + layer
		return visit(t)
	}
}

// inPlace returns a view of r if it is a whole file that starts with head and
// can be read at any offset.
func inPlace(r io.Reader, head []byte) (*io.SectionReader, bool) {
	s, ok := r.(interface {
		io.ReaderAt
		io.Seeker
	})
	if !ok {
		return nil, false
	}
	start := make([]byte, len(head))
	if n, _ := s.ReadAt(start, 0); !bytes.Equal(start[:n], head) {
		return nil, false
	}
	size, err := s.Seek(0, io.SeekEnd)
	return io.NewSectionReader(s, 0, size), err == nil
}

func readText(in *bufio.Reader, head []byte, visit func(*Table) error) error {
	if rest, marked := bytes.CutPrefix(head, []byte("\ufeff")); marked {
		_, _ = in.Discard(len(head) - len(rest)) // Cannot fail: the bytes were peeked.
		head = rest
	}
	text := bytes.TrimSpace(head[:min(len(head), 1024)])
	switch lower := bytes.ToLower(text); {
	case isBinary(text):
		return errors.New("this is not CSV, JSON, Parquet, Feather or xlsx; unpack it or save it as one of those")
	case bytes.HasPrefix(lower, []byte("<!doctype")), bytes.HasPrefix(lower, []byte("<html")):
		return errors.New("this is a web page and not the data; download the file again")
	case bytes.HasPrefix(lower, []byte("version https://git-lfs")):
		return errors.New("this is a Git LFS pointer and not the data; run git lfs pull")
	case wrappedJSON.Match(text):
		return errors.New("a comment or code fence comes before the JSON; remove it")
	case jsonStart.Match(text):
		return readJSON(in, text[0] == '[', visit)
	}
	return visit(delimited(in, string(head)))
}

func isBinary(head []byte) bool {
	control := 0
	for _, c := range head {
		if c < '\t' || c > '\r' && c < ' ' {
			control++
		}
	}
	return control > 2+len(head)/25
}

// guard reports a decoder's error or panic as damage to the file.
func guard(format string, decode func() error) (err error) {
	defer func() {
		if p := recover(); p != nil {
			err = pack.Damaged(format, fmt.Errorf("%v", p))
		}
	}()
	return pack.Damaged(format, decode())
}

// Trim drops the spaces and padding around a cell.
func Trim(s string) string {
	if !padded(s) {
		return s
	}
	return strings.Trim(s, padding)
}

// padded is false if both ends of s are ASCII, and no space.
func padded(s string) bool { return s != "" && (int8(s[0]) <= ' ' || int8(s[len(s)-1]) <= ' ') }

const padding = " \t\r\n\x00\x1a\u00a0\u200b\u3000\ufeff"

func blank(cells []string) bool {
	for _, c := range cells {
		if c != "" {
			return false
		}
	}
	return true
}
