package table

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/bits"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"
)

// A splitter reads delimited text. Unlike encoding/csv it allocates once a
// block and not once a row, and it takes bare CR line ends and runs of spaces.
type splitter struct {
	table     *Table
	r         io.Reader
	separator byte
	buffer    []byte // read, but not yet a whole line
	text      string // whole lines, each ending in LF
	at        int    // the next line's place in text
	quotes    bool   // text holds a quote
	eof       bool
	line      int
	cells     []string
}

var separators = []struct {
	char   byte
	format string
}{{'\t', "TSV"}, {';', "CSV with semicolons"}, {'|', "CSV with bars"}, {',', "CSV"}, {' ', "text in columns"}}

var quoted = regexp.MustCompile(`"[^"]*"`)

// delimited picks the first separator that splits most of the opening lines.
// Commas and spaces come last because they also occur inside numbers and dates.
func delimited(r io.Reader, head string) *Table {
	lines := strings.Split(strings.ReplaceAll(head[:min(len(head), 8<<10)], "\r", "\n"), "\n")
	lines = slices.DeleteFunc(lines, func(line string) bool { return line == "" })
	t := &Table{Format: "CSV", Prose: isProse(lines)}
	for i, line := range lines {
		if inside, ok := wholeInQuotes(line); ok {
			line = inside
		}
		if lines[i] = line; strings.Contains(line, `"`) {
			lines[i] = quoted.ReplaceAllString(line, "q")
		}
	}
	s := &splitter{table: t, r: r, separator: ',', buffer: make([]byte, 0, 64<<10)}
	best := 0
	for _, sep := range separators {
		split := 0
		for _, line := range lines {
			if strings.Count(line, string(sep.char)) >= 2 {
				split++
			}
		}
		if split > 2*best && (sep.char != ' ' || best < 2) {
			best, s.separator, t.Format = split, sep.char, sep.format
		}
	}
	// A time and a close have one separator between them, and few spaces.
	for _, sep := range separators[:len(separators)-1] {
		pairs := 0
		for _, line := range lines {
			if strings.Count(line, string(sep.char)) == 1 && strings.Count(line, " ") <= 4 {
				pairs++
			}
		}
		if 2*pairs > len(lines) && (2*best <= len(lines) || s.separator == ' ') {
			s.separator, t.Format = sep.char, sep.format
			break
		}
	}
	if t.Next = s.next; s.separator != ' ' {
		t.Skim = s.skim
	}
	return t
}

// sentence matches words in lower case, such as no header or row of bars has.
var sentence = regexp.MustCompile(`\pL+,?( \p{Ll}+,?){3}`)

func isProse(lines []string) bool {
	sentences, rows := 0, 0
	for _, line := range lines[:min(len(lines), 40)] {
		if strings.Count(line, " ") >= 3 && sentence.MatchString(line) {
			sentences++
		} else if len(strings.FieldsFunc(line, func(c rune) bool { return c < '0' || c > '9' })) >= 4 {
			rows++
		}
	}
	return sentences > rows
}

// wholeInQuotes returns the content of a line that is one quoted field. A
// spreadsheet saves such lines when it took the table for a single column.
func wholeInQuotes(line string) (inside string, ok bool) {
	if len(line) < 2 || line[0] != '"' {
		return "", false
	}
	for at := 1; ; at += 2 {
		i := strings.IndexByte(line[at:], '"')
		if i < 0 {
			return "", false
		}
		at += i
		if rest := line[at+1:]; !strings.HasPrefix(rest, `"`) {
			if strings.TrimLeft(rest, ",;\t ") != "" {
				return "", false
			}
			return strings.ReplaceAll(line[1:at], `""`, `"`), true
		}
	}
}

func (s *splitter) next() (Row, error) {
	for {
		line, err := s.nextLine()
		if err != nil {
			return Row{}, err
		}
		first := s.line
		if s.separator != ' ' && (!s.quotes || strings.IndexByte(line, '"') < 0) {
			s.split(line)
		} else if err := s.splitQuoted(line); err != nil {
			return Row{}, err
		}
		if len(s.cells) > maxColumns {
			return Row{}, &LineError{first, fmt.Sprintf("the row has over %d fields, which is the limit; save the table with a row to a bar", maxColumns)}
		}
		if !blank(s.cells) {
			return Row{first, s.cells}, nil
		}
	}
}

func (s *splitter) skim(take func(text string, separator byte, line int) int) {
	for !s.quotes && s.at < len(s.text) {
		n := take(s.text[s.at:], s.separator, s.line+1)
		if n == 0 {
			return
		}
		s.at, s.line = s.at+n, s.line+1
	}
}

// split looks for the separator in eight bytes at a time.
func (s *splitter) split(line string) {
	const ones, lows = 0x0101010101010101, 0x7f7f7f7f7f7f7f7f
	cells, start, i := s.cells[:0], 0, 0
	for pattern := ones * uint64(s.separator); i+8 <= len(line); i += 8 {
		x := binary.LittleEndian.Uint64([]byte(line[i:i+8])) ^ pattern
		// The top bit of each byte of found is set where that of x is zero.
		for found := ^((x&lows + lows) | x | lows); found != 0; found &= found - 1 {
			end := i + bits.TrailingZeros64(found)>>3
			cells, start = append(cells, line[start:end]), end+1
		}
	}
	for ; i < len(line); i++ {
		if line[i] == s.separator {
			cells, start = append(cells, line[start:i]), i+1
		}
	}
	cells = append(cells, line[start:])
	for k, c := range cells {
		if padded(c) {
			cells[k] = Trim(c)
		}
	}
	s.cells = cells
}

func (s *splitter) splitQuoted(line string) error {
	s.cells = s.cells[:0]
	if inside, ok := wholeInQuotes(line); ok && strings.IndexByte(inside, s.separator) >= 0 {
		line = inside
	}
	if s.separator == ' ' {
		line = Trim(line)
	}
	for more := true; more; {
		var inside, outside string
		if line = strings.TrimLeft(line, " "); strings.HasPrefix(line, `"`) {
			var err error
			if inside, line, err = s.unquote(line[1:]); err != nil {
				return err
			}
		}
		end := strings.IndexByte(line, s.separator)
		if outside, more = line, end >= 0; more {
			outside, line = line[:end], line[end+1:]
		}
		s.cells = append(s.cells, Trim(inside+outside))
	}
	return nil
}

// unquote reads up to the closing quote, which may be on a later line.
func (s *splitter) unquote(line string) (inside, rest string, err error) {
	if i := strings.IndexByte(line, '"'); i >= 0 && !strings.HasPrefix(line[i+1:], `"`) {
		return line[:i], line[i+1:], nil
	}
	first := s.line
	var b strings.Builder
	for b.Len() <= maxLine {
		part, after, closed := strings.Cut(line, `"`)
		if closed && !strings.HasPrefix(after, `"`) {
			return b.String() + part, after, nil
		}
		b.WriteString(part)
		if closed {
			b.WriteByte('"')
			line = after[1:]
			continue
		}
		b.WriteByte('\n')
		// A stray quote would swallow the rows up to the next one.
		if line, err = s.nextLine(); errors.Is(err, io.EOF) || strings.Count(beforeQuote(line), string(s.separator)) > 3 {
			break
		} else if err != nil {
			return "", "", err
		}
	}
	return "", "", &LineError{first, "a quote opens and never closes; remove it or close it"}
}

func beforeQuote(line string) string {
	before, _, _ := strings.Cut(line, `"`)
	return before
}

func (s *splitter) nextLine() (string, error) {
	if s.at == len(s.text) {
		if err := s.fill(); err != nil {
			return "", err
		}
	}
	rest := s.text[s.at:]
	end := strings.IndexByte(rest, '\n')
	s.at, s.line = s.at+end+1, s.line+1
	return rest[:end], nil
}

// fill reads the next block of whole lines into s.text.
func (s *splitter) fill() error {
	end := 0
	for end == 0 {
		if s.eof {
			return io.EOF
		}
		if len(s.buffer) > maxLine {
			return &LineError{s.line + 1, fmt.Sprintf("the line is over the limit of %d MiB; "+
				"check that this is a table with a row to a line", maxLine>>20)}
		}
		if len(s.buffer) == cap(s.buffer) {
			s.buffer = append(make([]byte, 0, min(2*cap(s.buffer), maxLine+1)), s.buffer...)
		}
		n, err := s.r.Read(s.buffer[len(s.buffer):cap(s.buffer)])
		s.buffer = s.buffer[:len(s.buffer)+n]
		if s.eof = errors.Is(err, io.EOF); s.eof {
			s.buffer = append(s.buffer, '\n')
		} else if err != nil {
			return err
		}
		end = wholeLines(s.buffer)
	}
	s.text, s.at = string(withLF(s.buffer[:end])), 0
	s.buffer = s.buffer[:copy(s.buffer, s.buffer[end:])]
	s.quotes = strings.Contains(s.text, `"`)
	if !utf8.ValidString(s.text) {
		s.text, s.table.CodePage = fromCodePage(s.text), true
	}
	return nil
}

// withLF rewrites CR and CRLF as LF, in place.
func withLF(b []byte) []byte {
	if bytes.IndexByte(b, '\r') < 0 {
		return b
	}
	out := b[:0]
	for {
		i := bytes.IndexByte(b, '\r')
		if i < 0 {
			return append(out, b...)
		}
		if out, b = append(out, b[:i]...), b[i+1:]; len(b) == 0 || b[0] != '\n' {
			out = append(out, '\n')
		}
	}
}

// wholeLines returns the length of b up to its last line end. A final CR does
// not count, since an LF may follow it.
func wholeLines(b []byte) int {
	for i, c := range slices.Backward(b) {
		if c == '\n' || c == '\r' && i < len(b)-1 {
			return i + 1
		}
	}
	return 0
}
