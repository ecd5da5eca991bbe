package workflows

import (
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"

	"go.temporal.io/sdk/workflow"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/dag"
)

// maxDetails holds about 500 cached cells. The UI sends the text to its server in a
// URL, which may be three times as long and must stay below 1 MB.
const maxDetails = 200_000

// started stands for a pending step or child that has been handed to Temporal.
const started dag.State = "started"

// details is what Temporal's UI shows as a workflow's Current Details: each
// step's state, inputs, parameters and outputs. Failures come first.
type details struct {
	entries []entry
	index   map[dag.ID]int // A child's ID has no stage.
}

// An entry is a paragraph of Markdown. The UI keeps its line breaks.
type entry struct {
	text   string
	failed bool
}

func (d *details) set(id dag.ID, failed bool, lines ...string) {
	e := entry{strings.Join(lines, "\n") + "\n\n", failed}
	if i, ok := d.index[id]; ok {
		d.entries[i] = e
		return
	}
	if d.index == nil {
		d.index = map[dag.ID]int{}
	}
	d.index[id], d.entries = len(d.entries), append(d.entries, e)
}

func (d *details) setStep(ctx workflow.Context, s activities.Receipt) {
	if s.State == dag.Pending {
		s.State = started
	}
	head := fmt.Sprintf("**%s** %s **%s**", s.Step.Stage, code(s.Step.Path), s.State)
	if s.State == dag.Cached {
		head += ", computed by " + mention(ctx, s.ComputedBy)
	}
	lines := []string{head}
	add := func(title, text string) {
		if text != "" {
			lines = append(lines, title+": "+text)
		}
	}
	if s.State == dag.Failed {
		add("error", code(s.Cause))
	} else {
		add("cause", code(s.Cause))
	}
	add("inputs", pairs(s.Inputs))
	add("parameters", pairs(s.Params))
	add("outputs", pairs(s.Outputs))
	if s.Key != "" {
		add("cache key", code(s.Key.Short()))
	}
	d.set(s.Step, s.State == dag.Failed, lines...)
}

// setBranch describes a child, which ended with err unless it is still running.
func (d *details) setBranch(ctx workflow.Context, run string, b activities.Branch, running bool, err error) {
	child, state := mention(ctx, ID(run, b.Scope.Path())), ""
	switch pending := b.Steps[dag.Pending] > 0; {
	case err != nil:
		state = "**failed** in " + child + "\nerror: " + code(Cause(err))
		if t, _ := tallyOf(err); len(t.Assets) > 0 {
			state += "\nassets: " + code(strings.Join(t.Assets, ", "))
		}
	case pending && running:
		state = "**started** as " + child
	case pending:
		state = "**computed** by " + child
	case b.Steps[dag.Skipped]+b.Steps[dag.Failed] > 0:
		state = "**skipped**, as a step before it failed"
	default:
		state = "**cached**, computed by " + mention(ctx, b.ComputedBy)
	}
	d.set(dag.ID{Path: b.Scope.Path()}, err != nil, code(b.Scope.Path())+" "+state)
}

// show hands the details to Temporal. It adds nothing to the history.
func (d *details) show(ctx workflow.Context) { workflow.SetCurrentDetails(ctx, d.markdown()) }

func (d *details) markdown() string {
	var page strings.Builder
	cut := 0
	for _, failed := range []bool{true, false} {
		for _, e := range d.entries {
			switch {
			case e.failed != failed:
			case page.Len()+len(e.text) > maxDetails:
				cut++
			default:
				page.WriteString(e.text)
			}
		}
	}
	if cut > 0 {
		fmt.Fprintf(&page, "%d more are under History.", cut)
	}
	return page.String()
}

// await shows the details so far while the workflow waits for a step or child.
func (d *details) await(ctx workflow.Context, f workflow.Future) {
	if !f.IsReady() {
		d.show(ctx)
		_ = f.Get(ctx, nil) // The caller reads its result.
	}
}

func childDetails(run string, b activities.Branch) string {
	return fmt.Sprintf("Part of run %s.\nSteps at its start: %d cached, %d to compute.\n\n"+
		"**Current Details** lists its steps, failures first. A step's inputs are outputs of earlier steps, "+
		"with the same digests; follow **Parent Workflow** for those not listed here.\n\n"+
		"For a cell's whole chain, back to the files:\n%s",
		code(run), b.Steps[dag.Cached]+b.Steps[dag.Computed], b.Steps[dag.Pending], code("starter lineage "+run+" CELL"))
}

func pairs(values map[string]string) string {
	var items []string
	for _, name := range slices.Sorted(maps.Keys(values)) {
		if name != activities.OmittedKey {
			items = append(items, code(name+"="+values[name]))
		}
	}
	if rest, ok := values[activities.OmittedKey]; ok {
		items = append(items, "and "+rest)
	}
	return strings.Join(items, " ")
}

// code keeps users' names and messages as they are. Outside a code span the UI
// would also curl quotes, join the dashes of a flag and set $…$ as a formula.
func code(text string) string {
	if text == "" {
		return ""
	}
	text, fence := strings.ReplaceAll(text, "\n", " "), "`"
	for strings.Contains(text, fence) {
		fence += "`"
	}
	if fence != "`" || strings.HasSuffix(text, `\`) {
		text = " " + text + " "
	}
	return fence + text + fence
}

// mention links to the executions of a workflow: one for each attempt that ran it.
func mention(ctx workflow.Context, id string) string {
	query := url.PathEscape(fmt.Sprintf("WorkflowId=%q", id))
	return fmt.Sprintf("[%s](/namespaces/%s/workflows?query=%s)", id, url.PathEscape(workflow.GetInfo(ctx).Namespace), query)
}

// Link returns the page of the Temporal UI at base that lists a workflow's steps.
func Link(base, namespace, workflow, workflowRun string) string {
	page := fmt.Sprintf("%s/namespaces/%s/workflows/%s", base, url.PathEscape(namespace), url.PathEscape(workflow))
	if workflowRun == "" { // The UI then finds the latest.
		return page
	}
	return page + "/" + workflowRun + "/user-metadata"
}
