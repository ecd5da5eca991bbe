package dag

import (
	"fmt"
	"maps"
	"reflect"
	"runtime"
	"slices"
	"strings"

	"golang.org/x/sys/cpu"

	"github.com/topogrid/topogrid/pkg/dag/internal/codeprint"
)

// Platform names what can change a result's last digits besides its code: the
// Go version, the architecture, and whether a multiply and an add are fused.
func Platform() string {
	platform := strings.Fields(runtime.Version())[0] + "/" + runtime.GOARCH
	if level := codeprint.ThisBuild().Level; level != "" && level != "v1" {
		platform += "." + level
	}
	if cpu.X86.HasFMA {
		platform += "+fma"
	}
	return platform
}

// The entries of a key's code that are no package.
const (
	platformEntry = "platform"
	typeEntry     = "type" // of the step, since several may share a stage and a fingerprint
)

func (n *Node) stepType() reflect.Type { return reflect.Indirect(reflect.ValueOf(n.step)).Type() }

func (n *Node) choice() string {
	if chooser, ok := n.step.(interface{ Choice() string }); ok {
		return chooser.Choice()
	}
	return ""
}

// kind names the steps that share n's fingerprint.
func (n *Node) kind() Stage {
	return Stage(strings.TrimSpace(strings.Join(append([]string{string(n.Stage), n.choice()}, n.funcs...), " ")))
}

// fingerprint finds this program's code for each kind of step in the graph.
func (g *Graph) fingerprint() (err error) {
	roots, choices := map[Stage][]codeprint.Name{}, map[Stage]string{}
	g.own, g.about = map[Stage]Code{}, map[Stage]string{}
	for _, n := range g.nodes {
		t, kind := n.stepType(), n.kind()
		name := codeprint.Name{Package: t.PkgPath(), Name: t.Name()}
		if slices.Contains(roots[kind], name) {
			continue
		}
		roots[kind], choices[kind] = append(roots[kind], name), n.choice()
		for _, f := range n.funcs {
			roots[kind] = append(roots[kind], codeprint.Function(f))
		}
		if g.about[n.Stage] == "" {
			g.about[n.Stage] = g.program.printer.About(name)
		}
	}
	for kind, names := range roots {
		if g.own[kind], err = g.program.printer.Print(choices[kind], names...); err != nil {
			return fmt.Errorf("the code of %s: %w", kind, err)
		}
	}
	return nil
}

// stamp gives each step the plan's code, so that any build finds the run's keys.
func (g *Graph) stamp() {
	type class struct {
		kind Stage
		reflect.Type
	}
	stamps := map[class]Code{}
	for _, n := range g.nodes {
		c := class{n.kind(), n.stepType()}
		if n.code = stamps[c]; n.code != nil {
			continue
		}
		if n.code = maps.Clone(g.plan.Code[c.kind]); n.code == nil {
			n.code = maps.Clone(g.own[c.kind])
		}
		if g.plan.Platform != "" { // The first release's keys held neither.
			n.code[platformEntry], n.code[typeEntry] = g.plan.Platform, codeprint.Entry(c.PkgPath())+"."+c.Name()
		}
		stamps[c] = n.code
	}
}

// Changes says how this program's code and platform differ from the plan's.
// Unless there are none, it must compute nothing under the plan's keys.
func (g *Graph) Changes() []string {
	var changes []string
	for _, kind := range slices.Sorted(maps.Keys(g.own)) {
		if planned := g.plan.Code[kind]; planned != nil {
			for _, change := range planned.Changes(g.own[kind]) {
				// Each stage has its own hash of the package that declares it.
				stage, _, _ := strings.Cut(string(kind), " ")
				for _, src := range g.program.sources {
					change = strings.Replace(change, "code of "+codeprint.Entry(src.Package)+" ", "code of the "+stage+" step ", 1)
				}
				if !slices.Contains(changes, change) {
					changes = append(changes, change)
				}
			}
		}
	}
	if g.plan.Platform != "" {
		changes = append(changes, Code{platformEntry: g.plan.Platform}.Changes(Code{platformEntry: Platform()})...)
	}
	return changes
}

// Adopt moves the graph to this program's code and platform, with a new plan,
// and returns it. Its keys change too, so no old result passes for a new one.
func (g *Graph) Adopt() *Graph {
	g.plan = &Plan{Program: g.plan.Program, Settings: g.plan.Settings, Code: g.own, Platform: Platform()}
	g.stamp()
	return g
}
