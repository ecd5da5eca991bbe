package workflows

import (
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/dag"
)

// maxDetails keeps a workflow's details within Temporal's 20 kB.
const maxDetails = 18_000

// details is the page that Temporal's UI shows for a workflow: each step's
// state, inputs, parameters and outputs. Failures come first.
type details struct {
	failed, rest []string
	size, cut    int
}

func (d *details) add(text string, failed bool) {
	limit := maxDetails
	if !failed {
		limit -= 5000 // kept for failures still to come
	}
	if d.size+len(text) > limit {
		d.cut++
		return
	}
	d.size += len(text)
	if failed {
		d.failed = append(d.failed, text)
	} else {
		d.rest = append(d.rest, text)
	}
}

func (d *details) addStep(s activities.Receipt) {
	var b strings.Builder
	fmt.Fprintf(&b, "**%s**: %s", escape(s.Step.String()), s.State)
	if s.State == dag.Cached {
		fmt.Fprintf(&b, ", computed by %s", escape(s.ComputedBy))
	}
	if s.Key != "" {
		fmt.Fprintf(&b, ", key `%s`", s.Key.Short())
	}
	b.WriteString("\n")
	if s.Cause != "" {
		fmt.Fprintf(&b, "- error: %s\n", escape(s.Cause))
	}
	for _, part := range []struct {
		title  string
		values map[string]string
	}{{"inputs", s.Inputs}, {"parameters", s.Params}, {"outputs", s.Outputs}} {
		var items []string
		for _, name := range slices.Sorted(maps.Keys(part.values)) {
			items = append(items, escape(name+" = "+part.values[name]))
		}
		if items != nil {
			fmt.Fprintf(&b, "- %s: %s\n", part.title, strings.Join(items, ", "))
		}
	}
	d.add(b.String(), s.State == dag.Failed)
}

func (d *details) addBranch(run string, b activities.Branch, err error) {
	state := "ran as " + escape(ID(run, b.Scope.Path()))
	switch {
	case err != nil:
		state += ": " + escape(Cause(err))
	case b.Steps[dag.Pending] > 0:
	case b.Steps[dag.Skipped]+b.Steps[dag.Failed] > 0:
		state = "skipped, as a step before it failed"
	default:
		state = "cached, computed by " + escape(b.ComputedBy)
	}
	d.add(fmt.Sprintf("**%s**: %s\n", b.Scope.Path(), state), err != nil)
}

func (d *details) markdown() string {
	parts := slices.Concat(d.failed, d.rest)
	if d.cut > 0 {
		parts = append(parts, fmt.Sprintf("%d more are in the event history.\n", d.cut))
	}
	return strings.Join(parts, "\n")
}

func childDetails(run string, b activities.Branch) string {
	return fmt.Sprintf("Part **%s** of run %s. At its start %d steps were cached and %d were to do.\n\n"+
		"Each step's inputs, parameters and outputs are under Current Details, and in the result of its activity. "+
		"`starter lineage %s CELL` gives a cell's chain back to the files.",
		b.Scope.Path(), run, b.Steps[dag.Cached]+b.Steps[dag.Computed], b.Steps[dag.Pending], run)
}

// escape keeps users' names and messages text in Markdown.
var escape = strings.NewReplacer(
	`\`, `\\`, "`", "\\`", "*", `\*`, "[", `\[`, "]", `\]`, "<", `\<`, "&", `\&`, "~", `\~`, "\n", " ",
).Replace

// Link returns the page of a workflow in the Temporal UI at base.
func Link(base, namespace, workflow, workflowRun string) string {
	return fmt.Sprintf("%s/namespaces/%s/workflows/%s/%s/history", base, url.PathEscape(namespace), url.PathEscape(workflow), workflowRun)
}
