package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"time"

	"github.com/spf13/cobra"
	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/serviceerror"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/log"
	"go.temporal.io/sdk/worker"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/starter/internal/embedded"
	"github.com/topogrid/topogrid/workflows"
)

// A connection is this process's link to Temporal: to a cluster, or to the local
// server as its host or as a guest.
type connection struct {
	client.Client
	cmd       *cobra.Command
	namespace string
	queue     string
	local     *embedded.Conn // nil for a cluster
	worker    worker.Worker  // nil if others do the work
}

// quiet drops the SDK's log: the starter reports what matters in its own words.
var quiet = log.NewStructuredLogger(slog.New(slog.DiscardHandler))

const localPrefix = "local:"

// serverName says, for a run's record, which server the flags select.
func serverName(cmd *cobra.Command) string {
	if usesCluster(cmd) {
		return cmp.Or(global(cmd, "temporal"), "profile "+os.Getenv("TEMPORAL_PROFILE")) + "/" + cmp.Or(global(cmd, "namespace"), client.DefaultNamespace)
	}
	return localName(inHome(cmd, "temporal"))
}

func localName(dir string) string {
	host, _ := os.Hostname()
	return localPrefix + host + ":" + dir
}

// connect returns a connection on which studies can run.
func connect(cmd *cobra.Command, store *artifact.Store) (*connection, error) {
	if usesCluster(cmd) {
		return dialCluster(cmd)
	}
	code, err := activities.CodeID()
	if err != nil {
		return nil, err
	}
	own := embedded.Info{Store: store.URL(), Code: code}
	local, err := embedded.Connect(cmd.Context(), embedded.Config{
		Dir: inHome(cmd, "temporal"), SearchAttributes: workflows.SearchAttributes(), Info: own,
		Notify: func(what string) { cmd.PrintErrln(what) },
	})
	if err != nil {
		return nil, err
	}
	c, err := dialLocal(cmd, local)
	if err != nil {
		return nil, err
	}
	if host := local.Info(); !local.Host() {
		if host.Store == own.Store && host.Code == own.Code {
			return c, nil
		}
		// The host's worker cannot serve this process, which brings its own. The
		// queue's name lets a later command take up what this one leaves.
		c.queue += "-" + artifact.Sum([]byte(own.Code+own.Store)).Digest.Short()
	}
	c.worker = workflows.NewWorker(c.Client, c.queue, store, workflows.WorkerOptions{})
	if err := c.worker.Start(); err != nil {
		defer c.close()
		return nil, blameHost(local, err)
	}
	return c, nil
}

var errHostGone = errors.New("the local server has stopped")

// blameHost returns errHostGone in place of an error that the end of a guest's
// host explains. A guest may learn of that end a moment after the error.
func blameHost(local *embedded.Conn, err error) error {
	if err == nil || local == nil || local.Host() {
		return err
	}
	select {
	case <-local.Lost():
		return errHostGone
	case <-time.After(time.Second):
		return err
	}
}

func dialLocal(cmd *cobra.Command, local *embedded.Conn) (*connection, error) {
	c, err := client.DialContext(cmd.Context(), client.Options{HostPort: local.Info().Address, Namespace: embedded.Namespace, Logger: quiet})
	if err != nil {
		err = fmt.Errorf("no answer from the local server: %w; if its process, %d, is suspended, continue or end it", err, local.Info().PID)
		return nil, errors.Join(blameHost(local, err), local.Close())
	}
	return &connection{Client: c, cmd: cmd, namespace: embedded.Namespace, queue: workflows.TaskQueue, local: local}, nil
}

// An execution is the latest workflow of a run. It is zero if there is none.
type execution struct {
	open    bool
	started time.Time
	queue   string
}

func (c *connection) describe(ctx context.Context, id string) (execution, error) {
	defer sayIfSlow(c.cmd, "waiting for Temporal to describe run "+id)()
	ctx, cancel := context.WithTimeout(ctx, 20*time.Second)
	defer cancel()
	d, err := c.DescribeWorkflowExecution(ctx, id, "")
	if isNotFound(err) {
		return execution{}, nil
	} else if err != nil {
		return execution{}, c.explain(err)
	}
	info := d.GetWorkflowExecutionInfo()
	return execution{info.GetStatus() == enums.WORKFLOW_EXECUTION_STATUS_RUNNING, info.GetStartTime().AsTime(), info.GetTaskQueue()}, nil
}

func isNotFound(err error) bool {
	_, ok := errors.AsType[*serviceerror.NotFound](err)
	return ok
}

// openWorkflows lists the IDs of running workflows. The list lags a little.
func (c *connection) openWorkflows(ctx context.Context, filter string) (ids []string, err error) {
	request := &workflowservice.ListWorkflowExecutionsRequest{Query: `ExecutionStatus = "Running"` + filter}
	for {
		page, err := c.ListWorkflow(ctx, request)
		if err != nil {
			return nil, err
		}
		for _, e := range page.GetExecutions() {
			ids = append(ids, e.GetExecution().GetWorkflowId())
		}
		if request.NextPageToken = page.GetNextPageToken(); len(request.NextPageToken) == 0 {
			return ids, nil
		}
	}
}

// linger keeps a host's server up, after its own run, for those of its guests.
func (c *connection) linger(ctx context.Context, own string) {
	if c.local == nil {
		return
	}
	for idle, said := 0, false; ctx.Err() == nil && idle < 6; {
		wait, cancel := context.WithTimeout(ctx, 500*time.Millisecond)
		err := c.local.WaitForGuests(wait)
		cancel()
		if err == nil {
			return
		}
		// A guest with no run, such as `starter ui`, takes over the server.
		ids, _ := c.openWorkflows(ctx, fmt.Sprintf(` AND WorkflowType = %q AND StudyRun != %q`, activities.StudyLevel, own))
		if len(ids) == 0 {
			idle++
			continue
		}
		if idle = 0; !said {
			c.cmd.PrintErrf("keeping the local server up for run %s; Ctrl-C hands it over\n", ids[0])
			said = true
		}
	}
}

// whileUp returns a context that also ends if the local server goes away under a guest.
func (c *connection) whileUp(parent context.Context) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancel(parent)
	if c.local != nil {
		go func() {
			select {
			case <-c.local.Lost():
				cancel()
			case <-ctx.Done():
			}
		}()
	}
	return ctx, cancel
}

func (c *connection) close() {
	if c.worker != nil {
		c.worker.Stop()
	}
	c.Close()
	if c.local != nil {
		if err := c.local.Close(); err != nil {
			warn(c.cmd, "stop the local server: "+err.Error())
		}
	}
}
