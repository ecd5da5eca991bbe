package main

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"log/slog"
	"net"
	"net/http"
	"os"
	"os/exec"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	namespacepb "go.temporal.io/api/namespace/v1"
	"go.temporal.io/api/workflowservice/v1"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

// environment stands in for the process's, and hides the user's Temporal settings file.
type environment map[string]string

func (e environment) Environ() (all []string) {
	for k, v := range e {
		all = append(all, k+"="+v)
	}
	return all
}

func (e environment) LookupEnv(key string) (string, bool) {
	v, ok := e[key]
	if !ok && key == "TEMPORAL_CONFIG_FILE" {
		return os.DevNull, true
	}
	return v, ok
}

func TestUsage(t *testing.T) {
	f := startFrontend(t)
	env := environment{"TEMPORAL_ADDRESS": f.address, "TOPOGRID_STORE": t.TempDir()}
	for _, tt := range []struct {
		args   string
		status int
		want   string
	}{
		{"--help", 0, "Example:"},
		{"--version", 0, ", code "},
		{"--nonsense", 2, "--nonsense"},
		{"study.yaml", 2, `unexpected argument "study.yaml"`},
		{"--store nonsense://x", 2, "nonsense"},
		{"--temporal 127.0.0.1", 2, "--temporal is"},
		{"--listen 9090", 2, "--listen is"},
		{"--slots 0", 2, "--slots is 0"},
		{"--drain -1s", 2, "--drain is -1s"},
		{"--log-format xml", 2, "text or json"},
		{"--listen " + f.address, 1, "another address with --listen"},
		{"--namespace private", 1, "check TEMPORAL_API_KEY"},
	} {
		var stdout, stderr strings.Builder
		got := run(t.Context(), strings.Fields(tt.args), env, &stdout, &stderr)
		said := stderr.String()
		if tt.status == 0 {
			said = stdout.String()
		}
		if got != tt.status || !strings.Contains(said, tt.want) {
			t.Errorf("worker %s: status %d and %q, want %d and %q", tt.args, got, said, tt.status, tt.want)
		}
	}
}

func TestFlagsOverrideEnvironment(t *testing.T) {
	env := environment{
		"TEMPORAL_ADDRESS": "env:1", "TEMPORAL_NAMESPACE": "env", "TEMPORAL_TASK_QUEUE": "env",
		"TOPOGRID_STORE": "s3://env", "TEMPORAL_API_KEY": "key",
	}
	for args, want := range map[string]string{
		"": "env:1 env env s3://env",
		"--temporal flag:2 --namespace n --task-queue q --store gs://flag": "flag:2 n q gs://flag",
	} {
		o, err := parseOptions(strings.Fields(args), env, io.Discard)
		got := strings.Join([]string{o.temporal.HostPort, o.temporal.Namespace, o.taskQueue, o.store}, " ")
		if err != nil || got != want {
			t.Errorf("%q gives %q, %v; want %q", args, got, err, want)
		}
		if o.temporal.Credentials == nil || o.temporal.ConnectionOptions.TLS == nil {
			t.Errorf("%q: an API key must be used, and over TLS", args)
		}
	}
}

func TestStoreIsRequired(t *testing.T) {
	if _, err := parseOptions(nil, environment{}, io.Discard); err == nil || !strings.Contains(err.Error(), "--store or TOPOGRID_STORE") {
		t.Errorf("with no store: %v, want the remedy", err)
	}
}

func TestNoHomeDirectory(t *testing.T) {
	for _, key := range []string{"HOME", "XDG_CONFIG_HOME", "AppData"} {
		t.Setenv(key, "")
	}
	if _, err := parseOptions([]string{"--store", "s3://b"}, environment{"TEMPORAL_CONFIG_FILE": ""}, io.Discard); err != nil {
		t.Error(err)
	}
}

func TestAwaitGivesUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var log strings.Builder
		down, start := errors.New("the store is down"), time.Now()
		err := await(t.Context(), func(context.Context) error { return down }, time.Minute, slog.New(slog.NewTextHandler(&log, nil)))
		if waited := time.Since(start); !errors.Is(err, down) || waited < time.Minute || waited > time.Minute+retryInterval {
			t.Errorf("await returned %v after %v, want the cause after a minute", err, waited)
		}
		if !strings.Contains(log.String(), down.Error()) {
			t.Errorf("the log does not say what it waits for: %s", &log)
		}
	})
}

// TestLife follows a worker from before its namespace exists to its exit.
func TestLife(t *testing.T) {
	f := startFrontend(t)
	f.missing.Store(true)
	ctx, terminate := context.WithCancel(t.Context())
	defer terminate()
	lines, exit := make(logLines, 1000), make(chan int, 1)
	args := []string{"--temporal", f.address, "--store", t.TempDir(), "--task-queue", "q", "--log-format", "json"}
	go func() { exit <- run(ctx, args, environment{}, io.Discard, lines) }()

	base := "http://" + lines.await(t, "worker starting").Listen
	if !strings.HasPrefix(base, "http://127.0.0.1:") {
		t.Fatalf("the worker listens on %s, want loopback", base)
	}
	if cause := lines.await(t, "worker waiting").Cause; !strings.Contains(cause, `no namespace "default"`) {
		t.Errorf("the worker waits because %q", cause)
	}
	wantPage(t, base+"/healthz", http.StatusOK, "ok")
	wantPage(t, base+"/readyz", http.StatusServiceUnavailable, "starting")

	f.missing.Store(false)
	lines.await(t, "worker ready")
	if queue := <-f.polled; queue != "q" {
		t.Errorf("the worker polls %q, want q", queue)
	}
	wantPage(t, base+"/readyz", http.StatusOK, "ok")
	wantPage(t, base+"/metrics", http.StatusOK, "temporal_request_latency_seconds_bucket")
	wantPage(t, base+"/metrics", http.StatusOK, "go_goroutines")
	f.missing.Store(true)
	wantPage(t, base+"/readyz", http.StatusServiceUnavailable, "no namespace")

	terminate()
	<-f.leaving
	wantPage(t, base+"/readyz", http.StatusServiceUnavailable, "draining")
	wantPage(t, base+"/healthz", http.StatusOK, "ok")
	close(f.release)
	if status := <-exit; status != 0 {
		t.Errorf("exit status %d after a drain, want 0", status)
	}
}

func TestDoesNotLinkTheServer(t *testing.T) {
	out, err := exec.CommandContext(t.Context(), "go", "list", "-deps", ".").Output()
	if err != nil {
		t.Fatal(err)
	}
	if deps := string(out); strings.Contains(deps, "go.temporal.io/server") || !strings.Contains(deps, "go.temporal.io/sdk") {
		t.Error("the worker must link Temporal's SDK and not its server")
	}
}

func wantPage(t *testing.T, url string, status int, text string) {
	t.Helper()
	resp, err := http.Get(url)
	if err != nil {
		t.Fatal(err)
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	if err != nil || resp.StatusCode != status || !strings.Contains(string(body), text) {
		t.Errorf("%s: %s %.300q, %v; want %d with %q", url, resp.Status, body, err, status, text)
	}
}

type logLine struct{ Msg, Listen, Cause string }

// logLines receives a JSON log, one line to a Write.
type logLines chan logLine

func (l logLines) Write(p []byte) (int, error) {
	var line logLine
	err := json.Unmarshal(p, &line)
	l <- line
	return len(p), err
}

func (l logLines) await(t *testing.T, msg string) logLine {
	t.Helper()
	for {
		select {
		case line := <-l:
			if line.Msg == msg {
				return line
			}
		case <-time.After(time.Minute):
			t.Fatalf("the log never said %q", msg)
		}
	}
}

// frontend is a Temporal server with no work to give. The starter's tests run
// workers against a real one, which this package must not link.
type frontend struct {
	workflowservice.UnimplementedWorkflowServiceServer
	address string
	missing atomic.Bool   // The namespace does not exist.
	polled  chan string   // The first task queue polled for activities.
	leaving chan struct{} // Closed when a worker starts to stop.
	release chan struct{} // Closed to let it.
	leave   sync.Once
}

func startFrontend(t *testing.T) *frontend {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	f := &frontend{
		address: listener.Addr().String(),
		polled:  make(chan string, 1), leaving: make(chan struct{}), release: make(chan struct{}),
	}
	server := grpc.NewServer()
	workflowservice.RegisterWorkflowServiceServer(server, f)
	go server.Serve(listener) //nolint:errcheck // It ends at Stop.
	t.Cleanup(server.Stop)
	return f
}

func (f *frontend) DescribeNamespace(_ context.Context, r *workflowservice.DescribeNamespaceRequest) (*workflowservice.DescribeNamespaceResponse, error) {
	switch {
	case r.Namespace == "private":
		return nil, status.Error(codes.PermissionDenied, "request unauthorized")
	case f.missing.Load():
		return nil, status.Error(codes.NotFound, "namespace not found")
	}
	return &workflowservice.DescribeNamespaceResponse{NamespaceInfo: &namespacepb.NamespaceInfo{Name: r.Namespace}}, nil
}

func (f *frontend) PollActivityTaskQueue(ctx context.Context, r *workflowservice.PollActivityTaskQueueRequest) (*workflowservice.PollActivityTaskQueueResponse, error) {
	select {
	case f.polled <- r.TaskQueue.Name:
	default:
	}
	<-ctx.Done()
	return nil, ctx.Err()
}

func (f *frontend) PollWorkflowTaskQueue(ctx context.Context, _ *workflowservice.PollWorkflowTaskQueueRequest) (*workflowservice.PollWorkflowTaskQueueResponse, error) {
	<-ctx.Done()
	return nil, ctx.Err()
}

func (f *frontend) ShutdownWorker(ctx context.Context, _ *workflowservice.ShutdownWorkerRequest) (*workflowservice.ShutdownWorkerResponse, error) {
	f.leave.Do(func() { close(f.leaving) })
	select {
	case <-f.release:
	case <-ctx.Done():
	}
	return &workflowservice.ShutdownWorkerResponse{}, nil
}
