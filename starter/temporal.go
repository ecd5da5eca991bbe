package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"strings"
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
	switch host := local.Info(); {
	case local.Host():
		err = c.endOrphans(cmd.Context())
	case host.Store == own.Store && host.Code == own.Code:
		return c, nil
	default: // The host's worker cannot serve this process, which brings its own.
		c.queue = fmt.Sprintf("%s-%d", c.queue, os.Getpid())
	}
	if err == nil {
		c.worker = workflows.NewWorker(c.Client, c.queue, store, workflows.WorkerOptions{})
		err = c.worker.Start()
	}
	if err != nil {
		c.close()
		return nil, err
	}
	return c, nil
}

func dialLocal(cmd *cobra.Command, local *embedded.Conn) (*connection, error) {
	c, err := client.DialContext(cmd.Context(), client.Options{HostPort: local.Info().Address, Namespace: embedded.Namespace, Logger: quiet})
	if err != nil {
		return nil, errors.Join(err, local.Close())
	}
	return &connection{Client: c, cmd: cmd, namespace: embedded.Namespace, queue: workflows.TaskQueue, local: local}, nil
}

// errUnknownServer reports a run on a server that this command cannot reach.
var errUnknownServer = errors.New("it runs on another server")

// reach connects to the server of a run, and never starts one. It returns
// [embedded.ErrNotRunning] if that is a local server which is down.
func reach(cmd *cobra.Command, run *artifact.Run) (*connection, error) {
	dir, onThisMachine := strings.CutPrefix(run.Server, localName(""))
	switch {
	case onThisMachine:
		local, err := embedded.Attach(cmd.Context(), dir)
		if err != nil {
			return nil, err
		}
		return dialLocal(cmd, local)
	case usesCluster(cmd) && !strings.HasPrefix(run.Server, localPrefix):
		return dialCluster(cmd)
	}
	return nil, fmt.Errorf("%w, %s; give its --temporal", errUnknownServer, run.Server)
}

// markInterrupted changes the status of each run that says it is running but is
// not. Where that cannot be known, the run is left as it is.
func markInterrupted(cmd *cobra.Command, store *artifact.Store, runs ...*artifact.Run) error {
	for _, run := range runs {
		if run.Status != artifact.Running {
			continue
		}
		alive := false
		c, err := reach(cmd, run)
		if err == nil {
			alive, err = c.isAlive(cmd.Context(), run)
			c.close()
		}
		if alive || errors.Is(err, errUnknownServer) {
			continue
		} else if err != nil && !errors.Is(err, embedded.ErrNotRunning) {
			warn(cmd, fmt.Sprintf("cannot tell whether %s is still running: %v", run.ID, err))
			continue
		}
		latest, err := store.Run(cmd.Context(), run.ID) // It may have ended just now.
		if err != nil {
			return err
		}
		if latest.Status == artifact.Running && latest.Attempt == run.Attempt {
			latest.Status = artifact.Interrupted
		}
		*run = *latest
	}
	return nil
}

// isAlive also counts an attempt that is about to start its workflow.
func (c *connection) isAlive(ctx context.Context, run *artifact.Run) (bool, error) {
	open, started, err := c.describe(ctx, run.ID)
	starting := started.Before(run.Started) && time.Since(run.Started) < time.Minute
	return open || starting, err
}

// describe reports on the latest workflow with this ID, if there is one.
func (c *connection) describe(ctx context.Context, id string) (open bool, started time.Time, err error) {
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	d, err := c.DescribeWorkflowExecution(ctx, id, "")
	if isNotFound(err) {
		return false, started, nil
	} else if err != nil {
		return false, started, err
	}
	info := d.GetWorkflowExecutionInfo()
	return info.GetStatus() == enums.WORKFLOW_EXECUTION_STATUS_RUNNING, info.GetStartTime().AsTime(), nil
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

// endOrphans ends the workflows of a host that was killed. Their steps are in
// the cache, and `resume` goes on from there.
func (c *connection) endOrphans(ctx context.Context) error {
	ids, err := c.openWorkflows(ctx, fmt.Sprintf(` AND StartTime < %q`, processStart.UTC().Format(time.RFC3339Nano)))
	for _, id := range ids {
		if e := c.TerminateWorkflow(ctx, id, "", "its process ended; `starter resume` finishes the run"); !isNotFound(e) {
			err = errors.Join(err, e)
		}
	}
	return err
}

var processStart = time.Now()

// linger keeps a host's server up for the runs that its guests are following.
func (c *connection) linger(ctx context.Context) {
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
		ids, _ := c.openWorkflows(ctx, fmt.Sprintf(` AND WorkflowType = %q`, activities.StudyLevel))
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

// lost is closed if the local server goes away under a guest.
func (c *connection) lost() <-chan struct{} {
	if c.local == nil {
		return nil
	}
	return c.local.Lost()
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

// sayIfSlow prints what the caller waits for, unless done is called soon.
func sayIfSlow(cmd *cobra.Command, what string) (done func() bool) {
	return time.AfterFunc(3*time.Second, func() { cmd.PrintErrln(what) }).Stop
}
