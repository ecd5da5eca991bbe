package embedded

import (
	"bufio"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	enumspb "go.temporal.io/api/enums/v1"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"
)

const (
	queue   = "test"
	hostEnv = "EMBEDDED_TEST_HOST"
	keyword = enumspb.INDEXED_VALUE_TYPE_KEYWORD
)

// TestMain makes this binary a host of the directory in hostEnv, if that is
// set, until its input ends.
func TestMain(m *testing.M) {
	dir := os.Getenv(hostEnv)
	if dir == "" {
		os.Exit(m.Run())
	}
	conn, err := Connect(context.Background(), Config{
		Dir:              dir,
		SearchAttributes: map[string]enumspb.IndexedValueType{"Run": keyword},
		Info:             Info{Store: "file:///store", Code: "abc"},
	})
	if err != nil {
		fmt.Println(err)
		os.Exit(1)
	}
	fmt.Println("ready")
	_, _ = io.Copy(io.Discard, os.Stdin)
	_ = conn.Close()
}

func must[T any](v T, err error) func(testing.TB) T {
	return func(tb testing.TB) T {
		tb.Helper()
		if err != nil {
			tb.Fatal(err)
		}
		return v
	}
}

func check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func testContext(tb testing.TB) context.Context {
	ctx, cancel := context.WithTimeout(tb.Context(), 5*time.Minute)
	tb.Cleanup(cancel)
	return ctx
}

// stop closes conn and, for a host, waits until the directory is free.
func stop(tb testing.TB, conn *Conn) {
	check(tb, conn.Close())
	for conn.dir.owner.Locked() {
		time.Sleep(pollInterval)
	}
}

func connect(tb testing.TB, cfg Config) *Conn {
	conn := must(Connect(testContext(tb), cfg))(tb)
	tb.Cleanup(func() { stop(tb, conn) })
	return conn
}

func dial(tb testing.TB, conn *Conn) client.Client {
	c := must(client.Dial(client.Options{HostPort: conn.Info().Address, Logger: slog.New(slog.DiscardHandler)}))(tb)
	tb.Cleanup(c.Close)
	return c
}

func one(context.Context) (int, error) { return 1, nil }

// count runs children × activities activities, or with no children its own,
// and returns how many finished.
func count(ctx workflow.Context, children, activities int) (total int, err error) {
	ctx = workflow.WithStartToCloseTimeout(ctx, time.Minute)
	var futures []workflow.Future
	for range children {
		futures = append(futures, workflow.ExecuteChildWorkflow(ctx, count, 0, activities))
	}
	if children == 0 {
		for range activities {
			futures = append(futures, workflow.ExecuteActivity(ctx, one))
		}
	}
	for _, f := range futures {
		var n int
		if err := f.Get(ctx, &n); err != nil {
			return 0, err
		}
		total += n
	}
	return total, nil
}

func startWorker(tb testing.TB, c client.Client) worker.Worker {
	w := worker.New(c, queue, worker.Options{MaxConcurrentActivityExecutionSize: 4})
	w.RegisterWorkflow(count)
	w.RegisterActivity(one)
	check(tb, w.Start())
	return w
}

func startCount(tb testing.TB, c client.Client, id string, children, activities int, attributes ...temporal.SearchAttributeUpdate) client.WorkflowRun {
	return must(c.ExecuteWorkflow(testContext(tb), client.StartWorkflowOptions{
		ID: id, TaskQueue: queue, TypedSearchAttributes: temporal.NewSearchAttributes(attributes...),
	}, count, children, activities))(tb)
}

func wantCount(tb testing.TB, run client.WorkflowRun, want int) {
	tb.Helper()
	var got int
	check(tb, run.Get(testContext(tb), &got))
	if got != want {
		tb.Errorf("%s counted %d activities, want %d", run.GetID(), got, want)
	}
}

func TestRestartAfterKill(t *testing.T) {
	ctx := testContext(t)
	dir := filepath.Join(t.TempDir(), "a #1 50%", "temporal") // Characters that mean something in a URI.
	if _, err := Attach(ctx, dir); !errors.Is(err, ErrNotRunning) {
		t.Fatalf("Attach before any start: %v, want ErrNotRunning", err)
	}

	host := exec.CommandContext(ctx, must(os.Executable())(t))
	host.Env = append(os.Environ(), hostEnv+"="+dir)
	var stderr strings.Builder
	host.Stderr = &stderr
	defer must(host.StdinPipe())(t).Close()
	stdout := bufio.NewReader(must(host.StdoutPipe())(t))
	check(t, host.Start())
	if line, _ := stdout.ReadString('\n'); line != "ready\n" {
		t.Fatalf("the host said %q", line)
	}

	guest := connect(t, Config{Dir: dir, Info: Info{Code: "other"}})
	if info := guest.Info(); guest.Host() || info.PID != host.Process.Pid || info.Store != "file:///store" || info.Code != "abc" {
		t.Fatalf("Host = %v and Info = %+v, want a guest with the host's info", guest.Host(), info)
	}
	run, cell := temporal.NewSearchAttributeKeyKeyword("Run"), temporal.NewSearchAttributeKeyKeyword("Cell")
	startCount(t, dial(t, guest), "before", 2, 3, run.ValueSet("r1"))

	check(t, host.Process.Kill())
	_ = host.Wait() // It reports the kill.
	if stderr.Len() > 0 {
		t.Errorf("the server wrote to the terminal: %s", &stderr)
	}
	select {
	case <-guest.Lost():
	case <-ctx.Done():
		t.Fatal("the guest never learnt that its host died")
	}
	must(os.Stat(filepath.Join(dir, infoFile)))(t)
	if _, err := Attach(ctx, dir); !errors.Is(err, ErrNotRunning) {
		t.Fatalf("Attach with a stale info file: %v, want ErrNotRunning", err)
	}

	// Cell sorts before Run, so it would take Run's column if columns moved.
	next := connect(t, Config{Dir: dir, SearchAttributes: map[string]enumspb.IndexedValueType{"Run": keyword, "Cell": keyword}})
	if !next.Host() {
		t.Fatal("Connect attached to a dead host")
	}
	c := dial(t, next)
	defer startWorker(t, c).Stop()
	if err := c.GetWorkflow(ctx, "before", "").Get(ctx, nil); !temporal.IsTerminatedError(err) {
		t.Errorf("the dead host's workflow ended with %v, want it terminated", err)
	}
	wantCount(t, startCount(t, c, "after", 0, 1, cell.ValueSet("r1")), 1)
	for query, want := range map[string]string{"Run = 'r1'": "before", "Cell = 'r1'": "after"} {
		list := &workflowservice.ListWorkflowExecutionsResponse{}
		for len(list.Executions) == 0 { // Visibility lags.
			time.Sleep(pollInterval)
			list = must(c.ListWorkflow(ctx, &workflowservice.ListWorkflowExecutionsRequest{Query: query}))(t)
		}
		if len(list.Executions) != 1 || list.Executions[0].Execution.WorkflowId != want {
			t.Errorf("%s finds %v, want only %s", query, list.Executions, want)
		}
	}
	namespace := must(c.WorkflowService().DescribeNamespace(ctx, &workflowservice.DescribeNamespaceRequest{Namespace: Namespace}))(t)
	if days := namespace.Config.WorkflowExecutionRetentionTtl.AsDuration().Hours() / 24; days != 365 {
		t.Errorf("history is kept for %v days, want 365", days)
	}
	check(t, next.WaitForGuests(ctx)) // The dead host's guest, still open, does not count.
}

func TestHostAndGuests(t *testing.T) {
	ctx, dir := testContext(t), t.TempDir()
	notes := make(chan string, 100)
	cfg := Config{Dir: dir, Notify: func(s string) { notes <- s }}
	awaitNote := func(want string) {
		for {
			select {
			case note := <-notes:
				if strings.Contains(note, want) {
					return
				}
			case <-ctx.Done():
				t.Fatalf("no note says %q", want)
			}
		}
	}

	conns, errs := make([]*Conn, 6), make([]error, 6)
	var wg sync.WaitGroup
	for i := range conns {
		wg.Go(func() { conns[i], errs[i] = Connect(ctx, cfg) })
	}
	wg.Wait()
	check(t, errors.Join(errs...))
	var host *Conn
	guests := []*Conn{must(Attach(ctx, dir))(t)}
	for _, conn := range conns {
		if conn.Info() != guests[0].Info() {
			t.Errorf("two servers in one directory: %+v and %+v", conn.Info(), guests[0].Info())
		}
		if conn.Host() {
			host = conn
		} else {
			guests = append(guests, conn)
		}
	}
	if len(guests) != len(conns) {
		t.Fatalf("%d hosts, want 1", len(conns)+1-len(guests))
	}

	waited := make(chan error, 1)
	go func() { waited <- host.WaitForGuests(ctx) }()
	for _, guest := range guests {
		if len(waited) > 0 {
			t.Fatal("WaitForGuests returned with a guest attached")
		}
		check(t, guest.Close())
	}
	check(t, <-waited)
	if _, err := Attach(ctx, dir); !errors.Is(err, ErrNotRunning) {
		t.Errorf("Attach to a host that admits no more: %v, want ErrNotRunning", err)
	}
	short, cancel := context.WithTimeout(ctx, 50*time.Millisecond)
	defer cancel()
	if _, err := Connect(short, cfg); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("Connect to a host that admits no more: %v, want it to wait", err)
	}

	// A latecomer waits, says so, and takes over.
	var late *Conn
	wg.Go(func() { late, errs[0] = Connect(ctx, cfg) })
	for len(notes) > 0 {
		<-notes
	}
	awaitNote("waiting for another topogrid command")
	check(t, host.Close())
	wg.Wait()
	check(t, errs[0])
	defer stop(t, late)
	if !late.Host() {
		t.Error("the latecomer is not the host")
	}
}

func TestUnusableDatabase(t *testing.T) {
	for name, tt := range map[string]struct {
		spoil func(t *testing.T, path string)
		want  string
	}{
		"newer schema": {func(t *testing.T, path string) {
			check(t, createDatabase(path))
			db := must(sql.Open("sqlite", path))(t)
			defer db.Close()
			must(db.Exec("UPDATE topogrid_schema SET version = '9.0/9.0'"))(t)
		}, "has schema 9.0/9.0"},
		"not a database": {func(t *testing.T, path string) {
			check(t, os.WriteFile(path, []byte(strings.Repeat("junk", 500)), 0o600))
		}, "cannot be read"},
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			tt.spoil(t, filepath.Join(dir, databaseFile))
			for range 2 { // The first failure must not leave the directory locked.
				_, err := Connect(testContext(t), Config{Dir: dir})
				if err == nil || !strings.Contains(err.Error(), tt.want) || !strings.Contains(err.Error(), "delete "+dir) {
					t.Fatalf("Connect: %v, want %q and the remedy", err, tt.want)
				}
			}
		})
	}
}

func TestAssignColumnsRefuses(t *testing.T) {
	tooMany := map[string]enumspb.IndexedValueType{}
	for i := range 11 { // Temporal's SQL schema has ten Keyword columns.
		tooMany[fmt.Sprint("K", i)] = keyword
	}
	if _, err := assignColumns(nil, tooMany); err == nil || !strings.Contains(err.Error(), "no Keyword column is free") {
		t.Errorf("eleven keywords: %v", err)
	}
	_, err := assignColumns(map[string]string{"Int01": "Run"}, map[string]enumspb.IndexedValueType{"Run": keyword})
	if err == nil || !strings.Contains(err.Error(), "must be a Keyword") {
		t.Errorf("a changed type: %v", err)
	}
}

func TestLogIsBounded(t *testing.T) {
	path := filepath.Join(t.TempDir(), "server.log")
	for i := range 7 { // Reopened each time, as by successive commands.
		l := must(openLog(path, 6))(t)
		must(fmt.Fprintln(l, i))(t)
		check(t, l.Close())
	}
	for file, want := range map[string]string{path + ".1": "3\n4\n5\n", path: "6\n"} {
		if got := string(must(os.ReadFile(file))(t)); got != want {
			t.Errorf("%s holds %q, want %q", file, got, want)
		}
	}
}

// BenchmarkRun times a command's whole use of a new server: start, one
// workflow, and Close.
func BenchmarkRun(b *testing.B) {
	for _, size := range []struct{ children, activities int }{{0, 1}, {70, 9}, {160, 100}} {
		want := max(size.children, 1) * size.activities
		b.Run(fmt.Sprint(want, "-activities"), func(b *testing.B) {
			for b.Loop() {
				conn := must(Connect(b.Context(), Config{Dir: b.TempDir()}))(b)
				c := dial(b, conn)
				w := startWorker(b, c)
				wantCount(b, startCount(b, c, "run", size.children, size.activities), want)
				w.Stop()
				c.Close()
				stop(b, conn)
			}
		})
	}
}
