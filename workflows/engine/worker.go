package engine

import (
	"context"
	"fmt"
	"os"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/dag"
)

// TaskQueue is the default task queue.
const TaskQueue = "topogrid"

// WorkerOptions tune a worker.
type WorkerOptions struct {
	// Slots is the number of steps to compute at once. 0 means one for each core.
	Slots int
	// Drain is how long running steps may take to finish when the worker stops.
	Drain time.Duration
	// Context, if set, adds the worker's own settings to each step's context.
	Context func(context.Context) context.Context
}

// workersMade tells apart the workers of one process, each of which gets its own tries.
var workersMade atomic.Int32

// NewWorker returns a worker for the runs of these programs.
func NewWorker(c client.Client, queue string, store *artifact.Store, o WorkerOptions, programs ...dag.Program) worker.Worker {
	if o.Slots <= 0 {
		o.Slots = runtime.GOMAXPROCS(0)
	}
	host, _ := os.Hostname()
	s := newServant(store, o, programs)
	s.client, s.identity = c, fmt.Sprintf("%d.%d@%s%s%s", os.Getpid(), workersMade.Add(1), host, platformMark, dag.Platform())
	w := worker.New(c, queue, worker.Options{
		Identity: s.identity,
		// A task waits at hand, so that no core idles through a round trip. More
		// would keep work from the other workers.
		MaxConcurrentActivityExecutionSize: o.Slots + 1 + o.Slots/2,
		MaxHeartbeatThrottleInterval:       2 * time.Second,
		WorkerStopTimeout:                  o.Drain,
		// The default of 1 s mistakes a busy machine for a stuck workflow.
		DeadlockDetectionTimeout: time.Minute,
	})
	s.register(w)
	return w
}

type workflowRegistry interface {
	RegisterWorkflowWithOptions(fn any, options workflow.RegisterOptions)
	RegisterDynamicWorkflow(fn any, options workflow.DynamicRegisterOptions)
}

type registry interface {
	workflowRegistry
	RegisterActivityWithOptions(fn any, options activity.RegisterOptions)
	RegisterDynamicActivity(fn any, options activity.DynamicRegisterOptions)
}

// The fixed types. A child workflow's is its part's kind, and a batch's is its
// first step's stage, so that Temporal's UI and metrics tell them apart.
const (
	runWorkflow    = "Study"
	pageWorkflow   = "Lineage page"
	askActivity    = "Ask"
	failActivity   = "Fail"
	finishActivity = "Finish"
)

func registerWorkflows(r workflowRegistry) {
	r.RegisterWorkflowWithOptions(wholeRun, workflow.RegisterOptions{Name: runWorkflow})
	r.RegisterWorkflowWithOptions(showPage, workflow.RegisterOptions{Name: pageWorkflow})
	r.RegisterDynamicWorkflow(onePart, workflow.DynamicRegisterOptions{})
}

func (s *servant) register(r registry) {
	registerWorkflows(r)
	r.RegisterActivityWithOptions(s.ask, activity.RegisterOptions{Name: askActivity})
	r.RegisterActivityWithOptions(s.fail, activity.RegisterOptions{Name: failActivity})
	r.RegisterActivityWithOptions(s.finish, activity.RegisterOptions{Name: finishActivity})
	r.RegisterDynamicActivity(s.runBatch, activity.DynamicRegisterOptions{})
}

// platformMark comes before the platform in a worker's identity.
const platformMark = " on "

// Platform returns the [dag.Platform] that most of a queue's workers have, which
// a plan for them must name. If none says, it is this process's.
func Platform(ctx context.Context, c client.Client, queue string) (string, error) {
	workers, err := pollers(ctx, c, queue)
	best, counts := dag.Platform(), map[string]int{}
	for _, identity := range workers {
		if _, platform, ok := strings.Cut(identity, platformMark); ok {
			if counts[platform]++; counts[platform] > counts[best] {
				best = platform
			}
		}
	}
	return best, err
}

// pollers returns the identities of a queue's workers. It goes by the queue of
// workflow tasks, which a worker polls even while all its slots are taken.
func pollers(ctx context.Context, c client.Client, queue string) (identities []string, err error) {
	d, err := c.DescribeTaskQueue(ctx, queue, enums.TASK_QUEUE_TYPE_WORKFLOW)
	var latest time.Time // by the server's clock
	for _, p := range d.GetPollers() {
		if t := p.GetLastAccessTime().AsTime(); t.After(latest) {
			latest = t
		}
	}
	for _, p := range d.GetPollers() {
		if latest.Sub(p.GetLastAccessTime().AsTime()) < 75*time.Second { // An idle poll lasts a minute.
			identities = append(identities, p.GetIdentity())
		}
	}
	slices.Sort(identities)
	return identities, err
}

// CodeID sums up the programs' code in a few characters. Two processes with the
// same one can do each other's work.
func CodeID(programs ...dag.Program) (string, error) {
	text := []byte(dag.Platform())
	for _, p := range programs {
		code, err := p.Fingerprint()
		if err != nil {
			return "", err
		}
		text = fmt.Appendln(text, p.Name(), code)
	}
	return artifact.Sum(text).Digest.Short(), nil
}
