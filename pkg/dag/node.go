package dag

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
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
//
// Its stage is its type's name in lower case, less a final "Step", unless it has
// a method Stage() [Stage]. If it has a method Choice() string, its fingerprint
// leaves out the files whose //dag:choice line names only other choices.
type Step interface {
	Run(ctx context.Context, job *Job) error
}

// Code fingerprints what a stage runs: a hash or version for each package.
type Code map[string]string

// A Node is a step in its place in a graph.
type Node struct {
	ID
	step   Step
	code   Code
	links  []namedLink
	needs  []*Node
	params map[string]json.RawMessage
	funcs  []string // the functions among its fields, by full name
	err    error    // why the step is malformed
	// tolerant is set if the node, or one before it, has an optional input. Its
	// key then depends on which steps have failed.
	tolerant bool

	// The rest is set only in a [Graph].
	scope Scope
	cell  bool
	twin  *Node // an earlier node that is sure to have the same key
}

type namedLink struct {
	name string
	link
}

// NewNode returns a node that depends on the producers of step's inputs. If the
// step is malformed, a [Session] says so. [Scope.Add] also finds a step's stage
// and code, and checks it at once.
func NewNode(id ID, step Step, code Code) *Node {
	n := &Node{ID: id, step: step, code: code, params: map[string]json.RawMessage{}}
	if err := n.readFields(); err != nil {
		n.err = fmt.Errorf("step %s: %w", id, err)
	}
	slices.SortFunc(n.links, func(a, b namedLink) int { return strings.Compare(a.name, b.name) })
	seen := map[*Node]bool{nil: true}
	for _, l := range n.links {
		n.tolerant = n.tolerant || l.optional || l.from != nil && l.from.tolerant
		if !seen[l.from] {
			seen[l.from], n.needs = true, append(n.needs, l.from)
		}
	}
	return n
}

// Needs returns the steps whose outputs n reads.
func (n *Node) Needs() []*Node { return slices.Clone(n.needs) }

// IsCell reports whether n was added with [Scope.Cell].
func (n *Node) IsCell() bool { return n.cell }
