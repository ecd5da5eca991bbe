package bundle

import (
	"encoding/json"
	"maps"
	"slices"
	"strconv"
)

const summaryFile = "summary.json"

// incidental lists the fields of a summary that say how a run went, and where,
// and not what it found.
var incidental = []string{"run", "attempt", "seconds", "steps", "cause", "failures", "warnings", "files"}

// findingsOf returns the rest of a summary as a table of one row, or nil. Each
// value is headed by its dotted path, such as evidence.verdict.code.
func findingsOf(summary []byte) [][]string {
	var header, row []string
	var add func(path string, value json.RawMessage)
	add = func(path string, value json.RawMessage) {
		var fields map[string]json.RawMessage
		var items []json.RawMessage
		switch {
		case json.Unmarshal(value, &fields) == nil && len(fields) > 0:
			for _, name := range slices.Sorted(maps.Keys(fields)) {
				add(path+"."+name, fields[name])
			}
		case json.Unmarshal(value, &items) == nil && len(items) > 0:
			for i, item := range items {
				add(path+"."+strconv.Itoa(i), item)
			}
		default:
			text := string(value)
			_ = json.Unmarshal(value, &text) // Only a string has quotes to lose.
			header, row = append(header, path), append(row, text)
		}
	}
	var fields map[string]json.RawMessage
	if json.Unmarshal(summary, &fields) != nil {
		return nil
	}
	for _, name := range slices.Sorted(maps.Keys(fields)) {
		if !slices.Contains(incidental, name) {
			add(name, fields[name])
		}
	}
	return [][]string{header, row}
}
