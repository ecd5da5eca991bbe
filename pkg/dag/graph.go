package dag

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"slices"

	"github.com/topogrid/topogrid/pkg/artifact"
)

// A Graph holds the steps of a plan, each after those that it needs.
type Graph struct {
	plan    *Plan
	program *program
	nodes   []*Node
	byID    map[ID]*Node
	parts   map[string]*Part // by path
	own     map[Stage]Code   // this program's fingerprints, where the plan has the run's
	about   map[Stage]string
	digest  [sha256.Size]byte
	entries func() []Entry // the outline, made once

	// These serve only while it is wired.
	err        error
	identities map[*Node][sha256.Size]byte
	firsts     map[[sha256.Size]byte]*Node
}

// A Part is what one workflow runs: some steps, and the parts beneath it.
type Part struct {
	// Kind is the workflow's type. It is empty for the whole graph.
	Kind, Path string
	// Place gives the value on each axis.
	Place map[string]string
	Nodes []*Node
	Parts []*Part
}

// All returns the steps of the part and of those beneath it.
func (p *Part) All() []*Node {
	nodes := slices.Clone(p.Nodes)
	for _, child := range p.Parts {
		nodes = append(nodes, child.All()...)
	}
	return nodes
}

// Plan returns the plan that the graph was built from.
func (g *Graph) Plan() *Plan { return g.plan }

// Nodes returns the steps, each after those that it needs.
func (g *Graph) Nodes() []*Node { return slices.Clone(g.nodes) }

// Find returns the step with this stage and path, or nil.
func (g *Graph) Find(stage Stage, path string) *Node { return g.byID[ID{stage, path}] }

func (g *Graph) has(stage Stage) bool {
	return slices.ContainsFunc(g.nodes, func(n *Node) bool { return n.Stage == stage })
}

// Part returns the part with this path, or nil. The whole graph's is "".
func (g *Graph) Part(path string) *Part { return g.parts[path] }

// Stages returns the stages, upstream first.
func (g *Graph) Stages() []Stage { return g.manifest(nil).Stages() }

// About returns the first sentence of the comment on a stage's type.
func (g *Graph) About(stage Stage) string { return g.about[stage] }

// Digest is the same for two graphs only if they have the same steps, wired in the same way.
func (g *Graph) Digest() artifact.Digest { return artifact.Digest(hex.EncodeToString(g.digest[:])) }

// Preview says how each step would stand if the plan were run now.
func (g *Graph) Preview(ctx context.Context, store *artifact.Store) ([]*Status, error) {
	return (&Session{Store: store, Attempt: -1}).Resolve(ctx, g.nodes)
}

// Watch returns a function that gives the manifest of a run as it stands. Each
// call asks only about the steps that were not done at the last.
func (g *Graph) Watch(store *artifact.Store, run *artifact.Run) func(context.Context) (*Manifest, error) {
	s := &Session{Store: store, Run: run.ID, Attempt: run.Attempt, Trust: true}
	return func(ctx context.Context) (*Manifest, error) {
		statuses, err := s.Glance(ctx, g.nodes)
		if err != nil {
			return nil, err
		}
		return g.manifest(statuses), nil
	}
}
