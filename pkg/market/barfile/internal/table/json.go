package table

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/topogrid/topogrid/pkg/market/barfile/internal/pack"
)

var (
	jsonStart   = regexp.MustCompile(`^(\{|\[\s*([\[{\]"\d]|$))`)
	wrappedJSON = regexp.MustCompile("^(```|//|#).*\\s+(\\[\\s*)?\\{\\s*\"")
)

// A node is a JSON value. Objects keep the order of their keys.
type node struct {
	kind  byte   // '{', '[', or 0 for a scalar
	key   string // within the parent object
	text  string
	items []node
}

// flat reports whether n is an array or object of scalars.
func (n node) flat() bool {
	return len(n.items) > 0 && !slices.ContainsFunc(n.items, func(c node) bool { return c.kind != 0 })
}

type jsonReader struct {
	*json.Decoder
	start int64 // where the value being held in memory began
}

// readJSON streams a top-level array or JSON Lines. A single object is a
// document, which is read whole and searched for its tables.
func readJSON(r io.Reader, array bool, visit func(*Table) error) error {
	j := &jsonReader{}
	j.Decoder = json.NewDecoder(&bounded{r: r, start: &j.start})
	if array {
		if _, err := j.Token(); err != nil {
			return j.explain(err)
		}
		return visitRecords("JSON", func() (node, error) { return j.next(true) }, visit)
	}
	first, err := j.value()
	if err != nil {
		return err
	}
	if !j.More() {
		return document(first, "", visit)
	}
	started := false
	return visitRecords("JSON Lines", func() (node, error) {
		if !started {
			started = true
			return first, nil
		}
		return j.next(false)
	}, visit)
}

// next returns the next element or line, or io.EOF.
func (j *jsonReader) next(inArray bool) (node, error) {
	if j.start = j.InputOffset(); j.More() {
		return j.value()
	}
	if inArray {
		if _, err := j.Token(); err != nil {
			return node{}, j.explain(err)
		}
	}
	_, err := j.Token()
	if errors.Is(err, io.EOF) {
		return node{}, io.EOF
	}
	return node{}, j.explain(cmp.Or(err, errTrailing))
}

var errTrailing = errors.New("more follows the end")

func (j *jsonReader) explain(err error) error {
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	if _, syntax := errors.AsType[*json.SyntaxError](err); syntax || errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, errTrailing) {
		return pack.Damaged("JSON", fmt.Errorf("%w, after byte %d", err, j.InputOffset()))
	}
	return err
}

func (j *jsonReader) value() (node, error) {
	var raw json.RawMessage
	if err := j.Decode(&raw); err != nil {
		return node{}, j.explain(err)
	}
	if bytes.Count(raw, []byte(",")) > maxValues {
		return node{}, fmt.Errorf("a JSON object has over %d million values; save the bars as an array or as JSON Lines", maxValues/1_000_000)
	}
	n, _, err := walk(string(raw), 0)
	return n, err
}

// walk splits off the value that s starts with. The decoder has found s valid;
// asking it for each token in turn would take several times as long.
func walk(s string, depth int) (n node, rest string, err error) {
	switch s[0] {
	case '"':
		end := 1
		for ; s[end] != '"'; end++ {
			if s[end] == '\\' {
				end++
			}
		}
		text := s[1:end]
		if strings.Contains(text, `\`) || !utf8.ValidString(text) {
			text, err = unescape(s[:end+1])
		}
		return node{text: Trim(text)}, s[end+1:], err
	case '{', '[':
		if depth == maxDepth {
			return n, "", fmt.Errorf("the JSON nests over %d levels deep; save the bars as an array of objects", maxDepth)
		}
		n.kind = s[0]
		for s = skipPunctuation(s[1:]); s[0] != '}' && s[0] != ']'; s = skipPunctuation(s) {
			var key, item node
			if n.kind == '{' {
				key, s, _ = walk(s, depth)
				s = skipPunctuation(s)
			}
			if item, s, err = walk(s, depth+1); err != nil {
				return n, "", err
			}
			item.key = key.text
			if n.items == nil && item.kind == 0 && skipPunctuation(s)[0] == '"' {
				n.items = make([]node, 0, 8) // likely a record
			}
			n.items = append(n.items, item)
		}
		return n, s[1:], nil
	}
	end := 0
	for end < len(s) && s[end] > ' ' && s[end] != ',' && s[end] != '}' && s[end] != ']' {
		end++
	}
	if s[:end] != "null" {
		n.text = s[:end]
	}
	return n, s[end:], nil
}

func unescape(quoted string) (text string, err error) {
	err = json.Unmarshal([]byte(quoted), &text)
	return text, err
}

func skipPunctuation(s string) string {
	for s[0] <= ' ' || s[0] == ',' || s[0] == ':' {
		s = s[1:]
	}
	return s
}

// A bounded reader fails once one value passes maxDocument. It also turns the
// NaN that Python writes, which is not JSON, into an empty string.
type bounded struct {
	r     io.Reader
	n     int64
	start *int64

	inString, escaped bool
	nan               int // bytes of NaN still to replace
}

func (b *bounded) Read(p []byte) (int, error) {
	n, err := b.r.Read(p)
	if b.n += int64(n); b.n-*b.start > maxDocument {
		return 0, pack.TooLarge("a JSON object", maxDocument)
	}
	for i, c := range p[:n] {
		switch {
		case b.escaped:
			b.escaped = false
		case b.inString:
			b.escaped, b.inString = c == '\\', c != '"'
		case c == '"':
			b.inString = true
		case c == "NaN"[b.nan]:
			p[i], b.nan = `" "`[b.nan], (b.nan+1)%3
		}
	}
	return n, err
}
