// Package codec turns a step's outputs into bytes and back. It is a package of
// its own because it is in every step's code fingerprint.
package codec

import (
	"bytes"
	"encoding"
	"encoding/json"
	"fmt"
	"reflect"
)

// Encode copies a []byte, gives an [encoding.BinaryMarshaler] its own form, and
// writes all else as JSON.
func Encode[T any](v T) ([]byte, error) {
	switch v := any(&v).(type) {
	case *[]byte:
		return bytes.Clone(*v), nil
	case encoding.BinaryMarshaler:
		return v.MarshalBinary()
	default:
		data, err := json.Marshal(v)
		if bytes.Contains(data, []byte("{}")) {
			if t := opaque(reflect.TypeFor[T](), map[reflect.Type]bool{}); t != nil {
				return nil, fmt.Errorf("JSON keeps nothing of a %s, whose fields are unexported; "+
					"export them, or save a value (not a pointer) that has MarshalBinary and UnmarshalBinary", t)
			}
		}
		return data, err
	}
}

// OwnJSON reports whether a type writes its JSON itself.
func OwnJSON(t reflect.Type) bool {
	return t.Implements(reflect.TypeFor[json.Marshaler]()) || t.Implements(reflect.TypeFor[encoding.TextMarshaler]())
}

// opaque returns a struct within t whose fields are all unexported, or nil.
func opaque(t reflect.Type, seen map[reflect.Type]bool) reflect.Type {
	if seen[t] || OwnJSON(reflect.PointerTo(t)) {
		return nil
	}
	seen[t] = true
	switch t.Kind() {
	case reflect.Pointer, reflect.Slice, reflect.Array, reflect.Map:
		return opaque(t.Elem(), seen)
	case reflect.Struct:
		unexported := 0
		for f := range t.Fields() {
			if !f.IsExported() && !f.Anonymous {
				unexported++
			} else if found := opaque(f.Type, seen); found != nil && f.Tag.Get("json") != "-" {
				return found
			}
		}
		if unexported > 0 && unexported == t.NumField() {
			return t
		}
	}
	return nil
}

// Decode undoes [Encode].
func Decode[T any](data []byte) (v T, err error) {
	switch v := any(&v).(type) {
	case *[]byte:
		*v = data
	case encoding.BinaryUnmarshaler:
		err = v.UnmarshalBinary(data)
	default:
		err = json.Unmarshal(data, v)
	}
	return v, err
}
