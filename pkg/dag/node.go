// Package dag runs a graph of steps through a content-addressed cache. It knows
// nothing of the study or of Temporal: it says which steps a store still lacks,
// and computes one when asked.
//
// A step is a struct. Its fields of type [Input], or maps of them, are the blobs
// that it may read, and its other fields are its parameters. Both go into its
// key, so a step cannot depend on anything that the key leaves out.
package dag

import (
	"context"
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/topogrid/topogrid/pkg/artifact"
)

// A Stage is a kind of step, such as "fit".
type Stage string

// An ID names a step within a graph.
type ID struct {
	Stage Stage  `json:"stage"`
	Path  string `json:"path"`
}

func (id ID) String() string { return strings.TrimSpace(string(id.Stage) + " " + id.Path) }

// A Step computes outputs from its fields alone. Any error of its own is taken
// to be permanent, since the same inputs would give it again.
type Step interface {
	Run(ctx context.Context, job *Job) error
}

// Code fingerprints what a stage runs: a hash or version for each package.
type Code map[string]string

// A Node is a step in its place in a graph.
type Node struct {
	ID
	step  Step
	code  Code
	links []namedLink
	// tolerant is set if the node, or one before it, has an optional input. Its
	// key then depends on which steps have failed.
	tolerant bool
}

type namedLink struct {
	name string
	link
}

// NewNode returns a node that depends on the producers of step's inputs.
func NewNode(id ID, step Step, code Code) *Node {
	n := &Node{ID: id, step: step, code: code}
	for f, v := range reflect.ValueOf(step).Fields() {
		name := jsonName(f)
		switch {
		case isInput(f.Type):
			if l := v.Interface().(linker).linked(); l != (link{}) {
				n.links = append(n.links, namedLink{name, l})
			}
		case isInputMap(f.Type):
			for label, in := range v.Seq2() {
				n.links = append(n.links, namedLink{name + " " + label.String(), in.Interface().(linker).linked()})
			}
		}
	}
	slices.SortFunc(n.links, func(a, b namedLink) int { return strings.Compare(a.name, b.name) })
	n.tolerant = slices.ContainsFunc(n.links, func(l namedLink) bool { return l.optional || l.from != nil && l.from.tolerant })
	return n
}

// Needs returns the steps whose outputs n reads.
func (n *Node) Needs() []*Node {
	var needs []*Node
	seen := map[*Node]bool{nil: true}
	for _, l := range n.links {
		if !seen[l.from] {
			seen[l.from] = true
			needs = append(needs, l.from)
		}
	}
	return needs
}

// recipe returns n's recipe, still without its inputs.
func (n *Node) recipe() (artifact.Recipe, error) {
	r := artifact.Recipe{
		Stage:  string(n.Stage),
		Inputs: make(map[string]artifact.Digest, len(n.links)),
		Params: map[string]json.RawMessage{},
		Code:   n.code,
	}
	for f, v := range reflect.ValueOf(n.step).Fields() {
		if isInput(f.Type) || isInputMap(f.Type) {
			continue
		}
		value, err := json.Marshal(v.Interface())
		if err != nil {
			return r, fmt.Errorf("%s: parameter %s: %w", n.ID, f.Name, err)
		}
		flatten(r.Params, jsonName(f), value)
	}
	return r, nil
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

func isInput(t reflect.Type) bool    { return t.Implements(reflect.TypeFor[linker]()) }
func isInputMap(t reflect.Type) bool { return t.Kind() == reflect.Map && isInput(t.Elem()) }

func jsonName(f reflect.StructField) string {
	if name := f.Tag.Get("json"); name != "" {
		return name
	}
	return strings.ToLower(f.Name)
}
