package activities

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/dag"
)

// A Receipt is a step's lineage in brief, as Temporal's UI shows it. Digests
// are shortened and long lists cut; the step's record has all of them.
type Receipt struct {
	Step    dag.ID            `json:"step"`
	Asset   string            `json:"asset,omitempty"`
	State   dag.State         `json:"state"`
	Cause   string            `json:"cause,omitempty"`
	Key     artifact.Key      `json:"key,omitempty"`
	Inputs  map[string]string `json:"inputs,omitempty"`
	Params  map[string]string `json:"params,omitempty"`
	Outputs map[string]string `json:"outputs,omitempty"`
	// ComputedBy is the ID of the workflow that computed the step.
	ComputedBy string `json:"computed_by,omitempty"`
}

func (g *graph) receipt(st *dag.Status) Receipt {
	r := Receipt{
		Step: st.ID, State: st.State, Cause: BriefCause(st.Cause), Key: st.Step.Key, ComputedBy: st.Step.By.Workflow,
		Inputs:  abridge(st.Step.Inputs, 6, artifact.Digest.Short),
		Params:  abridge(st.Step.Params, 14, dag.Show),
		Outputs: abridge(st.Step.Outputs, 6, func(ref artifact.Ref) string { return ref.Digest.Short() }),
	}
	if st.Stage == Fit || st.Stage == Placebo {
		r.Asset = g.places[st.ID].Asset
	}
	return r
}

// OmittedKey is the name under which a Receipt's list says how much of it was cut.
const OmittedKey = "…"

func abridge[V any](all map[string]V, limit int, show func(V) string) map[string]string {
	some := map[string]string{}
	for _, name := range slices.Sorted(maps.Keys(all))[:min(limit, len(all))] {
		some[name] = show(all[name])
	}
	if len(all) > limit {
		some[OmittedKey] = fmt.Sprintf("%d more", len(all)-limit)
	}
	return some
}

// BriefCause cuts a cause to a length that a batch of them can carry.
func BriefCause(cause string) string {
	size := 0 // in JSON, at most
	for i, r := range cause {
		if size += utf8.RuneLen(r); r < ' ' || strings.ContainsRune("\"\\<>&\u2028\u2029\ufffd", r) {
			size += len(`u0000`)
		}
		if size > 800 {
			return cause[:i] + "…"
		}
	}
	return cause
}
