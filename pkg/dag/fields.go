package dag

import (
	"encoding"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"sync"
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
		name, _, _ := strings.Cut(f.Tag.Get("json"), ",")
		if name == "" {
			name = strings.ToLower(f.Name)
		}
		switch {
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
			if value, err = json.Marshal(v.Interface()); err == nil {
				flatten(n.params, name, value)
			}
		}
		if err != nil {
			return fmt.Errorf("field %s: %w", f.Name, err)
		}
	}
	return nil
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
// left out, so that a list is the same whether it is nil or has no items.
func flatten(params map[string]json.RawMessage, key string, value json.RawMessage) {
	var section map[string]json.RawMessage
	switch text := string(value); {
	case text == "null" || text == "[]" || text == `""`:
	case value[0] == '{' && json.Unmarshal(value, &section) == nil:
		for name, v := range section {
			flatten(params, key+"."+name, v)
		}
	default:
		params[key] = value
	}
}

func isInput(t reflect.Type) bool {
	return t.Kind() == reflect.Struct && t.NumField() == 1 && t.Field(0).Type == reflect.TypeFor[link]()
}

func holdsInputs(t reflect.Type) bool {
	k := t.Kind()
	return (k == reflect.Map || k == reflect.Slice || k == reflect.Array) && isInput(t.Elem())
}

var checkedTypes sync.Map // reflect.Type → error, or nil

// checkParameters returns an error if JSON, and so the key, would miss part of
// a step's parameters.
func checkParameters(step reflect.Type) error {
	known, ok := checkedTypes.Load(step)
	if ok {
		err, _ := known.(error)
		return err
	}
	var err error
	seen := map[reflect.Type]bool{}
	for f := range step.Fields() {
		if err == nil && !isInput(f.Type) && !holdsInputs(f.Type) && f.Type.Kind() != reflect.Func {
			err = checkVisible(f.Name, f.Type, seen)
		}
	}
	checkedTypes.Store(step, err)
	return err
}

func checkVisible(path string, t reflect.Type, seen map[reflect.Type]bool) error {
	if seen[t] || t.Implements(reflect.TypeFor[json.Marshaler]()) || t.Implements(reflect.TypeFor[encoding.TextMarshaler]()) {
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
			case !f.IsExported() && !f.Anonymous, f.Tag.Get("json") == "-":
				return fmt.Errorf("field %s is hidden from JSON, and so from the step's key; export it, or tag it `key:\"-\"` if it shapes no result", at)
			default:
				if err := checkVisible(at, f.Type, seen); err != nil {
					return err
				}
			}
		}
	}
	return nil
}
