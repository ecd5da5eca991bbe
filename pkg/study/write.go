package study

import (
	_ "embed"
	"encoding"
	"fmt"
	"reflect"
	"slices"
	"strings"
)

// Template is a commented study file that holds the defaults.
//
//go:embed template.yaml
var Template string

// YAML returns a study file that states every setting of s.
func (s Study) YAML() []byte {
	var b strings.Builder
	writeSection(&b, reflect.ValueOf(s), "")
	return []byte(b.String())
}

func writeSection(b *strings.Builder, section reflect.Value, indent string) {
	for f, v := range section.Fields() {
		name := fieldName(f)
		switch {
		case name == "":
		case f.Type == reflect.TypeFor[Sweep]():
			writeSweep(b, v.Interface().(Sweep))
		case v.Kind() == reflect.Map:
			if v.Len() > 0 {
				fmt.Fprintf(b, "%s%s:\n%[1]s  %[3]s\n", indent, name, strings.Join(entries(v), "\n  "+indent))
			}
		case v.Kind() == reflect.Struct:
			fmt.Fprintf(b, "%s%s:\n", indent, name)
			writeSection(b, v, indent+"  ")
		default:
			fmt.Fprintf(b, "%s%s: %s\n", indent, name, flow(v))
		}
	}
}

func writeSweep(b *strings.Builder, sweep Sweep) {
	if len(sweep) > 0 {
		b.WriteString("sweep:\n")
	}
	for _, axis := range sweep {
		values := slices.Clone(axis.Values)
		for i, v := range values {
			if strings.IndexAny(v, `[{"'`) != 0 {
				values[i] = quote(v)
			}
		}
		fmt.Fprintf(b, "  %s: [%s]\n", quote(axis.Key), strings.Join(values, ", "))
	}
}

// flow writes a value on one line.
func flow(v reflect.Value) string {
	if m, ok := reflect.TypeAssert[encoding.TextMarshaler](v); ok {
		if text, err := m.MarshalText(); err == nil {
			return quote(string(text))
		}
	}
	var parts []string
	switch v.Kind() {
	case reflect.String:
		return quote(v.String())
	case reflect.Slice:
		for _, item := range v.Seq2() {
			parts = append(parts, flow(item))
		}
		return "[" + strings.Join(parts, ", ") + "]"
	case reflect.Struct:
		for f, item := range v.Fields() {
			if name := fieldName(f); name != "" && (!item.IsZero() || !strings.HasSuffix(f.Tag.Get("json"), ",omitempty")) {
				parts = append(parts, name+": "+flow(item))
			}
		}
		return "{" + strings.Join(parts, ", ") + "}"
	case reflect.Map:
		return "{" + strings.Join(entries(v), ", ") + "}"
	default:
		return fmt.Sprint(v.Interface())
	}
}

// entries writes each entry of a map on one line, in order.
func entries(m reflect.Value) []string {
	var lines []string
	for key, v := range m.Seq2() {
		lines = append(lines, quote(key.String())+": "+flow(v))
	}
	slices.Sort(lines)
	return lines
}
