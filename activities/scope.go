package activities

import (
	"fmt"
	"slices"
	"strings"

	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/score"
)

// A Place is a position in the grid. Fields that do not apply are zero.
type Place struct {
	// Point counts the points of a sweep from 1. The study itself is 0.
	Point     int              `json:"point,omitempty"`
	Quarter   market.Quarter   `json:"quarter,omitempty"`
	Timeframe market.Timeframe `json:"timeframe,omitempty"`
	Variant   score.Variant    `json:"variant,omitempty"`
	Asset     string           `json:"asset,omitempty"`
}

// Path writes the place as in 2025Q3/15m/II/NVDA, or sweep-2/2025Q3.
func (p Place) Path() string {
	path := cellPath(p.Quarter, p.Timeframe, p.Variant, p.Asset)
	if p.Point == 0 {
		return path
	}
	if path != "" {
		path = "/" + path
	}
	return fmt.Sprintf("sweep-%d%s", p.Point, path)
}

func cellPath(q market.Quarter, tf market.Timeframe, v score.Variant, asset string) string {
	var parts []string
	if q != 0 {
		parts = append(parts, q.String())
	}
	if tf != 0 {
		parts = append(parts, tf.String())
	}
	parts = append(parts, string(v), asset)
	return strings.Join(slices.DeleteFunc(parts, func(s string) bool { return s == "" }), "/")
}

// A Level is a kind of scope. It is also the name of the workflow that runs one.
type Level string

// The levels, outermost first.
const (
	StudyLevel   Level = "Study"
	PointLevel   Level = "SweepPoint"
	PanelLevel   Level = "Panel"
	VariantLevel Level = "Variant"
)

// A Scope is the part of a graph that one workflow runs.
type Scope struct {
	Place
	// Stages and Levels list the kinds of step and of child that it has.
	Stages []dag.Stage `json:"stages"`
	Levels []Level     `json:"levels,omitempty"`
}

type scope struct {
	Scope
	level    Level
	nodes    []*dag.Node
	branches []*scope
}

// all returns the steps of the scope and of those within it.
func (s *scope) all() []*dag.Node {
	nodes := slices.Clone(s.nodes)
	for _, b := range s.branches {
		nodes = append(nodes, b.all()...)
	}
	return nodes
}

// A graph is a run's steps, each after those that it needs.
type graph struct {
	plan   *Plan
	root   *scope
	nodes  []*dag.Node
	byID   map[dag.ID]*dag.Node
	places map[dag.ID]Place
	scopes map[Place]*scope
}

func emptyGraph(plan *Plan) *graph {
	root := &scope{level: StudyLevel}
	return &graph{
		plan: plan, root: root,
		byID: map[dag.ID]*dag.Node{}, places: map[dag.ID]Place{}, scopes: map[Place]*scope{{}: root},
	}
}

func (g *graph) branch(parent *scope, level Level, at Place) *scope {
	s := &scope{Scope: Scope{Place: at}, level: level}
	g.scopes[at] = s
	parent.branches = append(parent.branches, s)
	if !slices.Contains(parent.Levels, level) {
		parent.Levels = append(parent.Levels, level)
	}
	return s
}

func (g *graph) add(in *scope, stage dag.Stage, at Place, step dag.Step) *dag.Node {
	n := dag.NewNode(dag.ID{Stage: stage, Path: at.Path()}, step, g.plan.Code[stage])
	g.nodes, g.byID[n.ID], g.places[n.ID] = append(g.nodes, n), n, at
	in.nodes = append(in.nodes, n)
	if !slices.Contains(in.Stages, stage) {
		in.Stages = append(in.Stages, stage)
	}
	return n
}

// find returns a step that was added earlier, or nil.
func (g *graph) find(stage dag.Stage, at Place) *dag.Node {
	return g.byID[dag.ID{Stage: stage, Path: at.Path()}]
}

// Root returns the scope of the whole run.
func (p *Plan) Root() (Scope, error) {
	g, err := newGraph(p)
	if err != nil {
		return Scope{}, err
	}
	return g.root.Scope, nil
}
