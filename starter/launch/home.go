// Package launch runs graphs from Go: on a Temporal server inside this process,
// or on a cluster. It is the library under the starter, and knows no market.
//
// [Open] a [Home] for the programs that package dag defines. [Home.Run] computes
// what the cache lacks of a plan, and [Home.Resume] finishes a run that was
// stopped. docs/examples/pipeline is a whole program.
package launch

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/workflows/engine"
)

// Local is the [Options.Temporal] that chooses the built-in server, whatever the
// environment names.
const Local = "local"

// Options say where a [Home] keeps its state. The zero value uses the folder
// .topogrid, and prints nothing.
type Options struct {
	// Dir holds the built-in server's state and, by default, the store.
	Dir string
	// Store is a folder, or a file://, s3:// or gs:// URL. A cluster needs one that
	// its workers can reach.
	Store string
	// Existing refuses, with [ErrNoStore], to make the store's folder.
	Existing bool

	// Temporal is a cluster's host:port, or [Local]. If it is empty, Temporal's
	// own settings may name a cluster, as package cluster says.
	Temporal string
	// Namespace and TaskQueue are the cluster's.
	Namespace, TaskQueue string
	// Worker tunes the worker of the built-in server.
	Worker engine.WorkerOptions
	// UI serves the built-in server's web UI from the first run until Close.
	UI bool

	// OpenFile opens a run's input files. The default is [os.Open].
	OpenFile func(path string) (io.ReadCloser, error)
	// Ahead, if set, is called when an attempt is recorded and its workflow has yet
	// to start. It may execute steps whose work this process has mostly done already.
	Ahead func(context.Context, *dag.Session, *dag.Graph)
	// Log gets progress, warnings and the reason for each long wait, from several
	// goroutines. On a terminal, progress is drawn as bars.
	Log io.Writer
	// Patience is how long to wait for a store, a server or a worker that is
	// absent. The default is a minute.
	Patience time.Duration
}

// The errors that callers can act on.
var (
	// ErrBadInput marks a wrong option or name, which no retry will mend.
	ErrBadInput = errors.New("bad input")
	// ErrNoStore reports a folder that no run has used.
	ErrNoStore = errors.New("there is no store")
	// ErrStepsFailed reports a run that came to its end without all of its steps.
	ErrStepsFailed = errors.New("not every step succeeded")
)

// inputError is an [ErrBadInput] in its own words.
type inputError struct{ error }

func (e inputError) Unwrap() []error { return []error{e.error, ErrBadInput} }

func badInputf(format string, args ...any) error { return inputError{fmt.Errorf(format, args...)} }

// A Home is a store with the server that computes its runs. It connects to
// Temporal only when it must. Its methods are for one goroutine at a time, but
// any number of Homes, in any processes, may share a folder.
type Home struct {
	Store *artifact.Store

	options  Options
	programs []dag.Program
	conn     *connection // nil until a run needs it
	ran      []string    // the IDs of the runs on conn
}

// Open opens the store, and makes it if there is none. The programs are those
// whose plans it can run.
func Open(ctx context.Context, o Options, programs ...dag.Program) (*Home, error) {
	dir, err := filepath.Abs(cmp.Or(o.Dir, ".topogrid"))
	if err != nil {
		return nil, err
	}
	o.Dir, o.TaskQueue, o.Patience = dir, cmp.Or(o.TaskQueue, engine.TaskQueue), cmp.Or(o.Patience, time.Minute)
	if o.Log == nil {
		o.Log = io.Discard
	}
	if o.OpenFile == nil {
		o.OpenFile = func(path string) (io.ReadCloser, error) { return os.Open(path) }
	}
	h := &Home{options: o, programs: programs}
	location := cmp.Or(o.Store, filepath.Join(dir, "store"))
	if folder, local := artifact.Folder(location); local && o.Existing {
		if _, err := os.Stat(folder); err != nil {
			return nil, badInputf("%w at %s; start with `starter run`, or give --home or --store", ErrNoStore, folder)
		}
	}
	const remedy = "check the address, the credentials and the network"
	defer h.sayIfSlow("waiting for the store at %s; %s", location, remedy)()
	if h.Store, err = artifact.Open(ctx, location); errors.Is(err, artifact.ErrUnavailable) {
		return nil, fmt.Errorf("%w; %s", err, remedy)
	} else if err != nil {
		return nil, inputError{err}
	}
	return h, nil
}

// Close releases the store and the server. If this process hosts the built-in
// server, Close first waits until the runs of others on it, or ctx, have ended.
func (h *Home) Close(ctx context.Context) error {
	if h.conn != nil {
		h.conn.linger(ctx, h.ran)
		h.disconnect()
	}
	return h.Store.Close()
}

func (h *Home) say(format string, args ...any) { fmt.Fprintf(h.options.Log, format+"\n", args...) }

func (h *Home) warn(format string, args ...any) { h.say("warning: "+format, args...) }

// sayIfSlow says what the caller waits for, unless done is called soon.
func (h *Home) sayIfSlow(format string, args ...any) (done func() bool) {
	return time.AfterFunc(3*time.Second, func() { h.say(format, args...) }).Stop
}

// retry repeats a use of the store through a brief outage.
func (h *Home) retry(ctx context.Context, use func() error) error {
	return artifact.Retry(ctx, h.options.Patience, func(err error) { h.say("waiting: %v", err) }, use)
}

func pause(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(d):
		return nil
	}
}
