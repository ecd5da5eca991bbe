package study

import (
	"cmp"
	"fmt"
	"reflect"
	"strings"

	"github.com/topogrid/topogrid/pkg/spell"
)

func join(parent, name string) string {
	if parent == "" {
		return name
	}
	return parent + "." + name
}

func fieldName(f reflect.StructField) string {
	name, _, _ := strings.Cut(f.Tag.Get("json"), ",")
	if name == "-" || f.Tag.Get("study") == "-" {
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
	return fmt.Errorf("unknown setting %.80q%s", key, cmp.Or(spell.Hint(key, candidates), "; `starter init` writes a file with all of them"))
}
