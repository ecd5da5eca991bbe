package table

import (
	"io"
	"slices"
	"strings"
)

// document visits the tables within a JSON value: lists of records, records
// keyed by time, and columns of equal length. A table's label is the symbol
// given beside it, or else the key above it if that is in capitals.
func document(n node, label string, visit func(*Table) error) error {
	if symbol := symbolIn(n); symbol != "" {
		label = symbol
	} else if n.key == strings.ToUpper(n.key) && n.key != strings.ToLower(n.key) {
		label = n.key
	}
	if records := recordsOf(n); records != nil {
		next := func() (node, error) {
			if len(records) == 0 {
				return node{}, io.EOF
			}
			record := records[0]
			records = records[1:]
			return record, nil
		}
		return visitRecords("JSON", next, func(t *Table) error {
			t.Label = label
			return visit(t)
		})
	}
	for _, item := range n.items {
		if err := document(item, label, visit); err != nil {
			return err
		}
	}
	return nil
}

// symbolIn finds a symbol among an object's fields or in its metadata.
func symbolIn(n node) string {
	for _, f := range n.items {
		key := strings.ToLower(strings.TrimLeft(f.key, "0123456789. "))
		if f.kind == 0 && (key == "symbol" || key == "ticker") {
			return f.text
		}
		if strings.HasPrefix(key, "meta") {
			if symbol := symbolIn(f); symbol != "" {
				return symbol
			}
		}
	}
	return ""
}

func (n node) field(key string) node {
	for _, f := range n.items {
		if f.key == key {
			return f
		}
	}
	return node{}
}

// recordsOf returns n as a list of records, or nil if it is no table.
func recordsOf(n node) []node {
	if len(n.items) == 0 {
		return nil
	}
	first := n.items[0]
	switch {
	case n.kind == '[':
		if first.flat() || len(n.items) > 1 && first.kind == '{' && !slices.ContainsFunc(first.items, isArray) {
			return n.items
		}
		return nil
	case n.field("columns").flat() && isArray(n.field("data")):
		return named(n.field("data").items, n.field("columns").items, n.field("index").items)
	case first.kind == '{' && first.flat() && startsWithDigit(first.key) && !startsWithDigit(n.key):
		records := make([]node, len(n.items))
		for i, r := range n.items {
			records[i] = node{kind: '{', items: append(r.items, node{key: "index", text: r.key})}
		}
		return records
	}
	return transposed(n)
}

func isArray(n node) bool { return n.kind == '[' }

func startsWithDigit(s string) bool { return s != "" && s[0]-'0' <= 9 }

// named gives rows of bare values their column names and index.
func named(rows, columns, index []node) []node {
	for i := range rows {
		row := &rows[i]
		row.kind = '{'
		for c := range min(len(row.items), len(columns)) {
			row.items[c].key = columns[c].text
		}
		if i < len(index) {
			row.items = append(row.items, node{key: "index", text: index[i].text})
		}
	}
	return rows
}

// transposed turns an object of columns into records. A column is an array, or
// an object keyed by the index. Arrays may lie deeper, beside the times.
func transposed(n node) []node {
	at := slices.IndexFunc(n.items, func(f node) bool {
		return f.flat() && (isArray(f) || startsWithDigit(f.items[0].key) && !strings.Contains(f.items[0].key, ". "))
	})
	if at < 0 {
		return nil
	}
	model := n.items[at]
	columns := columnsLike(model, n)
	// A time and a close make a table only if there is nothing else that could.
	nested := len(slices.DeleteFunc(slices.Clone(n.items), func(f node) bool { return f.kind == 0 }))
	if len(columns) < 3 && (len(columns) != nested || len(columns) == 1 && isArray(model)) {
		return nil
	}
	records := make([]node, len(model.items))
	for i, index := range model.items {
		records[i] = node{kind: '{', items: []node{{key: "index", text: index.key}}}
		for _, c := range columns {
			records[i].items = append(records[i].items, node{key: c.key, text: c.items[i].text})
		}
	}
	return records
}

func columnsLike(model, n node) (columns []node) {
	for _, f := range n.items {
		if f.flat() && slices.EqualFunc(f.items, model.items, func(a, b node) bool { return a.key == b.key }) {
			columns = append(columns, f)
		} else {
			columns = append(columns, columnsLike(model, f)...)
		}
	}
	return columns
}
