package workflows

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/interceptor"
	"go.temporal.io/sdk/testsuite"
	"go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/artifact/storetest"
	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/barfile"
	"github.com/topogrid/topogrid/pkg/market/synth"
	"github.com/topogrid/topogrid/pkg/study"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

var quarters = []market.Quarter{must(market.ParseQuarter("2025Q2")), must(market.ParseQuarter("2025Q3")), must(market.ParseQuarter("2025Q4"))}

// A lab runs studies in Temporal's test environment, on a store of its own. At
// first its study is 2 quarters × 1 timeframe × 1 variant × 4 assets.
type lab struct {
	*testing.T
	store  *artifact.Store
	bucket *storetest.Bucket
	study  study.Study
	bars   []market.Series
	// stub, if set, takes the place of the steps.
	stub func(context.Context, activities.Task) (activities.Receipt, error)
	// before, if set, is called as each step starts, and may fail it.
	before func(*testsuite.TestWorkflowEnvironment, dag.ID) error
}

func newLab(t *testing.T) *lab {
	t.Parallel()
	l := &lab{T: t, study: study.Default()}
	l.store, l.bucket = storetest.New(t)
	l.set("quarters=2025Q2,2025Q3", "timeframes=60m", "variants=II", "assets=SYN001,SYN002,SYN003,SYN004", "vae.epochs=1", "vae.min_steps=20", "input.timezone=UTC")
	l.generate(2)
	return l
}

// generate makes the market, and keeps each half hour's first bar for speed.
func (l *lab) generate(n int) {
	l.bars = must(synth.Generate(synth.Params{Assets: 4, From: quarters[0], Quarters: n, Seed: 1, Gaps: true}))
	for i, s := range l.bars {
		l.bars[i].Interval, l.bars[i].Bars = 30, slices.DeleteFunc(s.Bars, func(b market.Bar) bool { return b.Time%1800 != 0 })
	}
}

// during returns an asset's bars in one quarter, to be edited in place.
func (l *lab) during(asset, quarter int) []market.Bar {
	first := func(quarter int) int {
		start := time.Date(2025, time.Month(4+3*quarter), 1, 0, 0, 0, 0, time.UTC).Unix()
		i, _ := slices.BinarySearchFunc(l.bars[asset].Bars, start, func(b market.Bar, t int64) int { return int(b.Time - t) })
		return i
	}
	return l.bars[asset].Bars[first(quarter):first(quarter+1)]
}

func (l *lab) set(settings ...string) {
	for _, setting := range settings {
		key, value, _ := strings.Cut(setting, "=")
		must(0, l.study.Set("test", key, value))
	}
}

// plan does the starter's part: it stores the files, and lists the sweep's points.
func (l *lab) plan() *activities.Plan {
	var units []activities.Unit
	for _, s := range l.bars {
		var text bytes.Buffer
		must(0, barfile.WriteCSV(&text, s))
		file := activities.File{Source: barfile.Source{Name: s.Asset + ".csv", Asset: s.Asset}, Ref: must(l.store.Put(l.Context(), text.Bytes()))}
		units = append(units, activities.Unit{Name: s.Asset, Assets: []string{s.Asset}, Files: []activities.File{file}})
	}
	plan := &activities.Plan{Code: must(activities.Code())}
	for _, p := range append([]study.Point{{Study: l.study}}, must(l.study.Points())...) {
		plan.Points = append(plan.Points, activities.Point{Study: p.Study, Values: p.Values, Units: units})
	}
	return plan
}

func (l *lab) record(plan *activities.Plan) *artifact.Run {
	run := &artifact.Run{
		ID: fmt.Sprint("run", len(must(l.store.RunIDs(l.Context())))+1), Attempt: 1, Status: artifact.Running,
		Plan: must(plan.Save(l.Context(), l.store)),
	}
	must(0, l.store.PutRun(l.Context(), run))
	return run
}

// A result is a run as the store holds it, and what Temporal was asked to do.
type result struct {
	activities.Archive
	*meter
	err error
}

func (l *lab) run() result { return l.execute(l.record(l.plan())) }

func (l *lab) execute(run *artifact.Run) result {
	var suite testsuite.WorkflowTestSuite
	suite.SetLogger(quiet)
	env := suite.NewTestWorkflowEnvironment()
	m := &meter{lab: l, env: env, tries: map[string]int{}, failedAssets: map[string][]string{}}
	env.SetTestTimeout(5 * time.Minute)
	env.SetWorkerOptions(worker.Options{Interceptors: []interceptor.WorkerInterceptor{m}, DeadlockDetectionTimeout: time.Minute})
	register(env)
	activities.New(l.store, 0).Register(env)
	env.ExecuteWorkflow(string(activities.StudyLevel), input{
		Attempt: activities.Attempt{Run: run.ID, Number: run.Attempt, Plan: run.Plan},
		Scope:   must(must(activities.LoadPlan(l.Context(), l.store, run.Plan)).Root()),
	})
	m.stop()
	l.bucket.Fail(nil)
	return result{must(activities.Inspect(l.Context(), l.store, must(l.store.Run(l.Context(), run.ID)))), m, env.GetWorkflowError()}
}

// want checks a run's status, and how many steps of each stage it computed.
func (l *lab) want(r result, status artifact.Status, computed string) {
	l.Helper()
	var got []string
	for _, stage := range activities.Stages() {
		if n := r.Counts()[stage].Computed; n > 0 {
			got = append(got, fmt.Sprint(stage, " ", n))
		}
	}
	if r.Run.Status != status || (r.err == nil) != (status == artifact.OK) || strings.Join(got, ", ") != computed {
		l.Errorf("the run is %s (%v) and computed: %s\nwant %s and: %s", r.Run.Status, r.err, strings.Join(got, ", "), status, computed)
		if i := slices.IndexFunc(r.Steps, func(e activities.Entry) bool { return e.Cause != "" }); i >= 0 {
			l.Log(r.Steps[i].ID, r.Steps[i].Cause)
		}
	}
}

func (l *lab) step(r result, stage dag.Stage, path string) *artifact.Step {
	e, _ := r.Find(stage, path)
	return must(r.Record(l.Context(), e))
}

// A meter watches a run. It also supplies what the test environment lacks: the
// length of a history, and continue-as-new.
type meter struct {
	interceptor.WorkerInterceptorBase
	lab *lab
	env *testsuite.TestWorkflowEnvironment

	mu           sync.Mutex
	running      sync.WaitGroup
	stopped      bool
	tries        map[string]int      // by step
	failedAssets map[string][]string // by the workflow's path
	children     int
	continued    int
	longest      int // history, in events
	largest      int // payload, in bytes
}

// stop waits for the activities that a cancelled run left behind.
func (m *meter) stop() {
	m.mu.Lock()
	m.stopped = true
	m.mu.Unlock()
	m.running.Wait()
}

func (m *meter) weigh(payloads ...any) {
	size := len(must(json.Marshal(payloads)))
	m.mu.Lock()
	defer m.mu.Unlock()
	m.largest = max(m.largest, size)
}

type activityMeter struct {
	interceptor.ActivityInboundInterceptorBase
	*meter
}

func (m *meter) InterceptActivity(_ context.Context, next interceptor.ActivityInboundInterceptor) interceptor.ActivityInboundInterceptor {
	return &activityMeter{interceptor.ActivityInboundInterceptorBase{Next: next}, m}
}

func (a *activityMeter) ExecuteActivity(ctx context.Context, in *interceptor.ExecuteActivityInput) (out any, err error) {
	task, isStep := in.Args[0].(activities.Task)
	a.mu.Lock()
	if a.stopped {
		a.mu.Unlock()
		return nil, context.Canceled
	}
	a.running.Add(1)
	defer a.running.Done()
	if isStep {
		a.tries[task.Step.String()] = int(activity.GetInfo(ctx).Attempt)
	}
	a.mu.Unlock()
	defer func() { a.weigh(in.Args, out) }()
	if isStep && a.lab.before != nil {
		if err := a.lab.before(a.env, task.Step); err != nil {
			return nil, err
		}
	}
	if isStep && a.lab.stub != nil {
		return a.lab.stub(ctx, task)
	}
	return a.Next.ExecuteActivity(ctx, in)
}

// A workflowMeter counts events as if each one that a workflow waits for brought
// a workflow task, which is three more. A real history is no longer.
type workflowMeter struct {
	interceptor.WorkflowInboundInterceptorBase
	out workflowCalls
}

type workflowCalls struct {
	interceptor.WorkflowOutboundInterceptorBase
	*meter
	path   string
	events int
}

func (m *meter) InterceptWorkflow(_ workflow.Context, next interceptor.WorkflowInboundInterceptor) interceptor.WorkflowInboundInterceptor {
	return &workflowMeter{interceptor.WorkflowInboundInterceptorBase{Next: next}, workflowCalls{meter: m}}
}

func (w *workflowMeter) Init(next interceptor.WorkflowOutboundInterceptor) error {
	w.out.Next = next
	return w.Next.Init(&w.out)
}

func (w *workflowMeter) ExecuteWorkflow(ctx workflow.Context, in *interceptor.ExecuteWorkflowInput) (any, error) {
	w.out.path = in.Args[0].(input).Scope.Path()
	for {
		w.out.events = 5
		w.out.weigh(in.Args)
		out, err := w.Next.ExecuteWorkflow(ctx, in)
		w.out.longest = max(w.out.longest, w.out.events)
		again, ok := errors.AsType[*workflow.ContinueAsNewError](err)
		if !ok {
			assets, _ := workflow.GetTypedSearchAttributes(ctx).GetKeywordList(failedAssetsKey)
			w.out.failedAssets[w.out.path] = assets
			return out, err
		}
		var next input
		must(0, json.Unmarshal(again.Input.GetPayloads()[0].GetData(), &next))
		in.Args[0] = next
		w.out.continued++
	}
}

func (w *workflowCalls) GetInfo(ctx workflow.Context) *workflow.Info {
	info := *w.Next.GetInfo(ctx)
	*(*int)(reflect.ValueOf(&info).Elem().FieldByName("currentHistoryLength").Addr().UnsafePointer()) = w.events
	return &info
}

func (w *workflowCalls) ExecuteActivity(ctx workflow.Context, name string, args ...any) workflow.Future {
	w.events += 3 + 3 + 1 // and perhaps a search attribute
	return w.Next.ExecuteActivity(ctx, name, args...)
}

func (w *workflowCalls) ExecuteChildWorkflow(ctx workflow.Context, name string, args ...any) workflow.ChildWorkflowFuture {
	w.events += 3 + 2*3
	w.children++
	return w.Next.ExecuteChildWorkflow(ctx, name, args...)
}
