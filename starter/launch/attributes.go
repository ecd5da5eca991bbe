package launch

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/operatorservice/v1"
	"go.temporal.io/api/serviceerror"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/temporal"

	"github.com/topogrid/topogrid/workflows/engine"
)

type attributes = map[string]enums.IndexedValueType

// ensureAttributes gives a cluster's namespace every search attribute that the
// workflows set. Temporal would start a run without them, and then refuse its
// children for ever.
func (c *connection) ensureAttributes(ctx context.Context) error {
	defer c.home.sayIfSlow("waiting for namespace %s to take the search attributes", c.target.Namespace)()
	ctx, cancel := context.WithTimeout(ctx, max(c.home.options.Patience, callLimit))
	defer cancel()
	missing := engine.SearchAttributes()
	// Temporal Cloud lets no client list or add them.
	known, denied := c.OperatorService().ListSearchAttributes(ctx, &operatorservice.ListSearchAttributesRequest{Namespace: c.target.Namespace})
	for _, name := range slices.Sorted(maps.Keys(missing)) {
		if kind, ok := known.GetCustomAttributes()[name]; kind == missing[name] {
			delete(missing, name)
		} else if ok {
			return badInputf("in namespace %s the search attribute %s is of type %s, and topogrid needs %s; choose another --namespace, or replace it:\n"+
				"  temporal operator search-attribute remove --namespace %[1]s --name %[2]s\n%[5]s",
				c.target.Namespace, name, kind, missing[name], c.addCommands(attributes{name: missing[name]}))
		}
	}
	if denied == nil && len(missing) > 0 {
		c.home.say("adding search attributes to namespace %s", c.target.Namespace)
		_, denied = c.OperatorService().AddSearchAttributes(ctx, &operatorservice.AddSearchAttributesRequest{Namespace: c.target.Namespace, SearchAttributes: missing})
		if is[*serviceerror.AlreadyExists](denied) {
			denied = nil
		}
	}
	// The servers take some seconds to learn of a new one.
	for {
		maps.DeleteFunc(missing, func(name string, kind enums.IndexedValueType) bool { return c.takesAttribute(ctx, name, kind) })
		if len(missing) == 0 {
			return ctx.Err()
		}
		if denied == nil {
			denied = pause(ctx, 500*time.Millisecond)
		}
		if denied != nil {
			return fmt.Errorf("namespace %s lacks search attributes, or has them with other types, and they could not be added (%w); have its operator run\n%s", c.target.Namespace, denied, c.addCommands(missing))
		}
	}
}

// takesAttribute needs no right but to start a workflow: it starts one that nothing
// runs, with the attribute set. The server checks the name and the type before it
// looks at the ID, so only the first such workflow is ever made.
func (c *connection) takesAttribute(ctx context.Context, name string, kind enums.IndexedValueType) bool {
	const probe = "topogrid-attribute-check"
	value := temporal.NewSearchAttributeKeyKeyword(name).ValueSet("a")
	if kind == enums.INDEXED_VALUE_TYPE_KEYWORD_LIST {
		value = temporal.NewSearchAttributeKeyKeywordList(name).ValueSet([]string{"a", "b"})
	}
	_, err := c.ExecuteWorkflow(ctx, client.StartWorkflowOptions{
		ID: probe, TaskQueue: probe, TypedSearchAttributes: temporal.NewSearchAttributes(value),
		WorkflowExecutionTimeout: time.Second, WorkflowIDReusePolicy: enums.WORKFLOW_ID_REUSE_POLICY_REJECT_DUPLICATE,
	}, probe)
	return !is[*serviceerror.InvalidArgument](err)
}

func (c *connection) addCommands(wanted attributes) string {
	var own, cloud strings.Builder
	for _, name := range slices.Sorted(maps.Keys(wanted)) {
		fmt.Fprintf(&own, " --name %s --type %s", name, wanted[name])
		fmt.Fprintf(&cloud, " --search-attribute %s=%s", name, wanted[name])
	}
	return fmt.Sprintf("  temporal operator search-attribute create --namespace %s%s\nor, on Temporal Cloud,\n  tcld namespace search-attributes add --namespace %[1]s%[3]s",
		c.target.Namespace, &own, &cloud)
}
