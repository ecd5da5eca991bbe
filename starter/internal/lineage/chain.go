package lineage

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/spell"
	"github.com/topogrid/topogrid/starter/internal/display"
	"github.com/topogrid/topogrid/workflows/engine"
)

// A Chain leads from a step back to the source files.
type Chain struct {
	Run   string          `json:"run"`
	Cell  string          `json:"cell"`
	Steps []Link          `json:"steps"` // the step itself first
	Files []artifact.File `json:"files"`
}

// A Link is one step of a chain.
type Link struct {
	Stage dag.Stage `json:"stage"`
	Path  string    `json:"path"`
	State dag.State `json:"state"`
	Cause string    `json:"cause,omitempty"`
	*artifact.Step
	// URL is the page, in Temporal's UI, of the workflow that computed the step.
	URL string `json:"url,omitempty"`
}

// Trace follows a step back to the files. url gives the page of a workflow.
func Trace(ctx context.Context, a dag.Archive, cell string, url func(artifact.Origin) string) (*Chain, error) {
	start, err := locate(a, cell)
	if err != nil {
		return nil, err
	}
	c := &Chain{Run: a.Run.ID, Cell: cell, Files: []artifact.File{}}
	needed, inputs := map[int]bool{start: true}, map[artifact.Digest]bool{}
	for i := start; i >= 0; i-- {
		if !needed[i] {
			continue
		}
		e := a.Steps[i]
		for _, j := range e.Needs {
			needed[j] = true
		}
		link := Link{Stage: e.Stage, Path: e.Path, State: e.State, Cause: e.Cause}
		if link.Step, err = record(ctx, a, e); err != nil {
			return nil, err
		}
		switch {
		case link.Step == nil && e.State.Done():
			link.Cause = fmt.Sprintf("its record %s is lost; %s rebuilds it", e.Key.Object(), display.Resume(a.Run))
		case link.Step != nil:
			for _, digest := range link.Inputs {
				inputs[digest] = true
			}
			if e.State == dag.Failed {
				link.URL = url(artifact.Origin{Workflow: engine.ID(a.Run.ID, e.Workflow)})
			} else if link.By.Workflow != "" {
				link.URL = url(link.By)
			}
		}
		c.Steps = append(c.Steps, link)
	}
	// The walk met the steps of one stage last first.
	for from, to := 0, 1; from < len(c.Steps); to++ {
		if to == len(c.Steps) || c.Steps[to].Stage != c.Steps[from].Stage {
			slices.Reverse(c.Steps[from:to])
			from = to
		}
	}
	for _, f := range a.Run.Files {
		if inputs[f.Digest] {
			c.Files = append(c.Files, f)
		}
	}
	return c, nil
}

// locate finds the step that is named by its stage and path, as in "placebo
// 2025Q3/15m/II/NVDA", or by its path alone. Of the steps that share a path, that
// means the last one that leads to a cell, or else the first.
func locate(a dag.Archive, name string) (int, error) {
	name = strings.TrimSuffix(name, "/")
	found, toCell := -1, make([]bool, len(a.Steps))
	var names []string
	for i, e := range slices.Backward(a.Steps) {
		if toCell[i] = toCell[i] || e.Cell; toCell[i] {
			for _, j := range e.Needs {
				toCell[j] = true
			}
		}
		if e.String() == name {
			return i, nil
		} else if e.Path == name && (found < 0 || !toCell[found]) {
			found = i
		}
		names = append(names, e.String(), e.Path)
	}
	if found >= 0 {
		return found, nil
	}
	slices.Reverse(names)
	example := ""
	if i := slices.IndexFunc(a.Steps, func(e dag.Entry) bool { return e.Cell }); i >= 0 {
		example = "; write the path as in " + a.Steps[i].Path
	}
	return 0, fmt.Errorf("%w: run %s has no %q%s", dag.ErrNoStep, a.Run.ID, name, cmp.Or(spell.Hint(name, names), example))
}

// Write words the chain. Of a step's outputs it shows those that the chain uses.
func (c *Chain) Write(b *strings.Builder) {
	fmt.Fprintf(b, "Lineage of %s in run %s\n", c.Cell, c.Run)
	used := map[artifact.Digest]bool{}
	var above Link
	for _, l := range c.Steps {
		fmt.Fprintf(b, "\n%s  [%s]\n", dag.ID{Stage: l.Stage, Path: l.Path}, l.State)
		field := func(name string, items ...string) {
			if len(items) > 0 && items[0] != "" {
				display.Paragraph(b, fmt.Sprintf("  %-9s", name), strings.Join(items, ", "))
			}
		}
		field("error", l.Cause)
		if l.Step == nil {
			continue
		}
		outputs := maps.Clone(l.Outputs)
		if above.Step != nil {
			maps.DeleteFunc(outputs, func(_ string, ref artifact.Ref) bool { return !used[ref.Digest] })
		}
		field("result", l.Summary)
		field("key", l.Key.Short())
		field("outputs", pairs(outputs, func(ref artifact.Ref) string { return ref.Digest.Short() })...)
		field("inputs", pairs(l.Inputs, artifact.Digest.Short)...)
		field("settings", pairs(l.Params, dag.Show)...)
		if above.Step != nil && maps.Equal(above.Code, l.Code) {
			field("code", "as above")
		} else {
			field("code", pairs(l.Code, func(v string) string { return v })...)
		}
		if l.By.Workflow != "" {
			field("by", fmt.Sprintf("%s, attempt %d, at %s, in %.3f s", l.By.Workflow, l.By.Attempt, l.By.Time.Format("2006-01-02 15:04:05Z"), l.By.Seconds))
		}
		field("link", l.URL)
		for _, digest := range l.Inputs {
			used[digest] = true
		}
		above = l
	}
	b.WriteString("\nSource files\n")
	for _, f := range c.Files {
		fmt.Fprintf(b, "  %s  %s\n", f.Digest, f.Path)
	}
}

func pairs[V any](values map[string]V, show func(V) string) []string {
	const shown = 24
	var items []string
	for _, name := range slices.Sorted(maps.Keys(values))[:min(len(values), shown)] {
		items = append(items, name+"="+show(values[name]))
	}
	if len(values) > shown {
		items = append(items, fmt.Sprintf("and %d more", len(values)-shown))
	}
	return items
}
