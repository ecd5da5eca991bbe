package launch

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/starter/internal/embedded"
	"github.com/topogrid/topogrid/starter/internal/lineage"
	"github.com/topogrid/topogrid/workflows/engine"
)

// A Chain leads from a step back to the input files. Steps holds the record of
// each, the step itself first, and Files the files. Write words it for people.
type Chain = lineage.Chain

// Lineage traces a step of a run, named by its path or by its stage and path.
// Its links lead to the Temporal UI at the address ui, or else to the built-in one.
func (h *Home) Lineage(ctx context.Context, run *artifact.Run, step, ui string) (*Chain, error) {
	a, err := h.Inspect(ctx, run)
	if err != nil {
		return nil, err
	}
	ui, namespace := strings.TrimSuffix(cmp.Or(ui, h.localUI(ctx)), "/"), embedded.Namespace
	if server := run.Server; !strings.HasPrefix(server, localPrefix) {
		namespace = server[strings.LastIndex(server, "/")+1:]
	}
	chain, err := lineage.Trace(ctx, a, step, func(by artifact.Origin) string {
		return engine.Link(ui, namespace, by.Workflow, by.WorkflowRun)
	})
	if errors.Is(err, dag.ErrNoStep) {
		return nil, inputError{err}
	}
	return chain, err
}

// A Preview says what a run would compute. Cells and Steps count what is cached
// and what is not, Changes gives each step's reasons, and Causes those that do
// not follow from others. Write words it for people.
type Preview = lineage.Preview

// Preview is a dry run. It finds its reasons in the ten latest runs, and changes nothing.
func (h *Home) Preview(ctx context.Context, plan *dag.Plan) (*Preview, error) {
	defer h.sayIfSlow("asking the cache in %s", h.Store.URL())()
	graph, err := plan.Graph(h.programs...)
	if err != nil {
		return nil, err
	}
	if target, namedBy, _ := h.options.cluster(); namedBy != "" {
		c, err := h.dialCluster(ctx, target)
		if err == nil {
			defer c.close()
			err = c.checkWorkers(ctx)
		}
		if err == nil {
			graph, err = c.forWorkers(ctx, graph)
		}
		if err != nil {
			h.warn("taking the workers to have this machine's processor and Go version: %v", err)
		}
	}
	runs, _, err := h.Store.Runs(ctx)
	if err != nil {
		return nil, err
	}
	var earlier []dag.Archive
	for _, run := range slices.Backward(runs[max(0, len(runs)-10):]) {
		if a, err := h.Inspect(ctx, run); err == nil {
			earlier = append(earlier, a)
		} else if !artifact.Lost(err) && !errors.Is(err, dag.ErrUnknownProgram) {
			return nil, err
		}
	}
	return lineage.Foresee(ctx, graph, h.Store, earlier)
}
