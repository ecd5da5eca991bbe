package fofr

import (
	"encoding/json"

	"github.com/topogrid/topogrid/pkg/internal/measure"
)

// Added holds a value for each measure beyond the paper's, by its place in
// their list. In JSON it is an object, by name.
type Added struct {
	// Arrays keep the types that hold an Added comparable.
	values [measure.Limit]float64
	known  [measure.Limit]bool
}

// At returns the value of measure i, and whether there is one.
func (a Added) At(i int) (float64, bool) { return a.values[i], a.known[i] }

// With returns a, with a value for measure i.
func (a Added) With(i int, value float64) Added {
	a.values[i], a.known[i] = value, true
	return a
}

// Equal reports whether a and b hold the same values.
func (a Added) Equal(b Added) bool { return a == b }

// MarshalJSON implements json.Marshaler.
func (a Added) MarshalJSON() ([]byte, error) {
	byName := map[string]float64{}
	for i, m := range measure.Added {
		if value, ok := a.At(i); ok {
			byName[m.Name] = value
		}
	}
	return json.Marshal(byName)
}

// UnmarshalJSON implements json.Unmarshaler. It skips measures that it does not know.
func (a *Added) UnmarshalJSON(data []byte) error {
	var byName map[string]float64
	if err := json.Unmarshal(data, &byName); err != nil {
		return err
	}
	*a = Added{}
	for i, m := range measure.Added {
		if value, ok := byName[m.Name]; ok {
			*a = a.With(i, value)
		}
	}
	return nil
}
