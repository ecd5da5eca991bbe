package engine

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"

	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/converter"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/dag"
)

// budget is how long a batch goes on beginning steps. It is long beside the cost
// of an activity, and short enough that no other worker or step waits much.
const budget = time.Second

// A task is the input of a batch's activity.
type task struct {
	attempt
	Batch int   `json:"batch"`
	Steps []int `json:"steps"`
}

// A receipt is its result. It words the first few steps, for Temporal's UI.
type receipt struct {
	Steps []string `json:"steps"`
	Pace  pace     `json:"seconds,omitempty"`
}

const receiptSteps = 20

// A release is the signal by which a batch that has used its budget gives back
// all but the steps that it is still computing.
type release struct {
	Batch int   `json:"batch"`
	Keeps []int `json:"keeps"`
	Pace  pace  `json:"seconds"`
}

const releaseSignal = "release"

func (s *servant) runBatch(ctx context.Context, args converter.EncodedValues) (done receipt, err error) {
	var t task
	if err := args.Get(&t); err != nil {
		return done, err
	}
	maxLost := maxTries
	if len(t.Steps) > 1 {
		maxLost = 2 // Then its steps go alone, so that only the one to blame fails.
	}
	err = s.try(ctx, maxLost, func(ctx context.Context, last bool) error {
		x, err := s.matching(ctx, t.attempt)
		if err != nil {
			return err
		}
		caller := activity.GetInfo(ctx).WorkflowExecution
		b := &batchRun{servant: s, x: x, task: t, last: last, by: artifact.Origin{Workflow: caller.ID, WorkflowRun: caller.RunID}}
		done, err = b.run(s.prepare(ctx))
		return err
	})
	return done, err
}

// A batchRun is one try at a batch.
type batchRun struct {
	*servant
	x    *session
	task task
	last bool
	by   artifact.Origin

	// open ends when the batch may begin no more steps.
	open  context.Context
	clock func() // starts the budget

	mu       sync.Mutex
	steps    []*batchStep
	failures []artifact.Failure // not yet stored
	err      error
}

type batchStep struct {
	*dag.Node
	began  time.Time
	status *dag.Status
	over   chan struct{}
}

// run computes as many steps side by side as the worker has slots free. The
// first, and any other that it gets to within the budget, is over when it returns.
func (b *batchRun) run(ctx context.Context) (receipt, error) {
	open, shut := context.WithCancel(ctx)
	defer shut()
	spent := time.NewTimer(budget)
	spent.Stop()
	b.open, b.clock = open, sync.OnceFunc(func() { spent.Reset(budget) })

	byNode := map[*dag.Node]*batchStep{}
	var all sync.WaitGroup
	for _, n := range b.x.nodes(b.task.Steps) {
		step := &batchStep{Node: n, over: make(chan struct{})}
		var before []*batchStep
		for _, need := range n.Needs() {
			if byNode[need] != nil {
				before = append(before, byNode[need])
			}
		}
		b.mu.Lock()
		byNode[n], b.steps = step, append(b.steps, step)
		first := len(b.steps) == 1
		b.mu.Unlock()
		all.Go(func() { b.runStep(ctx, step, before, first) })
	}
	ended := make(chan struct{})
	go func() { all.Wait(); close(ended) }()
	select {
	case <-ended:
	case <-spent.C:
		b.mu.Lock()
		shut()
		b.mu.Unlock()
		select {
		case <-ended:
		case <-time.After(budget / 4):
			b.release(ctx)
			<-ended
		}
	}
	b.storeFailures(ctx)

	done := receipt{Pace: b.pace()}
	for _, step := range b.steps {
		if step.status != nil && len(done.Steps) < receiptSteps {
			done.Steps = append(done.Steps, describe(step.status, nil))
		}
	}
	return done, cmp.Or(ctx.Err(), b.err)
}

func (b *batchRun) runStep(ctx context.Context, step *batchStep, before []*batchStep, first bool) {
	defer close(step.over)
	for _, need := range before {
		if <-need.over; need.status == nil {
			return
		}
	}
	// An earlier try may still be computing the step, after a stall of Temporal.
	mine := make(chan struct{})
	for theirs, taken := b.x.computing.LoadOrStore(step.Node, mine); taken; theirs, taken = b.x.computing.LoadOrStore(step.Node, mine) {
		select {
		case <-theirs.(chan struct{}):
		case <-ctx.Done():
			return
		}
	}
	defer close(mine)
	defer b.x.computing.Delete(step.Node)

	patience := b.open
	if first {
		patience = ctx
	}
	if b.cpu.Acquire(patience, 1) != nil {
		return
	}
	free := sync.OnceFunc(func() { b.cpu.Release(1) })
	defer free()
	b.mu.Lock()
	late := patience.Err() != nil
	if !late {
		step.began = time.Now()
	}
	b.mu.Unlock()
	if late {
		return
	}
	b.clock()
	st, err := b.x.Compute(ctx, step.Node, b.by, free)

	b.mu.Lock()
	defer b.mu.Unlock()
	switch {
	case err == nil:
		if step.status = st; st.State == dag.Failed {
			b.failures = append(b.failures, st.Failure())
		}
	case ctx.Err() == nil && (b.last || !dag.Passing(ctx, err)):
		b.failures = append(b.failures, artifact.Failure{Stage: string(step.Stage), Path: step.Path, Cause: err.Error(), Passing: true})
	default:
		b.err = cmp.Or(b.err, err)
	}
}

// release lets the workflow hand out the steps that this batch will not begin, and
// those that wait for the ones it has done.
func (b *batchRun) release(ctx context.Context) {
	b.storeFailures(ctx)
	rel := release{Batch: b.task.Batch, Keeps: b.task.Steps[:1:1], Pace: b.pace()}
	b.mu.Lock()
	for i, step := range b.steps[1:] {
		if !step.began.IsZero() && step.status == nil {
			rel.Keeps = append(rel.Keeps, b.task.Steps[i+1])
		}
	}
	b.mu.Unlock()
	if !slices.Equal(rel.Keeps, b.task.Steps) {
		ctx, cancel := context.WithTimeout(ctx, 5*time.Second)
		defer cancel()
		_ = b.client.SignalWorkflow(ctx, b.by.Workflow, b.by.WorkflowRun, releaseSignal, rel) // If it is lost, they wait for the batch's end.
	}
}

// storeFailures can itself fail. This worker still knows of them then, and any
// other would run the steps again.
func (b *batchRun) storeFailures(ctx context.Context) {
	b.mu.Lock()
	failures := b.failures
	b.failures = nil
	b.mu.Unlock()
	_ = b.x.Fail(ctx, failures...)
}

// pace returns the mean time of each stage's steps, those still computing included.
func (b *batchRun) pace() pace {
	b.mu.Lock()
	defer b.mu.Unlock()
	sums, counts := pace{}, map[dag.Stage]float64{}
	for _, step := range b.steps {
		switch {
		case step.status != nil && step.status.State.Done():
			sums[step.Stage] += step.status.Step.By.Seconds
		case step.status == nil && !step.began.IsZero():
			sums[step.Stage] += time.Since(step.began).Seconds()
		default:
			continue
		}
		counts[step.Stage]++
	}
	for stage, n := range counts {
		sums[stage] = float64(int(sums[stage]/n*1e4)) / 1e4
	}
	return sums
}
