package launch

import (
	"context"
	"errors"
	"flag"
	"io"
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/operatorservice/v1"
	"go.temporal.io/api/serviceerror"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"
	"google.golang.org/grpc"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/dag"
)

const keyword = enums.INDEXED_VALUE_TYPE_KEYWORD

// withAttributes returns a Home and a worker on a new namespace with these attributes.
func withAttributes(t *testing.T, namespace string, have attributes) *bench {
	c := addNamespace(t, namespace)
	must(c.OperatorService().AddSearchAttributes(t.Context(), &operatorservice.AddSearchAttributesRequest{Namespace: namespace, SearchAttributes: have}))
	b := onCluster(t, server, namespace)
	b.addWorker(b.Store, nil)
	conn := must(b.connect(t.Context()))
	until(t, "the attributes are known", func() bool { return conn.takesAttribute(t.Context(), "StudyRun", keyword) })
	return b
}

// denyOperator takes the operator's service from a Home, as Temporal Cloud does.
func (b *bench) denyOperator() {
	refuse := func(ctx context.Context, method string, req, reply any, cc *grpc.ClientConn, call grpc.UnaryInvoker, opts ...grpc.CallOption) error {
		if strings.Contains(method, "OperatorService") {
			return serviceerror.NewPermissionDenied("request unauthorized", "")
		}
		return call(ctx, method, req, reply, cc, opts...)
	}
	o := b.conn.target
	o.ConnectionOptions.DialOptions = []grpc.DialOption{grpc.WithChainUnaryInterceptor(refuse)}
	b.conn.Close()
	b.conn.Client = must(client.Dial(o))
}

func TestSearchAttributes(t *testing.T) {
	t.Parallel()
	t.Run("some are missing", func(t *testing.T) {
		t.Parallel()
		a, err := withAttributes(t, "some", attributes{"StudyRun": keyword}).run(2)
		wantSum(t, a, err, 2)
	})

	t.Run("and cannot be added", func(t *testing.T) {
		t.Parallel()
		b := withAttributes(t, "denied", attributes{"StudyRun": keyword, "Timeframe": keyword, "Variant": keyword})
		b.denyOperator()
		_, err := b.run(2)
		wantError(t, err,
			"temporal operator search-attribute create --namespace denied --name FailedAssets --type KeywordList --name Quarter --type Keyword\n",
			"tcld namespace search-attributes add --namespace denied --search-attribute FailedAssets=KeywordList --search-attribute Quarter=Keyword")
		if runs := must(b.Runs(t.Context())); len(runs) > 0 {
			t.Error("a run was started all the same")
		}
	})

	t.Run("one has another type", func(t *testing.T) {
		t.Parallel()
		b := withAttributes(t, "typed", attributes{
			"StudyRun": keyword, "Timeframe": keyword, "Variant": keyword, "FailedAssets": enums.INDEXED_VALUE_TYPE_KEYWORD_LIST, "Quarter": enums.INDEXED_VALUE_TYPE_BOOL,
		})
		_, err := b.run(2)
		wantError(t, err, "Quarter is of type Bool", "search-attribute remove --namespace typed --name Quarter")

		b.denyOperator()
		_, err = b.run(2)
		wantError(t, err, "other types", "--search-attribute Quarter=Keyword")
	})
}

func TestAWorkflowTaskThatKeepsFailingIsShown(t *testing.T) {
	t.Parallel()
	b := onCluster(t, server, "default")
	stranger := worker.New(dial(t, client.Options{HostPort: server}), b.options.TaskQueue, worker.Options{})
	stranger.RegisterWorkflowWithOptions(func(workflow.Context) error { return nil }, workflow.RegisterOptions{Name: "Other"})
	if err := stranger.Start(); err != nil {
		t.Fatal(err)
	}
	defer stranger.Stop()
	conn := must(b.connect(t.Context()))
	until(t, "it polls", func() bool { return conn.checkWorkers(t.Context()) == nil })
	b.options.Patience = time.Second
	_, err := b.run(1)
	wantError(t, err, "keeps failing", "unable to find workflow type", "only workers of this release")
}

func TestCancelInAnotherNamespaceChangesNothing(t *testing.T) {
	t.Parallel()
	addNamespace(t, "elsewhere")
	b, run := onCluster(t, server, "default"), new(artifact.Run)
	hold, reached := held()
	b.addWorker(b.Store, hold)
	must(b.Detach(t.Context(), must(squares.Plan(1)), run, nil))
	<-reached

	wrong := open(t, Options{Temporal: server, Namespace: "elsewhere", Store: b.options.Store})
	wantError(t, wrong.Cancel(t.Context(), must(wrong.Find(t.Context(), "last"))), "found no workflow", "namespace elsewhere at "+server, server+"/default")
	if run = must(b.Find(t.Context(), "last")); run.Status != artifact.Running {
		t.Fatalf("the run is %s", run.Status)
	}
	if err := b.Cancel(t.Context(), run); err != nil || run.Status != artifact.Cancelled || must(b.conn.describe(t.Context(), run.ID)).open {
		t.Errorf("in its own namespace: %v, and the run is %s", err, run.Status)
	}
}

func TestAWorkflowOfTheFirstReleaseIsReplaced(t *testing.T) {
	t.Parallel()
	b, plan := onCluster(t, server, "default"), must(squares.Plan(2))
	c := must(b.connect(t.Context()))
	run := &artifact.Run{ID: "20260101-090000-oldr", Created: time.Now(), Attempt: 1}
	if err := b.record(t.Context(), plan, run, c.name()); err != nil {
		t.Fatal(err)
	}
	must(c.ExecuteWorkflow(t.Context(), client.StartWorkflowOptions{ID: run.ID, TaskQueue: "of the old workers"}, "Study"))
	b.addWorker(b.Store, nil)
	a, err := b.Resume(t.Context(), must(b.Find(t.Context(), "last")))
	wantSum(t, a, err, 2)
}

func TestABadWorkerBesideAGoodOne(t *testing.T) {
	t.Parallel()
	for name, add := range map[string]func(*bench){
		"with another store": func(b *bench) { b.addWorker(open(b.t, Options{}).Store, nil) },
		"whose store fails": func(b *bench) {
			b.addWorker(b.Store, func(context.Context, int) error { return artifact.ErrUnavailable })
		},
		"unfit for the steps": func(b *bench) { b.addWorker(b.Store, func(context.Context, int) error { return dag.ErrUnfit }) },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			b := onCluster(t, server, "default")
			add(b)
			// The good worker is slow, so the bad one is free for most tasks.
			b.addWorker(b.Store, func(ctx context.Context, _ int) error { return pause(ctx, 200*time.Millisecond) })
			a, err := b.run(6)
			wantSum(t, a, err, 6)
		})
	}
}

var stallFor = flag.Duration("stall", 6*time.Second, "how long TestStepsOutliveAStallOfTemporal stalls it")

func TestStepsOutliveAStallOfTemporal(t *testing.T) {
	t.Parallel()
	link := newProxy(t)
	b := onCluster(t, link.Addr().String(), "default")
	var tries atomic.Int32
	b.addWorker(b.Store, func(ctx context.Context, _ int) error {
		if tries.Add(1) > 1 {
			return errors.New("the step was started again")
		}
		link.flowing.Lock()
		err := pause(ctx, *stallFor)
		link.flowing.Unlock()
		return errors.Join(err, pause(ctx, 3*time.Second)) // Its next heartbeat meets the server.
	})
	a, err := b.run(1)
	wantSum(t, a, err, 1)
}

func TestAnInterruptDoesNotWaitForAStalledServer(t *testing.T) {
	t.Parallel()
	link := newProxy(t)
	b := onCluster(t, link.Addr().String(), "default")
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	b.addWorker(b.Store, func(context.Context, int) error {
		link.flowing.Lock()
		interrupt()
		return nil
	})
	_, err := b.Run(ctx, must(squares.Plan(1)), new(artifact.Run))
	link.flowing.Unlock()
	wantError(t, err, "may go on", "starter cancel")
}

// A proxy passes on bytes to and from the server, except while flowing is locked.
type proxy struct {
	net.Listener
	flowing sync.RWMutex
}

func newProxy(t *testing.T) *proxy {
	p := &proxy{Listener: must(net.Listen("tcp", "127.0.0.1:0"))}
	t.Cleanup(func() { p.Close() })
	go func() {
		for {
			near, err := p.Accept()
			if err != nil {
				return
			}
			far := must(net.Dial("tcp", server))
			go p.carry(near, far)
			go p.carry(far, near)
		}
	}()
	return p
}

func (p *proxy) carry(to io.WriteCloser, from io.Reader) {
	defer to.Close()
	for buf := make([]byte, 32<<10); ; {
		n, err := from.Read(buf)
		p.flowing.RLock()
		_, lost := to.Write(buf[:n])
		if p.flowing.RUnlock(); err != nil || lost != nil {
			return
		}
	}
}
