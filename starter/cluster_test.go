//go:build unix

package main

import (
	"context"
	"encoding/pem"
	"errors"
	"flag"
	"log/slog"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"sync"
	"syscall"
	"testing"
	"time"

	"go.temporal.io/api/serviceerror"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/client"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/starter/internal/resolved"
	"github.com/topogrid/topogrid/workflows/engine"
)

var builtWorker = flag.String("worker", "", "path of a worker to test, in place of building one")

var buildWorker = sync.OnceValues(func() ([]byte, error) {
	if *builtWorker != "" {
		return nil, os.Symlink(resolved.Absolute(*builtWorker), filepath.Join(sharedDir, "worker"))
	}
	return exec.Command("go", "build", "-buildvcs=false", "-o", filepath.Join(sharedDir, "worker"), "../worker").CombinedOutput()
})

// startWorker starts the real worker, in an empty folder of its own.
func startWorker(t *testing.T, env []string, args ...string) *process {
	t.Helper()
	if out, err := buildWorker(); err != nil {
		t.Fatalf("build the worker: %v\n%s", err, out)
	}
	return newWorkspace(t, env...).startProgram(filepath.Join(sharedDir, "worker"), args...)
}

func dialTest(t *testing.T, o client.Options) client.Client {
	t.Helper()
	o.Logger = slog.New(slog.DiscardHandler)
	c, err := client.NewLazyClient(o)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(c.Close)
	return c
}

// addNamespace gives a server the namespace "studies", with no search attributes.
func addNamespace(t *testing.T, address string) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), testLimit)
	defer cancel()
	c := dialTest(t, client.Options{HostPort: address, Namespace: "studies"})
	_, err := c.WorkflowService().RegisterNamespace(ctx, &workflowservice.RegisterNamespaceRequest{
		Namespace: "studies", WorkflowExecutionRetentionPeriod: durationpb.New(24 * time.Hour),
	})
	for err == nil {
		if _, err := c.DescribeWorkflowExecution(ctx, "none", ""); errors.As(err, new(*serviceerror.NotFound)) {
			return
		}
		err = pause(ctx, 100*time.Millisecond)
	}
	t.Fatal(err)
}

// startServer returns the address of a new Temporal server.
func startServer(t *testing.T) string {
	_, at := newWorkspace(t).startUI()
	return at.Temporal
}

// onCluster returns a workspace whose commands use a server and a new bucket.
func onCluster(t *testing.T, address string, env ...string) (*workspace, *bucket) {
	b := newBucket(t)
	return newWorkspace(t, append(append(b.env(), "TEMPORAL_ADDRESS="+address, "TEMPORAL_TASK_QUEUE=shared"), env...)...), b
}

func TestCluster(t *testing.T) {
	t.Parallel()
	testCluster(t, startServer(t))
}

// testCluster runs a study on three workers. One is killed and one is drained,
// each with a step in flight.
func testCluster(t *testing.T, address string) {
	addNamespace(t, address)
	w, b := onCluster(t, address, "TEMPORAL_NAMESPACE=studies")
	gates := map[string]*gate{"killed": newGate(), "drained": newGate(), "last": newGate()}
	var drainedStep string
	var once sync.Once
	b.meddle(func(_ http.ResponseWriter, r request) bool {
		for name, g := range gates {
			if r.from(name) && r.writesStep("fit") {
				if name == "drained" {
					once.Do(func() { drainedStep = r.object })
				}
				return g.hold(r)
			}
		}
		return false
	})
	join := func(name string) *process {
		return startWorker(t, append(slices.Clone(w.env), "AWS_ACCESS_KEY_ID="+name), "--slots", "1", "--drain", testLimit.String())
	}

	// A worker that is held soon takes no more work, so each newcomer gets some.
	killed := join("killed").says("worker ready")
	p := w.start(smallRun(t)...).says("adding search attributes")
	p.until("the first worker fits a cell", gates["killed"].reached)
	drained := join("drained")
	p.until("the second worker fits a cell", gates["drained"].reached)
	last := join("last").says("worker ready")

	killed.kill()
	drained.signal(syscall.SIGTERM).says("worker draining")
	gates["drained"].open()
	drained.wantExit(0)
	once.Do(func() {})
	if _, err := b.objects.HeadObject(bucketName, drainedStep); err != nil {
		t.Errorf("the drained worker dropped its step: %v: %v", err, drained)
	}
	gates["last"].open()
	p.wantExit(0)
	w.wantUnbroken("results")
	w.wantRuns(artifact.OK)
	last.signal(syscall.SIGTERM).wantExit(0)
	w.wantNoLocalState()
}

// wantNoLocalState allows the home only what the starter remembers of its input files.
func (w *workspace) wantNoLocalState() {
	w.t.Helper()
	entries, _ := os.ReadDir(w.path(".topogrid")) // There may be no home at all.
	for _, entry := range entries {
		if entry.Name() != "surveys" {
			w.t.Errorf("a run on a cluster made a local %s", entry.Name())
		}
	}
}

func TestWorkerHasTheStartersCode(t *testing.T) {
	t.Parallel()
	code, err := codeID()
	if err != nil {
		t.Fatal(err)
	}
	startWorker(t, nil, "--version").wantExit(0).says(", code " + code + ",")
}

// storedRun copies the unbroken run's record, plan and inputs to another store.
func storedRun(t *testing.T, location string) (*artifact.Store, *artifact.Run, *dag.Plan) {
	t.Helper()
	unbrokenCells(t)
	if err := os.CopyFS(location, os.DirFS(filepath.Join(sharedDir, ".topogrid", "store"))); err != nil {
		t.Fatal(err)
	}
	store, err := artifact.Open(t.Context(), location)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { store.Close() })
	runs, _, err := store.Runs(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	run := runs[len(runs)-1]
	plan, err := dag.LoadPlan(t.Context(), store, run.Plan)
	if err != nil {
		t.Fatal(err)
	}
	return store, run, plan
}

func TestClusterMistakes(t *testing.T) {
	t.Parallel()
	address := startServer(t)
	startWorker(t, nil, "--version").wantExit(0) // The build must not use up the starter's wait.

	t.Run("no worker, and then one with the wrong store", func(t *testing.T) {
		w, _ := onCluster(t, address)
		p := w.start(smallRun(t)...).says("no worker polls task queue shared")
		wrong := startWorker(t, w.env, "--store", "elsewhere")
		p.says("give the starter and every worker the same --store")
		startWorker(t, w.env).says("worker ready")
		p.wantExit(0) // The wrong worker is still there.
		wrong.signal(syscall.SIGTERM).wantExit(0)
		w.wantUnbroken("results")
	})

	t.Run("only Temporal's default profile names the cluster", func(t *testing.T) {
		w := newWorkspace(t)
		w.write("temporal.toml", "[profile.default]\naddress = '"+address+"'\n")
		w.env = []string{"TEMPORAL_CONFIG_FILE=" + w.path("temporal.toml"), "TEMPORAL_TASK_QUEUE=profile"}
		args := smallRun(t, "--timeframes", "60m", "--variants", "I")
		w.run(2, args...).says(`the profile "default"`, address, "--temporal local")
		startWorker(t, w.env, "--store", w.path("shared")).says("worker ready")
		w.run(0, append(args, "--store", "shared")...)
		w.wantNoLocalState()
		w.run(0, append(args, "--temporal", "local")...)
	})

	t.Run("no namespace", func(t *testing.T) {
		w, _ := onCluster(t, address, "TEMPORAL_NAMESPACE=absent")
		w.run(2, smallRun(t)...).says(`no namespace "absent"`)
	})

	t.Run("a worker with other code", func(t *testing.T) {
		w := newWorkspace(t, "TEMPORAL_ADDRESS="+address, "TEMPORAL_TASK_QUEUE=mixed")
		w.env = append(w.env, "TOPOGRID_STORE="+w.path("store"))
		store, run, plan := storedRun(t, w.path("store"))
		// As a starter with another pkg/fofr would have begun the attempt.
		plan.Code[activities.Fit] = maps.Clone(plan.Code[activities.Fit])
		plan.Code[activities.Fit]["pkg/fofr"] = "0123456789ab"
		var err error
		if run.Plan, err = plan.Save(t.Context(), store); err != nil {
			t.Fatal(err)
		}
		run.Attempt, run.Status, run.Manifest, run.Server = 2, artifact.Running, artifact.Ref{}, address+"/default"
		if err := store.PutRun(t.Context(), run); err != nil {
			t.Fatal(err)
		}
		startWorker(t, w.env).says("worker ready")
		graph, err := plan.Graph(activities.Study)
		if err != nil {
			t.Fatal(err)
		}
		if _, err := engine.Start(t.Context(), dialTest(t, client.Options{HostPort: address}), "default", "mixed", run, graph); err != nil {
			t.Fatal(err)
		}
		p := w.start("resume", "--out", "results").says("a worker was built from other code than the run", "pkg/fofr")
		w.run(0, "cancel", "last")
		p.wantExit(1)
		if records, err := store.Objects(t.Context(), "steps/"); err != nil || len(records) != smallSteps {
			t.Errorf("%d step records, %v; the worker must add none to the %d", len(records), err, smallSteps)
		}
		wantComputed(w.run(0, "resume", "--json").says("since the last attempt, code of pkg/fofr"), 0)
	})
}

func TestRunGivesUpOnALostCluster(t *testing.T) {
	t.Parallel()
	server, at := newWorkspace(t).startUI()
	w, b := onCluster(t, at.Temporal, impatient+"=1")
	g := b.holdAt("impute")
	startWorker(t, w.env).says("worker ready")
	p := w.start(smallRun(t)...)
	p.until("a step is under way", g.reached)
	server.kill()
	p.wantExit(1).says("is not finished: no answer from Temporal", "starter resume")
	w.run(0, "runs").says("cannot tell whether", "running")
}

func TestTLSAndAPIKeyReachTheServer(t *testing.T) {
	t.Parallel()
	// This server refuses everyone, and says what key it was shown.
	server := httptest.NewUnstartedServer(grpc.NewServer(grpc.UnknownServiceHandler(func(_ any, stream grpc.ServerStream) error {
		return status.Errorf(codes.Unauthenticated, "shown %s", metadata.ValueFromIncomingContext(stream.Context(), "authorization"))
	})))
	server.EnableHTTP2 = true
	server.StartTLS()
	defer server.Close()
	authority := filepath.Join(t.TempDir(), "ca.pem")
	if err := os.WriteFile(authority, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}), 0o600); err != nil {
		t.Fatal(err)
	}
	w, _ := onCluster(t, server.Listener.Addr().String(), "TEMPORAL_API_KEY=sesame", "TEMPORAL_TLS_SERVER_CA_CERT_PATH="+authority)
	w.run(1, smallRun(t)...).says("shown [Bearer sesame]", "TEMPORAL_")
	startWorker(t, w.env).wantExit(1).says("shown [Bearer sesame]", "TEMPORAL_API_KEY")
}
