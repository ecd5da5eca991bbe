package dag

import (
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"sync"

	"github.com/topogrid/topogrid/pkg/dag/internal/codec"
)

// structOf returns the struct that a step is, or points to.
func structOf(step Step) (reflect.Value, error) {
	v := reflect.Indirect(reflect.ValueOf(step))
	if v.Kind() != reflect.Struct {
		return v, fmt.Errorf("a step must be a struct of its inputs and parameters, and this is %T (%[1]v)", step)
	}
	return v, nil
}

// readFields sorts a step's fields into inputs and parameters.
func (n *Node) readFields() error {
	step, err := structOf(n.step)
	if err != nil {
		return err
	}
	for f, v := range step.Fields() {
		switch name := nameOf(f); {
		case !f.IsExported():
			return fmt.Errorf("field %s is unexported, so it cannot be in the step's key; export it", f.Name)
		case isInput(f.Type):
			n.link(name, v)
		case holdsInputs(f.Type) && v.Kind() == reflect.Map:
			for label, in := range v.Seq2() {
				n.link(name+" "+fmt.Sprint(label), in)
			}
		case holdsInputs(f.Type):
			for i := range v.Len() {
				n.link(name+" "+strconv.Itoa(i+1), v.Index(i))
			}
		case v.Kind() == reflect.Func:
			err = n.function(name, v)
		default:
			var value []byte
			if value, err = json.Marshal(v.Interface()); err == nil && !flatten(n.params, name, value) {
				markEmpty(n.params, name, v)
			}
		}
		if err != nil {
			return fmt.Errorf("field %s: %w", f.Name, err)
		}
	}
	return nil
}

func nameOf(f reflect.StructField) string {
	if name, _, _ := strings.Cut(f.Tag.Get("json"), ","); name != "" {
		return name
	}
	return strings.ToLower(f.Name)
}

func (n *Node) link(name string, in reflect.Value) {
	if l := in.Interface().(linker).linked(); l != (link{}) {
		n.links = append(n.links, namedLink{name, l})
	}
}

// topLevel matches the runtime's name of a function that is no closure or method.
var topLevel = regexp.MustCompile(`^(.*/)?[^./]+\.[\pL\d_]+$`)

// function makes a parameter of a function's name. Its code joins the step's.
func (n *Node) function(name string, f reflect.Value) error {
	if f.IsNil() {
		return nil
	}
	full := runtime.FuncForPC(f.Pointer()).Name()
	if !topLevel.MatchString(full) {
		return errors.New("a closure or method value can hold state that the key cannot see; give a top-level function")
	}
	n.funcs, n.params[name] = append(n.funcs, full), strconv.AppendQuote(nil, full)
	return nil
}

// flatten gives each leaf its dotted key, as in a study file. Empty values are
// left out, so that a list is the same whether it is nil or has no items. It
// reports whether there were none.
func flatten(params map[string]json.RawMessage, key string, value json.RawMessage) (whole bool) {
	if text := string(value); text == "null" || text == "[]" || text == "{}" || text == `""` {
		return false
	}
	if value[0] != '{' {
		params[key] = value
		return true
	}
	var section map[string]json.RawMessage
	whole = json.Unmarshal(value, &section) == nil // It was marshalled just now.
	for name, v := range section {
		whole = flatten(params, key+"."+name, v) && whole
	}
	return whole
}

// markEmpty adds each map entry and pointer within v that flatten left out. That
// it is there at all can matter, as with the members of a set.
func markEmpty(params map[string]json.RawMessage, key string, v reflect.Value) {
	mark := func(key string, held reflect.Value) {
		if value, err := json.Marshal(held.Interface()); err == nil {
			leaves := map[string]json.RawMessage{}
			if flatten(leaves, key, value); len(leaves) == 0 {
				params[key] = value
			}
		}
		markEmpty(params, key, held)
	}
	switch kind := v.Kind(); {
	case codec.OwnJSON(v.Type()):
	case kind == reflect.Struct:
		for f, field := range v.Fields() {
			if !hidden(f) {
				markEmpty(params, key+"."+nameOf(f), field)
			}
		}
	case !v.CanInterface():
	case kind == reflect.Pointer && !v.IsNil():
		mark(key, v.Elem())
	case kind == reflect.Map:
		for label, entry := range v.Seq2() {
			mark(key+"."+fmt.Sprint(label), entry)
		}
	}
}

// hidden reports whether JSON leaves a field out.
func hidden(f reflect.StructField) bool {
	return !f.IsExported() && !f.Anonymous || f.Tag.Get("json") == "-"
}

func isInput(t reflect.Type) bool {
	return t.Kind() == reflect.Struct && t.NumField() == 1 && t.Field(0).Type == reflect.TypeFor[link]()
}

func holdsInputs(t reflect.Type) bool {
	k := t.Kind()
	return (k == reflect.Map || k == reflect.Slice || k == reflect.Array) && isInput(t.Elem())
}

var soundTypes sync.Map // the types of step that checkParameters has passed

// checkParameters returns an error if the key would miss part of a step's fields.
func checkParameters(step reflect.Type) error {
	if _, ok := soundTypes.Load(step); ok {
		return nil
	}
	inputs, params := map[string]string{}, map[string]string{} // each field, by its name in the key
	for f := range step.Fields() {
		named := params
		if isInput(f.Type) || holdsInputs(f.Type) {
			named = inputs
		} else if err := checkVisible(f.Name, f.Type, map[reflect.Type]bool{}); err != nil {
			return err
		}
		if other, taken := named[nameOf(f)]; taken {
			return fmt.Errorf("fields %s and %s both have the name %q in the step's key; give one another json tag", other, f.Name, nameOf(f))
		}
		named[nameOf(f)] = f.Name
	}
	soundTypes.Store(step, nil)
	return nil
}

// checkVisible returns an error if JSON would miss part of a type.
func checkVisible(path string, t reflect.Type, seen map[reflect.Type]bool) error {
	if seen[t] || codec.OwnJSON(t) {
		return nil
	}
	seen[t] = true
	if isInput(t) {
		return fmt.Errorf("field %s hides an input, which would make no edge; make it a field of the step itself, or a slice or map there", path)
	}
	switch t.Kind() {
	case reflect.Pointer, reflect.Slice, reflect.Array, reflect.Map:
		return checkVisible(path, t.Elem(), seen)
	case reflect.Interface:
		return fmt.Errorf("field %s is an interface, and the key could not tell one type in it from another; use a concrete type", path)
	case reflect.Struct:
		for f := range t.Fields() {
			at := path + "." + f.Name
			switch {
			case f.Tag.Get("key") == "-":
			case hidden(f):
				return fmt.Errorf("field %s is hidden from JSON, and so from keys and workers; export it, or tag it `key:\"-\"` if it shapes no result", at)
			default:
				if err := checkVisible(at, f.Type, seen); err != nil {
					return err
				}
			}
		}
	}
	return nil
}
