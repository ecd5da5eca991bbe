package dag

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// A Scope is a place in a graph that is being wired. Its methods return no
// errors: the first one refuses the whole graph.
type Scope struct {
	graph *Graph
	part  *Part
	path  string
	place []coordinate
}

type coordinate struct{ axis, value string }

// At returns the place with one more value, such as "2025Q3", on an axis, such
// as "Quarter". The values make the path of the steps that are added there.
func (s Scope) At(axis, value string) Scope {
	if value == "" {
		s.Fail(fmt.Errorf("the %s after %q is empty; give it a value", axis, s.path))
	}
	if s.path != "" {
		s.path += "/"
	}
	s.path += value
	s.place = append(slices.Clip(s.place), coordinate{axis, value})
	return s
}

// Path returns the values of the place, joined by slashes.
func (s Scope) Path() string { return s.path }

// Workflow gives the steps at and beneath this place a child workflow, whose
// type is kind. That suits a place with a second or so of work, or more.
func (s Scope) Workflow(kind string) Scope {
	part := s.graph.parts[s.path]
	if part == nil {
		part = &Part{Kind: kind, Path: s.path, Place: s.axes(func(axis string) string { return axis })}
		s.graph.parts[s.path], s.part.Parts = part, append(s.part.Parts, part)
	}
	if part.Kind != kind || kind == "" {
		s.Fail(fmt.Errorf("workflow %q needs a kind, and a path of its own in place of %q; call At before Workflow", kind, s.path))
	}
	s.part = part
	return s
}

func (s Scope) axes(spell func(string) string) map[string]string {
	place := make(map[string]string, len(s.place))
	for _, c := range s.place {
		place[spell(c.axis)] = c.value
	}
	return place
}

// Fail refuses the graph, unless err is nil.
func (s Scope) Fail(err error) {
	if s.graph.err == nil {
		s.graph.err = err
	}
}

// Find returns a step that was added earlier, anywhere in the graph, or nil.
func (s Scope) Find(stage Stage, path string) *Node { return s.graph.Find(stage, path) }

// Cell is like [Scope.Add], and counts the step as one of the graph's cells: the
// results by which a run's success is measured, and its lineage is listed.
func (s Scope) Cell(step Step) *Node {
	n := s.Add(step)
	n.cell = true
	return n
}

// Add adds a step here, with an edge from the producer of each of its inputs.
func (s Scope) Add(step Step) *Node {
	g := s.graph
	n := NewNode(ID{stageOf(step), s.path}, step, nil)
	n.scope = s
	if n.err == nil {
		if err := g.check(n); err != nil {
			n.err = fmt.Errorf("step %s: %w", n.ID, err)
		}
	}
	if s.Fail(n.err); n.err == nil {
		g.nodes, g.byID[n.ID], s.part.Nodes = append(g.nodes, n), n, append(s.part.Nodes, n)
		g.identify(n)
	}
	return n
}

func stageOf(step Step) Stage {
	v, err := structOf(step)
	if err != nil {
		return ""
	}
	if named, ok := step.(interface{ Stage() Stage }); ok {
		return named.Stage()
	}
	return stageNamed(v.Type().Name())
}

func stageNamed(typeName string) Stage {
	name, _, _ := strings.Cut(typeName, "[") // A generic type's arguments follow.
	if stem := strings.TrimSuffix(name, "Step"); stem != "" {
		name = stem
	}
	return Stage(strings.ToLower(name))
}

func (g *Graph) check(n *Node) error {
	if first, _ := utf8.DecodeRuneInString(string(n.Stage)); !unicode.IsLower(first) || strings.Contains(string(n.Stage), " ") {
		return errors.New("a stage must begin with a small letter and hold no space; name the step's type, or mend its Stage method")
	}
	if g.byID[n.ID] != nil {
		return errors.New("it was added twice; give each its own path with At")
	}
	for _, l := range n.links {
		switch {
		case l.from == nil && l.blob.Digest == "":
			return fmt.Errorf("input %s comes from no step and no file; add the step that makes it first", l.name)
		case l.from != nil && l.from.scope.graph != g:
			return fmt.Errorf("input %s comes from %s, which is not in this graph", l.name, l.from.ID)
		}
	}
	return checkParameters(n.stepType())
}

// identify hashes all that will decide n's key but the code. Two nodes with the
// same hash, as at two points of a sweep, need be computed only once.
func (g *Graph) identify(n *Node) {
	text := make([]byte, 0, 512)
	add := func(words ...string) {
		for _, word := range words {
			text = append(binary.AppendUvarint(text, uint64(len(word))), word...)
		}
	}
	add(string(n.Stage))
	for _, name := range slices.Sorted(maps.Keys(n.params)) {
		add(name, string(n.params[name]))
	}
	for _, l := range n.links {
		from := g.identities[l.from]
		add(l.name, l.output, strconv.FormatBool(l.optional), string(l.blob.Digest), string(from[:]))
	}
	id := sha256.Sum256(text)
	g.identities[n] = id
	if n.twin = g.firsts[id]; n.twin == nil {
		g.firsts[id] = n
	}
	add(n.Path, n.scope.part.Path)
	// The sum is the same in any order of adding.
	for i, b := range sha256.Sum256(text) {
		g.digest[i] ^= b
	}
}
