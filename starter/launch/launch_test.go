package launch

import (
	"context"
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/dag"
)

func TestAGraphFromStartToCleaning(t *testing.T) {
	t.Parallel()
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	second := make(chan error, 1) // what the second square does next
	b := open(t, Options{Worker: hook(func(step context.Context, n int) error {
		if n != 2 {
			return nil
		}
		select {
		case err := <-second:
			return err
		default:
			interrupt()
			<-step.Done()
			return step.Err()
		}
	}).options()})

	run := &artifact.Run{Name: "three"}
	_, err := b.Run(ctx, must(squares.Plan(3)), run)
	wantError(t, err, "it was cancelled", run.ID)
	if run = must(b.Find(t.Context(), "three")); run.Status != artifact.Cancelled {
		t.Errorf("the run is %s", run.Status)
	}
	b.disconnect() // A new worker, since the old one may still hold the step.

	second <- errors.New("two is out of order")
	a, err := b.Resume(t.Context(), run)
	if wantError(t, err, "square 2: two is out of order"); !errors.Is(err, ErrStepsFailed) || a.Cells() != (dag.CellCounts{Total: 3, OK: 2, Failed: 1}) {
		t.Fatalf("%v, with cells %+v", err, a.Cells())
	}
	second <- nil
	a, err = b.Resume(t.Context(), run)
	if wantSum(t, a, err, 3); a.Counts()["square"] != (dag.StepCounts{Computed: 1, Cached: 2}) || run.Attempt != 3 {
		t.Errorf("attempt %d has %+v", run.Attempt, a.Counts())
	}

	if p := must(b.Preview(t.Context(), must(squares.Plan(5)))); p.Cells.Compute != 2 || p.Cells.Cached != 3 {
		t.Errorf("two more squares would take %+v", p.Cells)
	}
	a, err = b.run(5)
	wantSum(t, a, err, 5)
	if chain := must(b.Lineage(t.Context(), a.Run, "2", "")); len(chain.Steps) != 1 || chain.Steps[0].By.Run != run.ID || chain.Steps[0].By.Attempt != 3 {
		t.Errorf("the second square came from %+v", chain.Steps[0].By)
	}
	if c := must(b.Collect(t.Context(), Policy{Keep: new(1)})); !slices.Equal(c.Removed, []string{run.ID}) {
		t.Errorf("the cleaning removed %v", c.Removed)
	}
	if p := must(b.Preview(t.Context(), must(squares.Plan(3)))); len(p.Changes) != 1 || p.Changes[0].Stage != "sum" {
		t.Errorf("only the first run's sum should be gone: %+v", p.Changes)
	}
}

func TestFind(t *testing.T) {
	b := open(t, Options{})
	// The two runs of one second were created against the order of their IDs.
	ids := []string{"20260101-090000-aaaa", "20260102-090000-zzzz", "20260102-090000-bbbb", "20260103-090000-cccc"}
	for i, name := range []string{"base", "tuned", "base", ""} {
		if err := b.Store.PutRun(t.Context(), &artifact.Run{ID: ids[i], Name: name, Created: time.Unix(int64(i), 0), Status: artifact.OK}); err != nil {
			t.Fatal(err)
		}
	}
	for name, want := range map[string]int{
		"last": 3, "last~0": 3, "last~1": 2, "last~2": 1, "last~3": 0, "base": 2, "base~1": 0, "tuned": 1, "20260101": 0, ids[1]: 1,
	} {
		if run, err := b.Find(t.Context(), name); err != nil || run.ID != ids[want] {
			t.Errorf("%s: %+v, %v; want %s", name, run, err, ids[want])
		}
	}
	for name, want := range map[string]string{
		"last~4": "no last~4", "base~2": "no base~2", "tunde": "did you mean tuned?", "lats": "did you mean last?", "20260102": "give more of the ID", "other": "starter runs",
	} {
		_, err := b.Find(t.Context(), name)
		if wantError(t, err, want); !errors.Is(err, ErrBadInput) {
			t.Errorf("%s: %v is not bad input", name, err)
		}
	}
}

func TestAWorkerIsAliveWhateverTheClocksSay(t *testing.T) {
	now := time.Now()
	for _, skew := range []time.Duration{-time.Hour, 0, time.Hour} {
		var p pollers
		for _, tt := range []struct {
			at, polled time.Duration
			want       bool
		}{
			{0, 0, true},
			{70 * time.Second, time.Minute, true}, // An idle worker polls each minute.
			{2 * time.Minute, time.Minute, true},
			{3 * time.Minute, time.Minute, false},
			{4 * time.Minute, 4 * time.Minute, true},
		} {
			if got := p.alive([]time.Time{now.Add(skew + tt.polled)}, now.Add(tt.at)); got != tt.want {
				t.Errorf("with the server %v ahead, at %v, after a poll at %v: alive is %t", skew, tt.at, tt.polled, got)
			}
		}
		if p.alive(nil, now) {
			t.Error("a queue with no pollers has a worker")
		}
	}
}
