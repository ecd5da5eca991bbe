package engine

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/taskqueue/v1"
	workflowpb "go.temporal.io/api/workflow/v1"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/interceptor"
	"go.temporal.io/sdk/log"
	"go.temporal.io/sdk/testsuite"
	"go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/artifact/storetest"
	"github.com/topogrid/topogrid/pkg/dag"
)

// These tests run in Temporal's test environment, whose clock skips the waits
// between tries. Those of the starter use a real server.

var quiet = log.NewStructuredLogger(slog.New(slog.DiscardHandler))

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// A rig runs one program's plans on a store of its own.
type rig struct {
	*testing.T
	store   *artifact.Store
	bucket  *storetest.Bucket
	program dag.Program
	// others are the identities of more workers that seem to poll.
	others []string
	// broken, if set, is the path of a workflow that ends with the error "no route".
	broken string
	// during, if set, is called by each step of the toy program, and may fail it.
	during func(ctx context.Context, r *result, name string) error
	// before, if set, is called at each try at a batch, and may fail it.
	before func(r *result, steps []dag.ID, try int32) error
}

func newRig(t *testing.T, program dag.Program) *rig {
	t.Parallel()
	r := &rig{T: t, program: program}
	r.store, r.bucket = storetest.New(t)
	return r
}

func (r *rig) record(plan *dag.Plan) *artifact.Run {
	run := &artifact.Run{
		ID: fmt.Sprint("run", len(must(r.store.RunIDs(r.Context())))+1), Attempt: 1, Status: artifact.Running,
		Plan: must(plan.Save(r.Context(), r.store)),
	}
	must(0, r.store.PutRun(r.Context(), run))
	return run
}

// resume makes another attempt at a run, with nothing in its way.
func (r *rig) resume(last *result) *result {
	r.during, r.before = nil, nil
	run := *last.Run
	run.Attempt, run.Status, run.Manifest = run.Attempt+1, artifact.Running, artifact.Ref{}
	must(0, r.store.PutRun(r.Context(), &run))
	return r.execute(&run)
}

// A result is a run as the store holds it, and what Temporal was asked to do.
type result struct {
	dag.Archive
	err error

	interceptor.WorkerInterceptorBase
	rig     *rig
	env     *testsuite.TestWorkflowEnvironment
	servant *servant

	mu           sync.Mutex
	running      sync.WaitGroup
	stopped      bool
	batches      [][]dag.ID
	tries        map[string]int      // by step: the most of any batch that held it
	failedAssets map[string][]string // by the workflow's path
	pages        map[string]lines
	children     []string
	continued    int
	longest      int // history, in events
	largest      int // payload, in bytes
}

type resultKey struct{}

func (r *rig) execute(run *artifact.Run) *result {
	var suite testsuite.WorkflowTestSuite
	suite.SetLogger(quiet)
	res := &result{rig: r, env: suite.NewTestWorkflowEnvironment(), tries: map[string]int{}, failedAssets: map[string][]string{}, pages: map[string]lines{}}
	res.env.SetTestTimeout(5 * time.Minute)
	res.env.SetWorkerOptions(worker.Options{Interceptors: []interceptor.WorkerInterceptor{res}, DeadlockDetectionTimeout: time.Minute})
	res.servant = newServant(r.store, WorkerOptions{
		Slots: 2, Context: func(ctx context.Context) context.Context { return context.WithValue(ctx, resultKey{}, res) },
	}, []dag.Program{r.program})
	res.servant.client, res.servant.identity = server{res: res}, "me"
	res.servant.register(res.env)
	g := must(must(dag.LoadPlan(r.Context(), r.store, run.Plan)).Graph(r.program))
	res.env.ExecuteWorkflow(runWorkflow, cursor{attempt: attempt{run.ID, run.Attempt, run.Plan, g.Digest()}})

	// A cancelled run leaves activities behind.
	res.mu.Lock()
	res.stopped = true
	res.mu.Unlock()
	res.running.Wait()
	r.bucket.Fail(nil)
	res.Archive, res.err = must(dag.Inspect(r.Context(), r.store, must(r.store.Run(r.Context(), run.ID)), r.program)), res.env.GetWorkflowError()
	return res
}

// want checks a run's status, and how many steps of each stage it computed. It
// passes over the stages that are not among those given, if any are.
func (r *rig) want(res *result, status artifact.Status, computed string, among ...dag.Stage) {
	r.Helper()
	if among == nil {
		among = res.Stages()
	}
	var got []string
	for _, stage := range among {
		if n := res.Counts()[stage].Computed; n > 0 {
			got = append(got, fmt.Sprint(stage, " ", n))
		}
	}
	if res.Run.Status != status || (res.err == nil) != (status == artifact.OK) || strings.Join(got, ", ") != computed {
		r.Errorf("the run is %s (%v) and computed: %s\nwant %s and: %s", res.Run.Status, res.err, strings.Join(got, ", "), status, computed)
		if i := slices.IndexFunc(res.Steps, func(e dag.Entry) bool { return e.Cause != "" }); i >= 0 {
			r.Log(res.Steps[i].ID, res.Steps[i].Cause)
		}
	}
}

func (r *rig) step(res *result, stage dag.Stage, path string) *artifact.Step {
	e, _ := res.Find(stage, path)
	return must(res.Record(r.Context(), e))
}

// forget removes the records of steps, so that the next run must compute them.
func (r *rig) forget(res *result, stage dag.Stage, paths ...string) (objects []string) {
	for _, path := range paths {
		objects = append(objects, r.step(res, stage, path).Key.Object())
		must(0, r.store.Delete(r.Context(), objects[len(objects)-1]))
	}
	return objects
}

// server answers the few calls that activities make to Temporal.
type server struct {
	client.Client
	res *result
}

func (s server) DescribeTaskQueue(context.Context, string, enums.TaskQueueType) (*workflowservice.DescribeTaskQueueResponse, error) {
	d := new(workflowservice.DescribeTaskQueueResponse)
	for _, identity := range append([]string{"me"}, s.res.rig.others...) {
		d.Pollers = append(d.Pollers, &taskqueue.PollerInfo{Identity: identity})
	}
	return d, nil
}

func (server) DescribeWorkflowExecution(context.Context, string, string) (*workflowservice.DescribeWorkflowExecutionResponse, error) {
	return &workflowservice.DescribeWorkflowExecutionResponse{WorkflowExecutionInfo: new(workflowpb.WorkflowExecutionInfo)}, nil
}

func (s server) SignalWorkflow(_ context.Context, id, _, name string, arg any) error {
	return s.res.env.SignalWorkflowByID(id, name, arg)
}

func (s server) ExecuteWorkflow(_ context.Context, o client.StartWorkflowOptions, _ any, args ...any) (client.WorkflowRun, error) {
	s.res.mu.Lock()
	defer s.res.mu.Unlock()
	s.res.pages[o.ID] = args[0].(lines)
	return endedRun{}, nil
}

type endedRun struct{ client.WorkflowRun }

func (endedRun) Get(context.Context, any) error { return nil }

func (r *result) weigh(payloads ...any) {
	size := len(must(json.Marshal(payloads)))
	r.mu.Lock()
	defer r.mu.Unlock()
	r.largest = max(r.largest, size)
}

type activityMeter struct {
	interceptor.ActivityInboundInterceptorBase
	res *result
}

func (r *result) InterceptActivity(_ context.Context, next interceptor.ActivityInboundInterceptor) interceptor.ActivityInboundInterceptor {
	return &activityMeter{interceptor.ActivityInboundInterceptorBase{Next: next}, r}
}

func (a *activityMeter) ExecuteActivity(ctx context.Context, in *interceptor.ExecuteActivityInput) (out any, err error) {
	r := a.res
	r.mu.Lock()
	if r.stopped {
		r.mu.Unlock()
		return nil, context.Canceled
	}
	r.running.Add(1)
	defer r.running.Done()
	r.mu.Unlock()
	defer func() { r.weigh(out) }()
	args, isBatch := in.Args[0].(converter.EncodedValues)
	if !isBatch {
		return a.Next.ExecuteActivity(ctx, in)
	}
	var t task
	must(0, args.Get(&t))
	var steps []dag.ID
	try := activity.GetInfo(ctx).Attempt
	for _, n := range must(r.servant.session(context.WithoutCancel(ctx), t.attempt)).nodes(t.Steps) {
		steps = append(steps, n.ID)
	}
	r.mu.Lock()
	for _, id := range steps {
		r.tries[id.String()] = max(r.tries[id.String()], int(try))
	}
	r.batches = append(r.batches, steps)
	r.mu.Unlock()
	if r.rig.before != nil {
		if err := r.rig.before(r, steps, try); err != nil {
			return nil, err
		}
	}
	return a.Next.ExecuteActivity(ctx, in)
}

// A workflowMeter supplies what the test environment lacks: continue-as-new, and
// the length of a history. It counts events as if each one that a workflow waits
// for brought a workflow task, which is three more. A real history is no longer.
type workflowMeter struct {
	interceptor.WorkflowInboundInterceptorBase
	out workflowCalls
}

type workflowCalls struct {
	interceptor.WorkflowOutboundInterceptorBase
	res    *result
	events int
}

func (r *result) InterceptWorkflow(_ workflow.Context, next interceptor.WorkflowInboundInterceptor) interceptor.WorkflowInboundInterceptor {
	return &workflowMeter{interceptor.WorkflowInboundInterceptorBase{Next: next}, workflowCalls{res: r}}
}

func (w *workflowMeter) Init(next interceptor.WorkflowOutboundInterceptor) error {
	w.out.Next = next
	return w.Next.Init(&w.out)
}

func (w *workflowMeter) ExecuteWorkflow(ctx workflow.Context, in *interceptor.ExecuteWorkflowInput) (any, error) {
	r := w.out.res
	at, whole := in.Args[0].(cursor)
	if !whole {
		must(0, in.Args[0].(converter.EncodedValues).Get(&at))
	}
	if !whole && at.Part == r.rig.broken {
		return nil, errors.New("no route")
	}
	for {
		w.out.events = 5
		out, err := w.Next.ExecuteWorkflow(ctx, in)
		r.longest = max(r.longest, w.out.events)
		if _, again := errors.AsType[*workflow.ContinueAsNewError](err); !again {
			r.failedAssets[at.Part], _ = workflow.GetTypedSearchAttributes(ctx).GetKeywordList(failedKey)
			return out, err
		}
		r.continued++
	}
}

func (w *workflowCalls) GetInfo(ctx workflow.Context) *workflow.Info {
	info := *w.Next.GetInfo(ctx)
	*(*int)(reflect.ValueOf(&info).Elem().FieldByName("currentHistoryLength").Addr().UnsafePointer()) = w.events
	return &info
}

func (w *workflowCalls) ExecuteLocalActivity(ctx workflow.Context, name string, args ...any) workflow.Future {
	w.events++
	return w.Next.ExecuteLocalActivity(ctx, name, args...)
}

func (w *workflowCalls) ExecuteActivity(ctx workflow.Context, name string, args ...any) workflow.Future {
	w.events += 3 + 3 + 1 + 3 // and perhaps a release
	w.res.weigh(args)
	return w.Next.ExecuteActivity(ctx, name, args...)
}

func (w *workflowCalls) ExecuteChildWorkflow(ctx workflow.Context, name string, args ...any) workflow.ChildWorkflowFuture {
	w.events += 3 + 2*3
	w.res.weigh(args)
	w.res.children = append(w.res.children, args[0].(cursor).Part)
	return w.Next.ExecuteChildWorkflow(ctx, name, args...)
}
