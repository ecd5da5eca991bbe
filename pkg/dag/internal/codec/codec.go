// Package codec turns a step's outputs into bytes and back. It is a package of
// its own because it is in every step's code fingerprint.
package codec

import (
	"bytes"
	"encoding"
	"encoding/json"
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
		return json.Marshal(v)
	}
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
