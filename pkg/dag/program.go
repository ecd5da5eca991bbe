package dag

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io/fs"
	"reflect"
	"runtime"
	"slices"
	"sync"

	"github.com/topogrid/topogrid/pkg/dag/internal/codeprint"
)

// A Program builds a graph from a plan's settings. A run's starter and its
// workers must have the same one. [Define] makes it.
type Program interface {
	// Name is the name under which plans find the program.
	Name() string
	// Fingerprint sums up all the code that its steps could run.
	Fingerprint() (string, error)

	untyped() *program
}

// A Definition is a [Program] whose settings have type S.
type Definition[S any] struct{ *program }

type program struct {
	name    string
	wire    func(g Scope, settings json.RawMessage)
	sources []codeprint.Source
	printer *codeprint.Printer
}

// Define declares a program. wire adds its steps, and must do so from the
// settings alone, which reach it through JSON.
//
// source holds the files of the package that declares wire, as from
//
//	//go:embed *.go
//
// A step's key then changes with the code that it reaches. For a step whose
// source is not there, or if source is nil, it changes with every new build.
func Define[S any](name string, source fs.FS, wire func(g Scope, settings S)) *Definition[S] {
	return (&Definition[S]{&program{wire: func(Scope, json.RawMessage) {}}}).Extend(name, source, wire)
}

// Extend declares a program with d's steps, which keep their keys, and then
// those that wire adds. [Scope.Find] gives it the earlier ones.
func (d *Definition[S]) Extend(name string, source fs.FS, wire func(g Scope, settings S)) *Definition[S] {
	p := &program{name: name, sources: slices.Clip(d.sources)}
	if source != nil {
		owner := codeprint.Function(runtime.FuncForPC(reflect.ValueOf(wire).Pointer()).Name())
		p.sources = append(p.sources, codeprint.Source{Package: owner.Package, Files: source})
	}
	p.printer = codeprint.New(p.sources, codeprint.ThisBuild())
	p.wire = func(g Scope, text json.RawMessage) {
		var settings S
		if err := json.Unmarshal(text, &settings); err != nil {
			g.Fail(fmt.Errorf("read the settings: %w", err))
		}
		if d.wire(g, text); g.graph.err == nil {
			wire(g, settings)
		}
	}
	return &Definition[S]{p}
}

// Plan returns the plan of a run with these settings, or why its graph is malformed.
func (d *Definition[S]) Plan(settings S) (*Plan, error) {
	text, err := json.Marshal(settings)
	if err == nil {
		err = checkVisible("settings", reflect.TypeFor[S](), map[reflect.Type]bool{})
	}
	if err != nil {
		return nil, fmt.Errorf("%s: the settings must survive JSON: %w", d.name, err)
	}
	g, err := d.build(&Plan{Program: d.name, Settings: text})
	if err != nil {
		return nil, err
	}
	return g.Adopt().plan, nil
}

func (p *program) Name() string                 { return p.name }
func (p *program) Fingerprint() (string, error) { return p.printer.Whole() }
func (p *program) untyped() *program            { return p }

func (p *program) build(plan *Plan) (*Graph, error) {
	root := new(Part)
	g := &Graph{
		plan: plan, program: p, byID: map[ID]*Node{}, parts: map[string]*Part{"": root},
		identities: map[*Node][sha256.Size]byte{}, firsts: map[[sha256.Size]byte]*Node{},
	}
	p.wire(Scope{graph: g, part: root}, plan.Settings)
	g.identities, g.firsts, g.entries = nil, nil, sync.OnceValue(g.outline)
	if g.err == nil {
		g.err = g.fingerprint()
	}
	if g.err != nil {
		return nil, fmt.Errorf("graph %s: %w", p.name, g.err)
	}
	g.stamp()
	return g, nil
}
