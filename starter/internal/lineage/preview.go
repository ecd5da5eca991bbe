package lineage

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/dag"
)

// A Preview says what a run would compute, and why.
type Preview struct {
	Steps   map[dag.Stage]Outlook `json:"steps"`
	Changes []Change              `json:"changes"`
}

// An Outlook counts one stage's steps.
type Outlook struct {
	Cached int `json:"cached"`
	// Compute counts all that are not cached. Waiting counts those of them whose
	// inputs are still to be computed: if these come out as before, so may they.
	Compute int `json:"compute"`
	Waiting int `json:"waiting"`
}

// Foresee compares each step that is not cached with the same step in the most
// recent of the earlier runs that has it.
func Foresee(ctx context.Context, statuses []*dag.Status, earlier []activities.Archive) (*Preview, error) {
	p := &Preview{Steps: map[dag.Stage]Outlook{}, Changes: []Change{}}
	indexes := make([]index, len(earlier))
	for i, a := range earlier {
		indexes[i] = newIndex(a)
	}
	for _, st := range statuses {
		o := p.Steps[st.Stage]
		if st.State.Done() {
			o.Cached++
			p.Steps[st.Stage] = o
			continue
		}
		if o.Compute++; len(st.Waits) > 0 {
			o.Waiting++
		}
		p.Steps[st.Stage] = o
		reasons, err := why(ctx, st, indexes)
		if err != nil {
			return nil, err
		}
		p.Changes = append(p.Changes, Change{st.ID, reasons})
	}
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
	return []string{"not in the cache"}, nil
}

// Write words the preview stage by stage.
func (p *Preview) Write(b *strings.Builder) {
	waiting := false
	for _, stage := range activities.Stages() {
		o, ok := p.Steps[stage]
		switch {
		case !ok:
		case o.Compute == 0:
			fmt.Fprintf(b, "%-9s %d cached\n", stage, o.Cached)
		default:
			fmt.Fprintf(b, "%-9s %d to compute, %d cached\n", stage, o.Compute, o.Cached)
			writeReasons(b, stage, p.Changes)
			waiting = waiting || o.Waiting > 0
		}
	}
	if len(p.Changes) == 0 {
		b.WriteString("Nothing would be computed.\n")
	} else if waiting {
		b.WriteString("That is at most: where a step gives the same bytes as before, those after it stay cached.\n")
	}
}
