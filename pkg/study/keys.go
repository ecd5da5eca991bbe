package study

import (
	"fmt"
	"reflect"
	"strings"
)

func join(parent, name string) string {
	if parent == "" {
		return name
	}
	return parent + "." + name
}

func fieldName(f reflect.StructField) string {
	name, _, _ := strings.Cut(f.Tag.Get("json"), ",")
	if name == "-" {
		return ""
	}
	return name
}

func fieldIndex(t reflect.Type, name string) (int, bool) {
	if t.Kind() != reflect.Struct || name == "" {
		return 0, false
	}
	for f := range t.Fields() {
		if fieldName(f) == name {
			return f.Index[0], true
		}
	}
	return 0, false
}

// keys returns the dotted key of every setting within t, which lies at prefix.
func keys(t reflect.Type, prefix string) []string {
	if t.Kind() != reflect.Struct {
		return []string{prefix}
	}
	var all []string
	for f := range t.Fields() {
		if name := fieldName(f); name != "" {
			all = append(all, keys(f.Type, join(prefix, name))...)
		}
	}
	return all
}

// unknownKey suggests the setting nearest to a name not found in the section t.
// A name that is right but in the wrong section counts as near.
func unknownKey(t reflect.Type, parent, name string) error {
	key := join(parent, name)
	candidates := keys(reflect.TypeFor[Study](), "")
	for f := range reflect.TypeFor[Study]().Fields() {
		candidates = append(candidates, fieldName(f))
	}
	if t.Kind() == reflect.Struct {
		candidates = append(candidates, keys(t, parent)...)
	}
	last := func(key string) string { return key[strings.LastIndex(key, ".")+1:] }
	typed := strings.ToLower(key[:min(len(key), 80)])
	best, nearest := "", len(typed)/3+2
	for _, c := range candidates {
		d := min(editDistance(typed, c), editDistance(last(typed), last(c))+2)
		if strings.HasPrefix(c, typed) {
			d = min(d, 1)
		}
		if c != "" && d < nearest {
			best, nearest = c, d
		}
	}
	if best == "" {
		return fmt.Errorf("unknown setting %.80q; `starter init` writes a file with all of them", key)
	}
	return fmt.Errorf("unknown setting %.80q; did you mean %s?", key, best)
}

// editDistance is Levenshtein's.
func editDistance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0] = i + 1
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
