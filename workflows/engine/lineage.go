package engine

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/workflow"
	"golang.org/x/sync/errgroup"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/dag"
)

// Temporal's UI shows a workflow's input and static details with no worker alive.
// So a run's details link to its pages of lineage, and each page is the input of
// a workflow that does nothing. A cached cell has no other workflow in the run.

// A page holds the lineage of some parts of a graph.
type page struct {
	first, last *dag.Part
	nodes       []*dag.Node
}

const (
	maxPages  = 100     // so that the links fit in a run's details
	pageSteps = 400     // above which a part's children get a page each
	pageBytes = 800_000 // of cells, and of steps; Temporal allows 2 MB in all
)

// pagesOf gives a page to each part beneath the root, and the first to the steps
// that are in none of those.
func pagesOf(g *dag.Graph) []page {
	root := g.Part("")
	rest := page{first: root, last: root}
	var parts []*dag.Part
	var split func(*dag.Part)
	split = func(p *dag.Part) {
		if p != root && (len(p.Parts) == 0 || len(p.All()) <= pageSteps) {
			parts = append(parts, p)
			return
		}
		rest.nodes = append(rest.nodes, p.Nodes...)
		for _, child := range p.Parts {
			split(child)
		}
	}
	split(root)
	pages := []page{rest}
	for some := range slices.Chunk(parts, len(parts)/maxPages+1) {
		p := page{first: some[0], last: some[len(some)-1]}
		for _, part := range some {
			p.nodes = append(p.nodes, part.All()...)
		}
		pages = append(pages, p)
	}
	return pages
}

func (p page) id(run string) string { return ID(run, p.first.Path) + ":lineage" }

func (p page) title() string {
	switch {
	case p.first.Path == "":
		return "the whole run"
	case p.first == p.last:
		return p.first.Path
	}
	return p.first.Path + " to " + p.last.Path
}

// contents returns the Markdown of a run's details. Temporal allows 20 kB.
func contents(namespace string, run *artifact.Run, g *dag.Graph) string {
	var b strings.Builder
	b.WriteString("**Lineage.** Once the attempt has ended, each of these lists its cells, cached or computed, and the steps that lead to them from the files.\n\n")
	for i, p := range pagesOf(g) {
		if i > 0 {
			b.WriteString(" · ")
		}
		if b.Len() < 15_000 {
			fmt.Fprintf(&b, "[%s](%s)", code(p.title()), Link("", namespace, p.id(run.ID), ""))
		}
	}
	fmt.Fprintf(&b, "\n\nFilter the list of workflows by `StudyRun = %q`, and by `Quarter`, `Timeframe`, `Variant` or `FailedAssets`.\n\n", run.ID)
	for _, stage := range g.Stages() {
		if about := g.About(stage); b.Len() < 16_000 {
			fmt.Fprintf(&b, "- **%s** %s\n", stage, brief(about, 200))
		}
	}
	if run.Study != "" {
		fmt.Fprintf(&b, "\n````yaml\n%s\n````", brief(run.Study, 17_000-b.Len()))
	}
	return b.String()
}

// code keeps users' names as they are. Outside a code span the UI would curl
// quotes, join dashes and set $…$ as a formula.
func code(text string) string {
	text, fence := strings.ReplaceAll(text, "\n", " "), "`"
	for strings.Contains(text, fence) {
		fence += "`"
	}
	if fence != "`" || strings.HasSuffix(text, `\`) {
		text = " " + text + " "
	}
	return fence + text + fence
}

// lines are a page's input.
type lines struct {
	Cells []string `json:"cells,omitempty"`
	Steps []string `json:"steps,omitempty"`
}

// showPage returns the steps, which the UI then shows beside the cells.
func showPage(_ workflow.Context, l lines) (lines, error) { return lines{Steps: l.Steps}, nil }

// publish starts a workflow for each page, and waits for it to end.
func (s *servant) publish(ctx context.Context, x *session) error {
	nodes := x.Nodes()
	statuses, err := x.Resolve(ctx, nodes)
	if err != nil {
		return err
	}
	status := make(map[*dag.Node]*dag.Status, len(nodes))
	for i, n := range nodes {
		status[n] = statuses[i]
	}
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	var g errgroup.Group
	g.SetLimit(8)
	for _, p := range pagesOf(x.Graph) {
		g.Go(func() error {
			shown, err := s.client.ExecuteWorkflow(ctx, client.StartWorkflowOptions{
				ID: p.id(x.Run), TaskQueue: activity.GetInfo(ctx).TaskQueue, EnableEagerStart: true,
				WorkflowIDConflictPolicy: enums.WORKFLOW_ID_CONFLICT_POLICY_TERMINATE_EXISTING,
			}, pageWorkflow, p.lines(status))
			if err != nil {
				return err
			}
			return shown.Get(ctx, nil)
		})
	}
	return g.Wait()
}

// lines words a page's cells, then its other steps, then all that those need.
func (p page) lines(status map[*dag.Node]*dag.Status) (l lines) {
	nodes, seen := slices.Clone(p.nodes), map[*dag.Node]bool{}
	slices.Reverse(nodes)
	for _, n := range nodes {
		seen[n] = true
	}
	// The whole run needs every step, and the other pages have those.
	for i := 0; i < len(nodes) && p.first.Path != ""; i++ {
		for _, need := range nodes[i].Needs() {
			if !seen[need] {
				seen[need], nodes = true, append(nodes, need)
			}
		}
	}
	for _, n := range nodes {
		if line := describe(status[n], n.Needs()); n.IsCell() {
			l.Cells = append(l.Cells, line)
		} else {
			l.Steps = append(l.Steps, line)
		}
	}
	slices.Reverse(l.Cells)
	return lines{fit(l.Cells), fit(l.Steps)}
}

func fit(lines []string) []string {
	size := 0
	for i, line := range lines {
		if size += len(line) + 3; size > pageBytes {
			return append(lines[:i], fmt.Sprintf("and %d more, which `starter lineage` shows", len(lines)-i))
		}
	}
	return lines
}

// describe words how a step stands, and what it read: from these needs, if any.
func describe(st *dag.Status, needs []*dag.Node) string {
	parts := []string{st.Step.Summary, string(st.State)}
	if st.State.Done() {
		parts[1] = strings.TrimPrefix(parts[1]+", computed by run "+st.Step.By.Run, "computed, ")
	} else if st.Cause != "" {
		parts[1] += ": " + brief(st.Cause, 300)
	}
	inputs := abridge(slices.Sorted(maps.Keys(st.Step.Inputs)), func(name string) string { return name + " " + st.Step.Inputs[name].Short() })
	if len(needs) > 0 {
		inputs = strings.TrimSpace(inputs + " from " + abridge(needs, (*dag.Node).String))
	}
	if inputs != "" {
		parts = append(parts, "reads "+inputs)
	}
	if st.Step.Key != "" {
		parts = append(parts, "key "+st.Step.Key.Short())
	}
	return st.String() + ": " + strings.TrimPrefix(strings.Join(parts, "; "), "; ")
}

func abridge[T any](items []T, show func(T) string) string {
	const shown = 3
	var texts []string
	for _, item := range items[:min(len(items), shown)] {
		texts = append(texts, show(item))
	}
	if len(items) > shown {
		texts = append(texts, fmt.Sprintf("and %d more", len(items)-shown))
	}
	return strings.Join(texts, ", ")
}
