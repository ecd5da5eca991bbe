package study

import (
	"cmp"
	"encoding"
	"errors"
	"fmt"
	"math"
	"reflect"
	"strconv"
	"strings"

	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/token"

	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/score"
)

// A decoder fills settings from YAML. The setting's type decides how a scalar
// is read, not YAML's guess, so the tickers 0700, TRUE and 1E3 stay text.
type decoder struct {
	at     func(line int) string
	places map[string]string
	seen   map[string]bool // keys, which may be written both dotted and nested
}

func newDecoder(at func(line int) string, places map[string]string) decoder {
	return decoder{at, places, map[string]bool{}}
}

// once refuses a key that was met before.
func (d decoder) once(key string, line int) error {
	if d.seen[key] {
		return fmt.Errorf("%s: %.80s is set twice; remove one", d.at(line), key)
	}
	d.seen[key] = true
	return nil
}

func (d decoder) decode(node ast.Node, v reflect.Value, key string) error {
	d.places[key] = d.at(lineOf(node))
	if node == nil || node.Type() == ast.NullType {
		if v.Kind() == reflect.Slice || v.Kind() == reflect.Map {
			v.SetZero()
		} else if v.Kind() != reflect.Struct {
			return d.errorf(node, "%s has no value; give one, or leave the key out for the default", key)
		}
		return nil
	}
	switch target := v.Addr().Interface().(type) {
	case *Sweep:
		return d.sweep(node, target, key)
	case *market.CalendarSpec:
		if name, ok := scalarText(node); ok { // calendar: XNYS
			*target = market.CalendarSpec{Name: name}
			return nil
		}
	case *Universe:
		if text, ok := scalarText(node); ok { // universe: changing
			var err error
			if *target, err = parseUniverse(text); err != nil {
				return d.errorf(node, "%s: %w", key, err)
			}
			return nil
		}
	case *[]market.Period:
		return d.periods(node, target, key)
	case encoding.TextUnmarshaler:
		return d.scalar(node, v, key)
	}
	switch v.Kind() {
	case reflect.Struct, reflect.Map:
		return d.section(node, v, key)
	case reflect.Slice:
		return d.list(node, v, key)
	default:
		return d.scalar(node, v, key)
	}
}

func (d decoder) section(node ast.Node, v reflect.Value, key string) error {
	mapping, ok := node.(*ast.MappingNode)
	switch {
	case !ok && key == "":
		return d.errorf(node, "not a study file, which is a list of `key: value` lines; give bars with --data, or see `starter init`")
	case !ok && v.Kind() == reflect.Map:
		return d.errorf(node, "%s is a section of names, not one value; write it as {NAME: ...}", key)
	case !ok:
		return d.errorf(node, "%s is a section, not one value; set its keys: %s", key, strings.Join(keys(v.Type(), key), ", "))
	}
	for _, entry := range mapping.Values {
		if err := d.entry(entry.Value, v, key, keyText(entry), lineOf(entry.Key)); err != nil {
			return err
		}
	}
	return nil
}

// entry sets the part of v with the given name, which may be dotted.
func (d decoder) entry(node ast.Node, v reflect.Value, parent, name string, line int) error {
	if sweep, ok := reflect.TypeAssert[*Sweep](v.Addr()); ok {
		return d.axis(node, sweep, name, line)
	}
	head, rest, dotted := strings.Cut(name, ".")
	var part reflect.Value
	if index, ok := fieldIndex(v.Type(), head); ok {
		part = v.Field(index)
	} else if v.Kind() == reflect.Map {
		var store func()
		part, store = mapEntry(v, head)
		defer store()
	} else {
		return fmt.Errorf("%s: %w", d.at(line), unknownKey(v.Type(), parent, name))
	}
	if dotted {
		return d.entry(node, part, join(parent, head), rest, line)
	}
	if err := d.once(join(parent, head), line); err != nil {
		return err
	}
	return d.decode(node, part, join(parent, head))
}

// mapEntry returns a copy of one entry of the map m, and the function that
// stores it. That replaces the map, which copies of a Study share.
func mapEntry(m reflect.Value, name string) (entry reflect.Value, store func()) {
	key, entry := reflect.ValueOf(name), reflect.New(m.Type().Elem()).Elem()
	if old := m.MapIndex(key); old.IsValid() {
		entry.Set(old)
	}
	return entry, func() {
		fresh := reflect.MakeMap(m.Type())
		for k, v := range m.Seq2() {
			fresh.SetMapIndex(k, v)
		}
		fresh.SetMapIndex(key, entry)
		m.Set(fresh)
	}
}

func (d decoder) list(node ast.Node, v reflect.Value, key string) error {
	items := listItems(node)
	list := reflect.MakeSlice(v.Type(), len(items), len(items))
	for i, item := range items {
		if null, ok := item.(*ast.NullNode); ok && null.Token.Value == "NULL" {
			item = ast.String(null.Token) // a ticker
		}
		if m, ok := item.(*ast.MappingNode); ok && v.Type().Elem().Kind() == reflect.String && len(m.Values) == 1 && m.Values[0].Value.Type() == ast.NullType {
			text := "{" + keyText(m.Values[0]) + "}" // a placeholder without quotes
			item = ast.String(token.String(text, text, m.GetToken().Position))
		}
		if err := newDecoder(d.at, d.places).decode(item, list.Index(i), key); err != nil {
			return err
		}
	}
	d.places[key] = d.at(lineOf(node))
	v.Set(list)
	return nil
}

// periods reads a list whose items may be ranges.
func (d decoder) periods(node ast.Node, list *[]market.Period, key string) error {
	*list = []market.Period{}
	for _, item := range listItems(node) {
		text, _ := scalarText(item)
		periods, err := market.ParsePeriods(text)
		if err != nil {
			return d.errorf(item, "%s: %w", key, err)
		}
		if *list = append(*list, periods...); len(*list) > maxItems {
			return d.errorf(item, "%s lists over %d periods; check the ranges", key, maxItems)
		}
	}
	return nil
}

// listItems accepts a sequence, a single item, or "a,b,c" without quotes.
func listItems(node ast.Node) []ast.Node {
	if sequence, ok := node.(*ast.SequenceNode); ok {
		return sequence.Values
	}
	text, ok := scalarText(node)
	if kind := node.GetToken().Type; !ok || kind == token.SingleQuoteType || kind == token.DoubleQuoteType {
		return []ast.Node{node}
	}
	var items []ast.Node
	for item := range strings.SplitSeq(text, ",") {
		item = strings.TrimSpace(item)
		items = append(items, ast.String(token.String(item, item, node.GetToken().Position)))
	}
	return items
}

func (d decoder) scalar(node ast.Node, v reflect.Value, key string) error {
	text, ok := scalarText(node)
	if !ok {
		return d.errorf(node, "%s takes one value, not a list or section; to try several, name it under sweep", key)
	}
	var err error
	switch target := v.Addr().Interface().(type) {
	case *score.Variant:
		known, _ := score.ParseVariant(text)
		*target = cmp.Or(known, score.Variant(text)) // Any other may be a signal.
	case encoding.TextUnmarshaler:
		err = target.UnmarshalText([]byte(text))
	default:
		err = setScalar(v, text)
	}
	if err != nil {
		return d.errorf(node, "%s: %w", key, err)
	}
	return nil
}

func setScalar(v reflect.Value, text string) error {
	var want string
	switch {
	case v.Kind() == reflect.String:
		v.SetString(text)
		return nil
	case v.Kind() == reflect.Bool:
		b, err := strconv.ParseBool(text)
		if err == nil {
			v.SetBool(b)
			return nil
		}
		want = "true or false"
	case v.CanInt():
		n, err := strconv.ParseInt(text, 10, v.Type().Bits())
		if err == nil {
			v.SetInt(n)
			return nil
		}
		want = "a whole number"
	case v.CanUint():
		n, err := strconv.ParseUint(text, 10, v.Type().Bits())
		if err == nil {
			v.SetUint(n)
			return nil
		}
		want = "a whole number, 0 or more"
	case v.CanFloat():
		x, err := strconv.ParseFloat(text, 64)
		if err == nil && !math.IsNaN(x) && !math.IsInf(x, 0) {
			v.SetFloat(x)
			return nil
		}
		want = "a number such as 0.5"
	default:
		return errors.ErrUnsupported
	}
	return fmt.Errorf("cannot read %.40q; write %s", text, want)
}

func (d decoder) errorf(node ast.Node, format string, args ...any) error {
	return fmt.Errorf("%s: %w", d.at(lineOf(node)), fmt.Errorf(format, args...))
}

func scalarText(node ast.Node) (string, bool) {
	switch node := node.(type) {
	case *ast.LiteralNode:
		return strings.TrimSpace(node.Value.Value), true
	case *ast.StringNode:
		return node.Value, true
	case ast.ScalarNode:
		return node.GetToken().Value, true
	}
	return "", false
}

func keyText(entry *ast.MappingValueNode) string {
	text, _ := scalarText(entry.Key)
	return text
}

func lineOf(node ast.Node) int {
	if node == nil || node.GetToken() == nil {
		return 1
	}
	return node.GetToken().Position.Line
}
