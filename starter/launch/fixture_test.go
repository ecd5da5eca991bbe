package launch

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"go.temporal.io/api/serviceerror"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/client"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/starter/internal/embedded"
	"github.com/topogrid/topogrid/workflows/engine"
)

// server is the address of the Temporal server that stands for a cluster.
var server string

func TestMain(m *testing.M) {
	// The user's own cluster must never reach a test.
	for _, entry := range os.Environ() {
		if name, _, _ := strings.Cut(entry, "="); strings.HasPrefix(name, "TEMPORAL_") {
			os.Unsetenv(name)
		}
	}
	os.Setenv("TEMPORAL_CONFIG_FILE", os.DevNull)
	dir := must(os.MkdirTemp("", "launch"))
	defer os.RemoveAll(dir)
	conn := must(embedded.Connect(context.Background(), embedded.Config{Dir: dir, SearchAttributes: engine.SearchAttributes()}))
	defer conn.Close()
	server = conn.Info().Address
	m.Run()
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

var numberOut = dag.Output[int]("number")

// A square first calls the hook of its worker, if that has one.
type square struct{ N int }

type (
	hook    func(ctx context.Context, n int) error
	hookKey struct{}
)

func (h hook) options() engine.WorkerOptions {
	return engine.WorkerOptions{Slots: 2, Context: func(ctx context.Context) context.Context { return context.WithValue(ctx, hookKey{}, h) }}
}

func (s square) Run(ctx context.Context, job *dag.Job) error {
	if h, _ := ctx.Value(hookKey{}).(hook); h != nil {
		if err := h(ctx, s.N); err != nil {
			return err
		}
	}
	return numberOut.Save(ctx, job, s.N*s.N)
}

type sum struct{ Terms map[string]dag.Input[int] }

func (s sum) Run(ctx context.Context, job *dag.Job) error {
	total := 0
	err := dag.LoadEach(ctx, job, s.Terms, func(_ string, n int) { total += n })
	return errors.Join(err, numberOut.Save(ctx, job, total))
}

// squares adds the first n squares, each from a child workflow.
var squares = dag.Define("squares", nil, func(g dag.Scope, n int) {
	total := sum{map[string]dag.Input[int]{}}
	for i := 1; i <= n; i++ {
		at := g.At("Quarter", fmt.Sprint(i)).Workflow("Part")
		total.Terms[at.Path()] = numberOut.Of(at.Cell(square{i}))
	}
	g.Add(total)
})

// wantSum checks a run of squares against n(n+1)(2n+1)/6.
func wantSum(t *testing.T, a dag.Archive, err error, n int) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
	if got, err := numberOut.From(t.Context(), a, "sum", ""); err != nil || got != n*(n+1)*(2*n+1)/6 {
		t.Errorf("the first %d squares add up to %d (%v)", n, got, err)
	}
}

func wantError(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("the error does not say %q: %v", part, err)
		}
	}
}

// A bench is a Home with what it has said.
type bench struct {
	*Home
	t   *testing.T
	mu  sync.Mutex
	log strings.Builder
}

func (b *bench) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.log.Write(p)
}

func (b *bench) said() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.log.String()
}

func open(t *testing.T, o Options) *bench {
	b := &bench{t: t}
	if o.Log = b; o.Dir == "" {
		o.Dir = t.TempDir()
	}
	b.Home = must(Open(t.Context(), o, squares))
	t.Cleanup(func() {
		if b.Close(t.Context()); t.Failed() {
			t.Log(b.said())
		}
	})
	return b
}

// onCluster opens a Home with a store and a task queue of its own.
func onCluster(t *testing.T, address, namespace string) *bench {
	return open(t, Options{Temporal: address, Namespace: namespace, TaskQueue: t.Name(), Store: t.TempDir()})
}

func dial(t *testing.T, o client.Options) client.Client {
	o.Logger = quiet
	c := must(client.NewLazyClient(o))
	t.Cleanup(c.Close)
	return c
}

// addWorker serves the bench's queue from a store, until the test ends.
func (b *bench) addWorker(store *artifact.Store, h hook) {
	c := dial(b.t, client.Options{HostPort: b.options.Temporal, Namespace: b.options.Namespace})
	w := engine.NewWorker(c, b.options.TaskQueue, store, h.options(), squares)
	if err := w.Start(); err != nil {
		b.t.Fatal(err)
	}
	b.t.Cleanup(w.Stop)
}

func (b *bench) run(n int) (dag.Archive, error) {
	ctx, cancel := context.WithTimeout(b.t.Context(), limit)
	defer cancel()
	return b.Run(ctx, must(squares.Plan(n)), new(artifact.Run))
}

// addNamespace returns a client of a new namespace, which has no search attributes.
func addNamespace(t *testing.T, name string) client.Client {
	c := dial(t, client.Options{HostPort: server, Namespace: name})
	must(c.WorkflowService().RegisterNamespace(t.Context(), &workflowservice.RegisterNamespaceRequest{
		Namespace: name, WorkflowExecutionRetentionPeriod: durationpb.New(24 * time.Hour),
	}))
	until(t, "the namespace is known", func() bool {
		_, err := c.DescribeWorkflowExecution(t.Context(), "none", "")
		return is[*serviceerror.NotFound](err)
	})
	return c
}

// limit bounds every wait. Only a failing test comes near it.
const limit = 2 * time.Minute

func until(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(limit); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("waited in vain until %s", what)
		}
	}
}

// held is a hook that reports on its channel, and then waits for its step's end.
func held() (hook, <-chan int) {
	reached := make(chan int, 100)
	return func(ctx context.Context, n int) error {
		reached <- n
		<-ctx.Done()
		return ctx.Err()
	}, reached
}
