// Package table turns a file of any supported format into rows of text cells.
// It tells the format from the content, and knows nothing of bars.
package table

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// Limits on one file.
const (
	MaxBytes = 8 << 30 // as stored, and after decompression

	maxLine     = 1 << 20
	maxColumns  = 50_000
	maxInMemory = 1 << 30    // a workbook unpacked, or Parquet that cannot be read in place
	maxDocument = 128 << 20  // one JSON object
	maxValues   = 10_000_000 // in one JSON object
	maxDepth    = 32         // of JSON
	// Bars compress about fivefold. Past expansionFloor, maxExpansion means
	// that the file holds something else.
	maxExpansion   = 200
	expansionFloor = 32 << 20
)

// A Table is a delimited file, a sheet, or a list of JSON or Parquet records.
type Table struct {
	Format    string // such as "CSV" or "JSON Lines, gzip"
	Label     string // the sheet's name, or the symbol that a JSON document gives
	Records   bool   // rows are numbered as records, the header being 0, and not as lines
	Epoch1904 bool   // the workbook counts its days from 1904
	// CodePage is set once bytes that are not UTF-8 were read as Windows-1252.
	CodePage bool
	// Next returns the next row that is not blank, or io.EOF. The cells are
	// trimmed, and the slice is valid until the next call.
	Next func() (Row, error)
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
	return each(r, "", visit)
}

// sniffSize is how much of a file is examined to tell its format.
const sniffSize = 32 << 10

func each(r io.Reader, wrapping string, visit func(*Table) error) error {
	in := bufio.NewReaderSize(r, sniffSize)
	head, err := in.Peek(sniffSize)
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	named := func(t *Table) error {
		t.Format += wrapping
		return visit(t)
	}
	starts := func(magic string) bool { return bytes.HasPrefix(head, []byte(magic)) }
	switch {
	case starts("\x1f\x8b") && wrapping == "":
		packed := &counter{r: in}
		z, err := gzip.NewReader(packed)
		if err != nil {
			return damaged("gzip", err)
		}
		return each(&unpacker{r: z, packed: packed}, ", gzip", visit)
	case starts("PAR1"):
		return readParquet(r, in, named)
	case starts("PK\x03\x04"):
		return readWorkbook(in, named)
	case starts("\xd0\xcf\x11\xe0"):
		return errors.New("this is an old or password-protected Excel workbook; save it as plain .xlsx or CSV")
	case starts("version https://git-lfs"):
		return errors.New("this is a Git LFS pointer and not the data; run git lfs pull")
	case starts("\xef\xbb\xbf"):
		head = head[3:]
		_, _ = in.Discard(3) // Cannot fail: the bytes were peeked.
	case !strings.Contains(wrapping, "UTF-16"):
		if order, ok := utf16Order(head); ok {
			decoder := unicode.UTF16(order, unicode.UseBOM).NewDecoder()
			return each(transform.NewReader(in, decoder), wrapping+", UTF-16", visit)
		}
	}
	text := bytes.ToLower(bytes.TrimSpace(head[:min(len(head), 1024)]))
	switch {
	case isBinary(text):
		return errors.New("this is not CSV, JSON, Parquet, xlsx or gzip; unpack it or save it as one of those")
	case bytes.HasPrefix(text, []byte("<!doctype")), bytes.HasPrefix(text, []byte("<html")):
		return errors.New("this is a web page and not the data; download the file again")
	case wrappedJSON.Match(text):
		return errors.New("a comment or code fence comes before the JSON; remove it")
	case jsonStart.Match(text):
		return readJSON(in, text[0] == '[', named)
	}
	return named(delimited(in, string(head)))
}

// utf16Order recognises UTF-16 by its byte-order mark, or by the zero bytes of ASCII.
func utf16Order(b []byte) (unicode.Endianness, bool) {
	switch {
	case len(b) < 4:
	case b[0] == 0xff && b[1] == 0xfe, b[0] != 0 && b[1] == 0 && b[2] != 0 && b[3] == 0:
		return unicode.LittleEndian, true
	case b[0] == 0xfe && b[1] == 0xff, b[0] == 0 && b[1] != 0 && b[2] == 0 && b[3] != 0:
		return unicode.BigEndian, true
	}
	return unicode.LittleEndian, false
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

func damaged(format string, err error) error {
	return fmt.Errorf("the %s data is damaged or cut short (%w); download or export the file again", format, err)
}

type counter struct {
	r io.Reader
	n int64
}

func (c *counter) Read(p []byte) (int, error) {
	n, err := c.r.Read(p)
	c.n += int64(n)
	return n, err
}

// An unpacker holds a gzip stream to the limits.
type unpacker struct {
	r      io.Reader
	packed *counter
	n      int64
}

func (u *unpacker) Read(p []byte) (int, error) {
	n, err := u.r.Read(p)
	u.n += int64(n)
	switch {
	case u.n > MaxBytes:
		return 0, tooLarge("the unpacked file", MaxBytes)
	case u.n > expansionFloor && u.n > maxExpansion*u.packed.n:
		return 0, errExpansion
	case err != nil && !errors.Is(err, io.EOF):
		return n, damaged("gzip", err)
	}
	return n, err
}

var errExpansion = fmt.Errorf("the file unpacks to over %d times its size, which bars never do; "+
	"check that it is the right file", maxExpansion)

func tooLarge(what string, limit int64) error {
	return fmt.Errorf("%s is over the limit of %d MiB; split it by asset or by year", what, limit>>20)
}

// slurp reads a format that cannot be streamed.
func slurp(r io.Reader, what string) (*bytes.Reader, error) {
	b, err := io.ReadAll(io.LimitReader(r, maxInMemory+1))
	if len(b) > maxInMemory {
		return nil, tooLarge(what, maxInMemory)
	}
	return bytes.NewReader(b), err
}

// trim drops the spaces and padding around a cell.
func trim(s string) string {
	if s != "" && int8(s[0]) > ' ' && int8(s[len(s)-1]) > ' ' { // ASCII, and no space
		return s
	}
	return strings.Trim(s, padding)
}

const padding = " \t\r\n\x00\x1a\u00a0\u200b\u3000\ufeff"

func blank(cells []string) bool {
	for _, c := range cells {
		if c != "" {
			return false
		}
	}
	return true
}
