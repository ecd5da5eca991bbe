package embedded

import (
	"context"
	"crypto/sha256"
	"testing"
	"time"

	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"
)

// work takes as long as so many small fits, about 3 ms each.
func work(_ context.Context, cells int) error {
	var sum [sha256.Size]byte
	for range 40_000 * cells {
		sum = sha256.Sum256(sum[:])
	}
	return nil
}

func variant(ctx workflow.Context, way string, cells int) error {
	ctx = workflow.WithStartToCloseTimeout(ctx, time.Minute)
	local := workflow.WithLocalActivityOptions(ctx, workflow.LocalActivityOptions{StartToCloseTimeout: time.Minute})
	var futures []workflow.Future
	for i := range cells {
		switch {
		case way == "activities":
			futures = append(futures, workflow.ExecuteActivity(ctx, work, 1))
		case way == "local":
			futures = append(futures, workflow.ExecuteLocalActivity(local, work, 1))
		case i == 0:
			futures = append(futures, workflow.ExecuteActivity(ctx, work, cells))
		}
	}
	return all(ctx, futures)
}

func grid(ctx workflow.Context, way string, variants, cells int) error {
	var futures []workflow.Future
	for range variants {
		futures = append(futures, workflow.ExecuteChildWorkflow(ctx, variant, way, cells))
	}
	return all(ctx, futures)
}

func all(ctx workflow.Context, futures []workflow.Future) error {
	for _, f := range futures {
		if err := f.Get(ctx, nil); err != nil {
			return err
		}
	}
	return nil
}

// BenchmarkDispatch sets three ways to run cells side by side, on the demo's grid
// and on a wide one.
func BenchmarkDispatch(b *testing.B) {
	c := dial(b, connect(b, Config{Dir: b.TempDir()}))
	w := worker.New(c, queue, worker.Options{DeadlockDetectionTimeout: time.Minute, MaxConcurrentActivityExecutionSize: 4, MaxConcurrentLocalActivityExecutionSize: 4})
	w.RegisterWorkflow(grid)
	w.RegisterWorkflow(variant)
	w.RegisterActivity(work)
	check(b, w.Start())
	defer w.Stop()
	for name, shape := range map[string][2]int{"48x10": {48, 10}, "8x250": {8, 250}} {
		for _, way := range []string{"activities", "local", "batches"} {
			b.Run(name+"/"+way, func(b *testing.B) {
				for b.Loop() {
					run := must(c.ExecuteWorkflow(b.Context(), client.StartWorkflowOptions{TaskQueue: queue}, grid, way, shape[0], shape[1]))(b)
					check(b, run.Get(b.Context(), nil))
				}
			})
		}
	}
}
