package table

import (
	"errors"
	"io"
	"slices"

	"github.com/topogrid/topogrid/pkg/market/barfile/internal/pack"
)

// keySample is how many records are searched for column names.
const keySample = 200

// visitRecords makes a table of JSON objects or arrays.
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

var errColumns = pack.Refuse("the table has over %d columns; save it with a row to a bar", maxColumns)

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
