package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/operatorservice/v1"
	"go.temporal.io/api/serviceerror"
	"go.temporal.io/api/taskqueue/v1"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/contrib/envconfig"
	"google.golang.org/grpc/codes"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/workflows"
)

func usesCluster(cmd *cobra.Command) bool {
	return global(cmd, "temporal") != "" || os.Getenv("TEMPORAL_PROFILE") != ""
}

func dialCluster(cmd *cobra.Command) (*connection, error) {
	// envconfig takes an account with no home folder for an error.
	_, noDefaultFile := envconfig.DefaultConfigFilePath()
	o, err := envconfig.LoadClientOptions(envconfig.LoadClientOptionsRequest{DisableFile: noDefaultFile != nil && os.Getenv("TEMPORAL_CONFIG_FILE") == ""})
	if err != nil {
		return nil, badInputf("the TEMPORAL_* settings: %w", err)
	}
	o.HostPort = cmp.Or(global(cmd, "temporal"), o.HostPort, client.DefaultHostPort)
	o.Namespace, o.Logger = cmp.Or(global(cmd, "namespace"), o.Namespace, client.DefaultNamespace), quiet
	defer sayIfSlow(cmd, "waiting for Temporal at "+o.HostPort)()
	ctx, cancel := context.WithTimeout(cmd.Context(), 15*time.Second)
	defer cancel()
	c, err := client.DialContext(ctx, o)
	if err != nil {
		return nil, fmt.Errorf("reach Temporal at %s: %w; check the address and the TEMPORAL_* settings, or unset --temporal to use the local server", o.HostPort, err)
	}
	return &connection{Client: c, cmd: cmd, namespace: o.Namespace, queue: global(cmd, "task-queue")}, nil
}

// start starts an attempt's workflow. On a cluster it first adds the search
// attributes, which take the servers some seconds to learn.
func (c *connection) start(ctx context.Context, run *artifact.Run, plan *activities.Plan) error {
	var denied error
	for deadline, said := time.Now().Add(patience), false; ; said = true {
		_, err := workflows.Start(ctx, c.Client, c.queue, run, plan)
		invalid, ok := errors.AsType[*serviceerror.InvalidArgument](err)
		if !ok || !strings.Contains(invalid.Message, "search attribute") {
			return err
		}
		if denied != nil || time.Now().After(deadline) {
			return fmt.Errorf("%w; ask the cluster's operator to add these search attributes to namespace %s: %s", cmp.Or(denied, err), c.namespace, attributeList())
		}
		if !said {
			c.cmd.PrintErrf("adding search attributes to namespace %s\n", c.namespace)
		}
		denied = c.addAttributes(ctx)
		if err := pause(ctx, time.Second); err != nil {
			return err
		}
	}
}

func (c *connection) addAttributes(ctx context.Context) error {
	known, err := c.OperatorService().ListSearchAttributes(ctx, &operatorservice.ListSearchAttributesRequest{Namespace: c.namespace})
	if err != nil {
		return err
	}
	missing := workflows.SearchAttributes()
	maps.DeleteFunc(missing, func(name string, kind enums.IndexedValueType) bool { return known.GetCustomAttributes()[name] == kind })
	if len(missing) == 0 {
		return nil
	}
	_, err = c.OperatorService().AddSearchAttributes(ctx, &operatorservice.AddSearchAttributesRequest{Namespace: c.namespace, SearchAttributes: missing})
	if _, raced := errors.AsType[*serviceerror.AlreadyExists](err); raced {
		return nil
	}
	return err
}

func attributeList() string {
	var items []string
	for name, kind := range workflows.SearchAttributes() {
		items = append(items, fmt.Sprintf("%s (%s)", name, kind))
	}
	slices.Sort(items)
	return strings.Join(items, ", ")
}

// explain words an error of a call to Temporal, and gives a remedy.
func (c *connection) explain(err error) error {
	if _, ok := errors.AsType[*serviceerror.NamespaceNotFound](err); ok {
		return badInputf("the cluster has no namespace %q; correct --namespace, or run `temporal operator namespace create`", c.namespace)
	}
	if code := serviceerror.ToStatus(err).Code(); code == codes.Unauthenticated || code == codes.PermissionDenied {
		return badInputf("access refused to namespace %q: %w; check TEMPORAL_API_KEY or the TEMPORAL_TLS_* settings", c.namespace, err)
	}
	return fmt.Errorf("no answer from Temporal: %w", err)
}

// checkWorkers returns an error if no worker has polled the queue lately.
func (c *connection) checkWorkers(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	queue, err := c.DescribeTaskQueue(ctx, c.queue, enums.TASK_QUEUE_TYPE_WORKFLOW)
	if err != nil {
		return c.explain(err)
	}
	// An idle worker's poll lasts a minute.
	switch {
	case slices.ContainsFunc(queue.GetPollers(), func(p *taskqueue.PollerInfo) bool { return time.Since(p.GetLastAccessTime().AsTime()) < 75*time.Second }):
		return nil
	case c.local != nil:
		return errors.New("the command that computed the run's steps has gone, and this one has other code; `starter cancel` the run before you resume it")
	}
	return fmt.Errorf("no worker polls task queue %s in namespace %s; start `worker` with the same --temporal, --task-queue and --store", c.queue, c.namespace)
}

// awaitWorkers gives a cluster's workers that are just starting time to appear.
func (c *connection) awaitWorkers(ctx context.Context) error {
	if c.local != nil {
		return nil
	}
	for start, said := time.Now(), false; ; {
		err := c.checkWorkers(ctx)
		if _, bad := errors.AsType[inputError](err); err == nil || bad || time.Since(start) > 30*time.Second {
			return err
		}
		if !said && time.Since(start) > time.Second {
			c.cmd.PrintErrf("waiting up to 30 s: %v\n", err)
			said = true
		}
		if err := pause(ctx, 500*time.Millisecond); err != nil {
			return err
		}
	}
}

func pause(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(d):
		return nil
	}
}
