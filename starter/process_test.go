package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"
)

// asStarter, when set, makes the test binary act as the starter. That gives the
// tests real processes without a second link.
const asStarter = "TOPOGRID_TEST_AS_STARTER"

// impatient, when set, makes it give up at once on what is absent.
const impatient = "TOPOGRID_TEST_IMPATIENT"

// lifetime, when set, lets it live so many minutes longer.
const lifetime = "TOPOGRID_TEST_LIFETIME"

// testLimit bounds every wait of a test. Only a failing test comes near it.
const testLimit = 4 * time.Minute

// sharedDir holds the fixtures that are made once for all tests.
var sharedDir string

func TestMain(m *testing.M) {
	if os.Getenv(asStarter) != "" {
		// In case the test itself was killed.
		limit := 3 * testLimit
		if minutes, err := strconv.Atoi(os.Getenv(lifetime)); err == nil {
			limit += time.Duration(minutes) * time.Minute
		}
		time.AfterFunc(limit, func() { os.Exit(3) })
		if os.Getenv(impatient) != "" {
			patience, longSilence = time.Second, time.Second
		}
		main()
	}
	// The user's own cluster, store and credentials must never reach a test.
	for _, entry := range os.Environ() {
		name, _, _ := strings.Cut(entry, "=")
		if prefix, _, _ := strings.Cut(name, "_"); prefix == "TEMPORAL" || prefix == "AWS" || name == "TOPOGRID_HOME" || name == "TOPOGRID_STORE" {
			os.Unsetenv(name)
		}
	}
	var err error
	if sharedDir, err = os.MkdirTemp("", "topogrid-test"); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	defer os.RemoveAll(sharedDir)
	m.Run()
}

// A workspace is an empty folder in which a user runs commands. It gets the
// default home, .topogrid, and the default results folder.
type workspace struct {
	t   *testing.T
	dir string
	env []string // Added to each process's, as NAME=value.
}

func newWorkspace(t *testing.T, env ...string) *workspace {
	return &workspace{t: t, dir: t.TempDir(), env: env}
}

// path returns the absolute form of a slash-separated path in the workspace.
func (w *workspace) path(name string) string { return filepath.Join(w.dir, filepath.FromSlash(name)) }

func (w *workspace) read(name string) string {
	w.t.Helper()
	data, err := os.ReadFile(w.path(name))
	if err != nil {
		w.t.Fatal(err)
	}
	return string(data)
}

// start starts the starter. The process is killed when the test ends.
func (w *workspace) start(args ...string) *process {
	w.t.Helper()
	self, err := os.Executable()
	if err != nil {
		w.t.Fatal(err)
	}
	return w.startProgram(self, args...)
}

func (w *workspace) startProgram(path string, args ...string) *process {
	w.t.Helper()
	p := &process{t: w.t, cmd: exec.Command(path, args...), done: make(chan struct{})}
	p.cmd.Dir, p.cmd.Stdout, p.cmd.Stderr = w.dir, &p.stdout, &p.stderr
	p.cmd.Env = slices.Concat(os.Environ(), []string{asStarter + "=1", "TEMPORAL_CONFIG_FILE=" + os.DevNull}, w.env)
	if err := p.cmd.Start(); err != nil {
		w.t.Fatal(err)
	}
	go func() {
		_ = p.cmd.Wait() // Its status is read from ProcessState.
		close(p.done)
	}()
	w.t.Cleanup(p.kill)
	return p
}

// run runs the starter to its end, which must be with this exit status.
func (w *workspace) run(status int, args ...string) *process {
	w.t.Helper()
	return w.start(args...).wantExit(status)
}

// A process is a running or finished command. Printing it shows all its output.
type process struct {
	t              *testing.T
	cmd            *exec.Cmd
	stdout, stderr sharedBuffer
	done           chan struct{}
}

func (p *process) String() string {
	return fmt.Sprintf("%s\n--- stdout\n%s--- stderr\n%s", strings.Join(p.cmd.Args[1:], " "), &p.stdout, &p.stderr)
}

func (p *process) ended() bool {
	select {
	case <-p.done:
		return true
	default:
		return false
	}
}

// wait returns the exit status, which is -1 after a fatal signal.
func (p *process) wait() int {
	p.t.Helper()
	select {
	case <-p.done:
	case <-time.After(testLimit):
		p.t.Fatalf("no end to: %v", p)
	}
	return p.cmd.ProcessState.ExitCode()
}

func (p *process) wantExit(status int) *process {
	p.t.Helper()
	if got := p.wait(); got != status {
		p.t.Fatalf("exit status %d, want %d: %v", got, status, p)
	}
	return p
}

// says waits until each text is on stdout or stderr, and fails if the process ends first.
func (p *process) says(texts ...string) *process {
	p.t.Helper()
	for _, text := range texts {
		p.until(fmt.Sprintf("it says %q", text), func() bool {
			return strings.Contains(p.stdout.String(), text) || strings.Contains(p.stderr.String(), text)
		})
	}
	return p
}

// until waits for a condition, and fails if the process ends first.
func (p *process) until(what string, holds func() bool) {
	p.t.Helper()
	for deadline := time.Now().Add(testLimit); ; time.Sleep(5 * time.Millisecond) {
		over := p.ended() || time.Now().After(deadline)
		if holds() {
			return
		} else if over {
			p.t.Fatalf("waited in vain until %s: %v", what, p)
		}
	}
}

func (p *process) kill() {
	_ = p.cmd.Process.Kill() // It may have ended already.
	<-p.done
}

// stdoutJSON decodes the first value that a process printed with --json.
func stdoutJSON[T any](p *process) (value T) {
	p.t.Helper()
	if err := json.NewDecoder(strings.NewReader(p.stdout.String())).Decode(&value); err != nil {
		p.t.Fatalf("%v: %v", err, p)
	}
	return value
}

// uiAddresses is what `starter ui --json` prints.
type uiAddresses struct{ Temporal, UI, Store string }

// startUI starts `starter ui`, and returns once it serves.
func (w *workspace) startUI() (*process, uiAddresses) {
	w.t.Helper()
	p := w.start("ui", "--json").says("}\n")
	return p, stdoutJSON[uiAddresses](p)
}

// smallRun returns the arguments that run one quarter of three synthetic assets
// at 30m and 60m, with variants I and II: 12 cells. Later flags override these.
func smallRun(t *testing.T, more ...string) []string {
	return append([]string{"run", "--data", smallMarket(t), "--timeframes", "30m,60m", "--variants", "I,II", "--set", "vae.epochs=2"}, more...)
}

var smallMarketOnce sync.Once

// smallMarket returns a folder of bars that all tests share, and none may change.
func smallMarket(t *testing.T) string {
	dir := filepath.Join(sharedDir, "bars")
	smallMarketOnce.Do(func() { newWorkspace(t).run(0, "synth", "--assets", "3", "--quarters", "1", "--out", dir) })
	return dir
}

// A sharedBuffer may be read while a process writes to it.
type sharedBuffer struct {
	mu  sync.Mutex
	buf bytes.Buffer
}

func (b *sharedBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buf.Write(p)
}

func (b *sharedBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buf.String()
}

func pause(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(d):
		return nil
	}
}
