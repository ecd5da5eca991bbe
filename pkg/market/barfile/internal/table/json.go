package table

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
)

var (
	jsonStart   = regexp.MustCompile(`^(\{|\[\s*([\[{\]"\d]|$))`)
	wrappedJSON = regexp.MustCompile("^(```|//|#).*\\s+(\\[\\s*)?\\{\\s*\"")
)

// A node is a JSON value. Objects keep the order of their keys.
type node struct {
	kind  json.Delim // '{', '[', or 0 for a scalar
	key   string     // within the parent object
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
func readJSON(r io.Reader, visit func(*Table) error) error {
	j := &jsonReader{}
	j.Decoder = json.NewDecoder(&bounded{r: r, start: &j.start})
	j.UseNumber()
	first, err := j.token()
	if err != nil {
		return err
	}
	head := node{kind: '{'}
	if first == json.Delim('[') {
		head.kind = '['
	}
	if head.kind == '[' && j.More() {
		element, err := j.value(1)
		if err != nil {
			return err
		}
		if element.kind != 0 {
			return visitRecords("JSON", j.sequence(element, true), visit)
		}
		head.items = []node{element}
	}
	if err := j.fill(&head, 0); err != nil {
		return err
	}
	if j.More() {
		return visitRecords("JSON Lines", j.sequence(head, false), visit)
	}
	return document(head, "", visit)
}

// sequence yields first and then the values that follow it.
func (j *jsonReader) sequence(first node, inArray bool) func() (node, error) {
	started := false
	return func() (node, error) {
		if !started {
			started = true
			return first, nil
		}
		if j.start = j.InputOffset(); j.More() {
			return j.value(1)
		}
		if inArray {
			if _, err := j.token(); err != nil {
				return node{}, err
			}
		}
		if _, err := j.Token(); !errors.Is(err, io.EOF) {
			return node{}, damaged("JSON", fmt.Errorf("more follows its end at byte %d", j.InputOffset()))
		}
		return node{}, io.EOF
	}
}

func (j *jsonReader) token() (json.Token, error) {
	t, err := j.Token()
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	if _, syntax := errors.AsType[*json.SyntaxError](err); syntax || errors.Is(err, io.ErrUnexpectedEOF) {
		return nil, damaged("JSON", fmt.Errorf("%w near byte %d", err, j.InputOffset()))
	}
	return t, err
}

func (j *jsonReader) value(depth int) (node, error) {
	t, err := j.token()
	var n node
	switch t := t.(type) {
	case json.Delim:
		n.kind = t
		err = j.fill(&n, depth)
	case string:
		n.text = trim(t)
	case json.Number:
		n.text = string(t)
	case bool:
		n.text = strconv.FormatBool(t)
	}
	return n, err
}

// fill reads the rest of an array or object.
func (j *jsonReader) fill(n *node, depth int) error {
	if depth >= maxDepth {
		return fmt.Errorf("the JSON nests over %d levels deep; save the bars as an array of objects", maxDepth)
	}
	for j.More() {
		var key node
		if n.kind == '{' {
			var err error
			if key, err = j.value(depth + 1); err != nil {
				return err
			}
		}
		item, err := j.value(depth + 1)
		if err != nil {
			return err
		}
		item.key = key.text
		n.items = append(n.items, item)
	}
	_, err := j.token()
	return err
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
		return 0, tooLarge("a JSON object", maxDocument)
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

// keySample is how many records are searched for column names.
const keySample = 200

func visitRecords(format string, next func() (node, error), visit func(*Table) error) error {
	var ahead []node
	var header []string
	column := map[string]int{}
	for len(ahead) < keySample {
		n, err := next()
		if errors.Is(err, io.EOF) {
			next = func() (node, error) { return node{}, io.EOF }
			break
		} else if err != nil {
			return err
		}
		ahead = append(ahead, n)
		leaves(n, func(key, _ string) {
			if _, ok := column[key]; !ok && n.kind == '{' {
				column[key] = len(header)
				header = append(header, key)
			}
		})
	}
	if len(header) > maxColumns {
		return errColumns
	}
	line, cells := 0, slices.Clone(header)
	pending := len(header) > 0
	return visit(&Table{Format: format, Records: true, Next: func() (_ Row, err error) {
		for !pending {
			var n node
			if len(ahead) > 0 {
				n, ahead = ahead[0], ahead[1:]
			} else if n, err = next(); err != nil {
				return Row{}, err
			}
			line++
			cells = append(cells[:0], make([]string, len(header))...)
			leaves(n, func(key, text string) {
				if len(header) == 0 {
					cells = append(cells, text)
				} else if i, ok := column[key]; ok {
					cells[i] = text
				}
			})
			pending = !blank(cells)
		}
		pending = false
		return Row{line, cells}, nil
	}})
}

var errColumns = fmt.Errorf("the table has over %d columns; save it with a row to a bar", maxColumns)

// leaves visits a record's scalars. Those of a nested object are named "outer inner".
func leaves(record node, visit func(key, text string)) {
	for _, field := range record.items {
		if field.kind != '{' {
			visit(field.key, field.text)
			continue
		}
		for _, inner := range field.items {
			visit(field.key+" "+inner.key, inner.text)
		}
	}
}
