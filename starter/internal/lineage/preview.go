package lineage

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/starter/internal/display"
)

// A Preview says what a run would compute, and why.
type Preview struct {
	Cells Outlook               `json:"cells"`
	Steps map[dag.Stage]Outlook `json:"steps"`
	// Causes are the reasons that do not follow from others, most cells first.
	Causes []Cause `json:"causes"`
	// Changes holds every step that would be computed.
	Changes []Change `json:"changes"`

	stages []dag.Stage
}

// An Outlook counts some steps.
type Outlook struct {
	Cached int `json:"cached"`
	// Compute counts all that are not cached. Waiting counts those of them whose
	// inputs are still to be computed: if these come out as before, so may they.
	Compute int `json:"compute"`
	Waiting int `json:"waiting"`
}

func (o Outlook) with(st *dag.Status) Outlook {
	if st.State.Done() {
		o.Cached++
	} else if o.Compute++; len(st.Waits) > 0 {
		o.Waiting++
	}
	return o
}

// A Cause is a reason with the number of cells that it makes run.
type Cause struct {
	Reason string `json:"reason"`
	Cells  int    `json:"cells"`
}

const notCached = "not in the cache"

// Foresee compares each step of a graph that the store lacks with the same step
// in the first of the earlier runs that has it.
func Foresee(ctx context.Context, graph *dag.Graph, store *artifact.Store, earlier []dag.Archive) (*Preview, error) {
	statuses, err := graph.Preview(ctx, store)
	if err != nil {
		return nil, err
	}
	p := &Preview{Steps: map[dag.Stage]Outlook{}, Changes: []Change{}, stages: graph.Stages()}
	indexes := make([]index, len(earlier))
	for i, a := range earlier {
		indexes[i] = newIndex(a)
	}
	var pending []pendingStep
	for i, n := range graph.Nodes() {
		st := statuses[i]
		if p.Steps[st.Stage] = p.Steps[st.Stage].with(st); n.IsCell() {
			p.Cells = p.Cells.with(st)
		}
		if st.State.Done() {
			continue
		}
		reasons, err := why(ctx, st, indexes)
		if err != nil {
			return nil, err
		}
		p.Changes, pending = append(p.Changes, Change{st.ID, reasons}), append(pending, pendingStep{n, st.Waits, reasons})
	}
	p.Causes = causes(pending)
	return p, nil
}

func why(ctx context.Context, st *dag.Status, earlier []index) ([]string, error) {
	if st.Cause != "" {
		return []string{st.Cause}, nil
	}
	for _, x := range earlier {
		e, ok := x.byID[st.ID]
		if !ok {
			continue
		}
		before, err := record(ctx, x.Archive, e)
		if err != nil {
			return nil, err
		}
		if before == nil {
			continue
		}
		reasons := dag.Explain(before.Recipe, st.Step.Recipe, len(st.Waits) == 0)
		if len(reasons) == 0 && e.State == dag.Failed {
			reasons = append(reasons, "it failed before: "+e.Cause)
		}
		for _, need := range st.Waits {
			if reason := fmt.Sprintf("input from %s may change", need.Stage); !slices.Contains(reasons, reason) {
				reasons = append(reasons, reason)
			}
		}
		if len(reasons) > 0 {
			return reasons, nil
		}
	}
	return []string{notCached}, nil
}

type pendingStep struct {
	*dag.Node
	waits   []*dag.Node
	reasons []string
}

// An origin is a reason with the steps that have it as their own.
type origin struct {
	reasons []string // several where they differ only in a name, as of a file
	steps   map[*dag.Node]bool
	stage   dag.Stage
	starts  bool // whether one of the steps could start at once
}

var (
	codeVersions = regexp.MustCompile(` changed \(\S+ → \S+\)$`)
	namedChange  = regexp.MustCompile(`^(.+) (changed|is new|is gone)$`)
)

// causes gathers the steps' own reasons, and follows each down to the cells.
func causes(pending []pendingStep) []Cause {
	var kinds []string
	origins := map[string]*origin{}
	for _, s := range pending {
		for _, reason := range s.reasons {
			if len(s.waits) > 0 && (reason == notCached || strings.HasPrefix(reason, "input ")) {
				continue
			}
			reason = codeVersions.ReplaceAllString(reason, " changed")
			kind := reason
			if match := namedChange.FindStringSubmatch(reason); match != nil && !strings.HasPrefix(reason, "code of ") {
				kind = string(s.Stage) + " " + match[2]
			} else if reason == notCached {
				kind, reason = string(s.Stage), cmp.Or(s.Path, string(s.Stage))+" is new"
			}
			o := origins[kind]
			if o == nil {
				o = &origin{stage: s.Stage, steps: map[*dag.Node]bool{}}
				origins[kind], kinds = o, append(kinds, kind)
			}
			if !slices.Contains(o.reasons, reason) {
				o.reasons = append(o.reasons, reason)
			}
			o.steps[s.Node], o.starts = true, o.starts || len(s.waits) == 0
		}
	}
	all, aside := []Cause{}, []Cause{}
	for _, kind := range kinds {
		o := origins[kind]
		if cells := o.reach(pending); cells > 0 {
			all = append(all, Cause{o.String(), cells})
		} else if o.starts { // One that waits for other steps would run whatever its own reasons.
			aside = append(aside, Cause{fmt.Sprintf("%s: %s", o.stage, o), 0})
		}
	}
	slices.SortStableFunc(all, func(a, b Cause) int { return b.Cells - a.Cells })
	return append(all, aside...)
}

func (o *origin) reach(pending []pendingStep) (cells int) {
	reached := maps.Clone(o.steps)
	for _, s := range pending {
		if reached[s.Node] || slices.ContainsFunc(s.waits, func(n *dag.Node) bool { return reached[n] }) {
			if reached[s.Node] = true; s.IsCell() {
				cells++
			}
		}
	}
	return cells
}

func (o *origin) String() string {
	if len(o.reasons) > 2 {
		return fmt.Sprintf("%s, and %d more like it", o.reasons[0], len(o.reasons)-1)
	}
	return strings.Join(o.reasons, ", and ")
}

// Write words the preview: the cells, the causes, and then the steps.
func (p *Preview) Write(b *strings.Builder) {
	const shown = 8
	if len(p.Changes) == 0 {
		b.WriteString("Nothing would be computed.\n")
		return
	}
	if total := p.Cells.Compute + p.Cells.Cached; total > 0 {
		fmt.Fprintf(b, "%d of %d cells would be computed.\n", p.Cells.Compute, total)
	}
	var steps []string
	waiting, cached := false, 0
	for _, stage := range p.stages {
		o := p.Steps[stage]
		if waiting, cached = waiting || o.Waiting > 0, cached+o.Cached; o.Compute > 0 {
			steps = append(steps, fmt.Sprintf("%s×%d", stage, o.Compute))
		}
	}
	if cached == 0 && !slices.ContainsFunc(p.Changes, func(c Change) bool { return c.Reasons[0] != notCached }) {
		b.WriteString("Why:   nothing of it has been computed before\n")
		waiting = false
	} else {
		lead := "Why:   "
		for _, c := range p.Causes[:min(len(p.Causes), shown)] {
			if c.Cells > 0 {
				c.Reason += fmt.Sprintf(" (%s)", display.Plural(c.Cells, "cell"))
			}
			display.Paragraph(b, lead, c.Reason)
			lead = "       "
		}
		if len(p.Causes) > shown {
			fmt.Fprintf(b, "%sand %d more; --json has them all\n", lead, len(p.Causes)-shown)
		}
	}
	text := fmt.Sprintf("%s; %d are cached.", strings.Join(steps, ", "), cached)
	if waiting {
		text += " That is at most: where a step gives the same bytes as before, those after it stay cached."
	}
	display.Paragraph(b, "Steps: ", text)
}
