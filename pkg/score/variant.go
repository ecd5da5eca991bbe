// Package score turns a market's returns and descriptors into an anomaly score
// for each asset at each snapshot.
//
// Variants I, II and III are the autoencoders of Ozimek, section 3.3. [Train]
// learns a [Model] from one stretch of bars, which can then score those bars or
// any others. A snapshot's score depends only on the model and on bars up to its
// own, and a common change of the returns' sign must leave it alone.
//
// A new variant is one file that calls register, and its test. The file starts
// with a dag:choice line, so that a change to it retrains no other variant.
package score

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/topogrid/topogrid/pkg/vae"
)

// A Variant names a way to score.
type Variant string

// A scorer is what a variant has learnt. It must survive encoding/json.
type scorer interface {
	// score fills the two terms of out, which are zero and fit the input.
	score(in Input, out *Scores) error
}

// A definition is all that the package knows of a variant.
type definition struct {
	baseline bool
	// empty returns a scorer to decode a stored model into.
	empty func() scorer
	train func(ctx context.Context, in Input, p vae.Params, seed uint64) (scorer, error)
}

var registry = map[Variant]definition{}

// register adds a variant. Only init functions call it.
func register(v Variant, d definition) { registry[v] = d }

// Variants returns every variant, sorted by name.
func Variants() []Variant { return slices.Sorted(maps.Keys(registry)) }

// ParseVariant returns the variant with the given name, in either case.
func ParseVariant(name string) (Variant, error) {
	for _, v := range Variants() {
		if strings.EqualFold(string(v), name) {
			return v, nil
		}
	}
	return "", unknown(name)
}

// Baseline reports whether v is a simple score to compare the paper's with.
// A baseline reads neither vae.Params nor the seed.
func (v Variant) Baseline() bool { return registry[v].baseline }

func (v Variant) definition() (definition, error) {
	d, ok := registry[v]
	if !ok {
		return d, unknown(string(v))
	}
	return d, nil
}

func unknown(name string) error {
	var names []string
	for _, v := range Variants() {
		names = append(names, string(v))
	}
	return fmt.Errorf("%q is not a score variant; choose from %s", name, strings.Join(names, ", "))
}
