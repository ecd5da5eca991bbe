// Package embedded runs a Temporal server, on SQLite and loopback ports,
// inside the calling process, and lets other processes share it.
//
// One process, the host, runs the server of a directory. The others attach
// as guests. A workflow lives no longer than its host: the next host ends it
// before admitting anyone. This is the only package that links the server,
// which is slow to build and to link.
package embedded

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"sync"
	"syscall"
	"time"

	enumspb "go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/worker"
)

// Namespace is the server's one namespace.
const Namespace = "default"

const (
	pollInterval  = 10 * time.Millisecond
	watchInterval = 200 * time.Millisecond // How often a guest looks for its host.
	quietWait     = 2 * time.Second        // A longer wait is announced.
	maxWait       = time.Minute

	minSpace = 256 << 10 // More than one change to the database takes.

	// stopWait bounds Close. An exit before the server has stopped loses
	// nothing, because each change is in SQLite's log before it is confirmed.
	stopWait = 100 * time.Millisecond
)

// ErrNotRunning reports that no process hosts the directory.
var ErrNotRunning = errors.New("the local Temporal server is not running")

// Config says where a server keeps its state and how to start it.
type Config struct {
	Dir              string                              // Created if missing.
	SearchAttributes map[string]enumspb.IndexedValueType // Usable as soon as Connect returns a host.
	Info             Info                                // Store and Code, for guests to read.
	Notify           func(string)                        // Told what a slow call waits for; may be nil.
}

// Info describes a running server and its host.
type Info struct {
	Address string `json:"address"`      // The server's gRPC host:port.
	UI      string `json:"ui,omitempty"` // The web UI's URL, if it is served.
	Store   string `json:"store"`        // The store that the host's worker uses.
	Code    string `json:"code"`         // The fingerprint of the host's code.
	PID     int    `json:"pid"`
}

// Conn is a process's hold on a server, as its host or as a guest.
// It is safe for concurrent use.
type Conn struct {
	dir    directory
	notify func(string)
	server *server       // Nil for a guest.
	closed chan struct{} // Closed by Close.
	lost   chan struct{}
	close  sync.Once

	mu   sync.Mutex
	info Info
	ui   *http.Server
}

// Connect starts the server of cfg.Dir, or attaches to it if another process
// has started it. While that process is starting or stopping, Connect waits,
// for a minute at most. The context bounds the call, not the server's life.
func Connect(ctx context.Context, cfg Config) (*Conn, error) {
	if err := os.MkdirAll(cfg.Dir, 0o700); err != nil {
		return nil, fmt.Errorf("create the Temporal directory: %w; choose another with --home", err)
	}
	// A worker's first start would otherwise hash the whole executable, which
	// with the server linked in takes several times as long as starting it.
	worker.SetBinaryChecksum(cmp.Or(cfg.Info.Code, "topogrid"))
	c, err := newConn(cfg.Dir, cfg.Notify)
	if err != nil {
		return nil, err
	}
	if err := c.CheckSpace(); err != nil {
		return nil, err
	}
	err = c.await(ctx, func() (bool, error) {
		owner, err := c.dir.owner.TryLock()
		if err != nil {
			return false, lockError(err)
		}
		if owner {
			return true, c.host(ctx, cfg)
		}
		return c.join()
	})
	if err != nil {
		return nil, err
	}
	return c, nil
}

// Attach joins the server of dir as a guest. It never starts one: it returns
// ErrNotRunning if there is none, or if its host admits no more guests.
func Attach(ctx context.Context, dir string) (*Conn, error) {
	if _, err := os.Stat(dir); errors.Is(err, os.ErrNotExist) {
		return nil, ErrNotRunning
	}
	c, err := newConn(dir, nil)
	if err != nil {
		return nil, err
	}
	err = c.await(ctx, func() (bool, error) {
		if joined, err := c.join(); joined || err != nil {
			return joined, err
		}
		starting, err := c.dir.starting()
		if err == nil && !starting {
			err = ErrNotRunning
		}
		return false, err
	})
	if err != nil {
		return nil, err
	}
	return c, nil
}

func newConn(path string, notify func(string)) (*Conn, error) {
	dir, err := newDirectory(path)
	if err != nil {
		return nil, err
	}
	if notify == nil {
		notify = func(string) {}
	}
	return &Conn{dir: dir, notify: notify, closed: make(chan struct{}), lost: make(chan struct{})}, nil
}

// await repeats try until it is done or fails.
func (c *Conn) await(ctx context.Context, try func() (done bool, err error)) error {
	quiet, limit := time.After(quietWait), time.After(maxWait)
	for {
		if done, err := try(); done || err != nil {
			return err
		}
		select {
		case <-time.After(pollInterval):
		case <-quiet:
			c.notify("waiting for another topogrid command to start or stop the Temporal server in " + c.dir.path)
		case <-limit:
			return fmt.Errorf("another topogrid command has held %s for %v without serving it; "+
				"stop that command, or choose another directory with --home", c.dir.path, maxWait)
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}

// host starts the server. The caller holds the owner lock, which host
// releases if it fails.
func (c *Conn) host(ctx context.Context, cfg Config) (err error) {
	slow := time.AfterFunc(quietWait, func() { c.notify("starting the Temporal server in " + c.dir.path) })
	defer slow.Stop()
	if c.server, err = startServer(ctx, c.dir.path, cfg.SearchAttributes); err != nil {
		return errors.Join(err, c.dir.release())
	}
	c.info = Info{Address: c.server.address, Store: cfg.Info.Store, Code: cfg.Info.Code, PID: os.Getpid()}
	if err := c.dir.publish(ctx, c.info); err != nil {
		return errors.Join(err, c.Close())
	}
	return nil
}

// join attaches as a guest if a host is serving and admits guests.
func (c *Conn) join() (bool, error) {
	// The lock comes first, so that a host seen serving waits for this guest.
	admitted, err := c.dir.guests.TryRLock()
	if err != nil || !admitted {
		return false, lockError(err)
	}
	info, serving, err := c.dir.lookup()
	if err != nil || !serving {
		return false, errors.Join(err, c.dir.guests.Unlock())
	}
	c.info = info
	go c.watch(info)
	return true, nil
}

// watch reports the end of a guest's host, and lets go of the guest's lock
// so that the next host does not wait for it.
func (c *Conn) watch(host Info) {
	for {
		select {
		case <-c.closed:
			return
		case <-time.After(watchInterval):
		}
		now, serving, err := c.dir.lookup()
		if err == nil && (!serving || now.PID != host.PID || now.Address != host.Address) {
			_ = c.dir.guests.Unlock() // Close tries again and reports a failure.
			close(c.lost)
			return
		}
	}
}

// Host reports whether this process runs the server.
func (c *Conn) Host() bool { return c.server != nil }

// Info describes the server.
func (c *Conn) Info() Info {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.info
}

// Lost is closed when a guest's host has stopped or died. The address is then
// dead for good: Close, and Connect again. A host's channel is never closed.
func (c *Conn) Lost() <-chan struct{} { return c.lost }

// CheckSpace returns an error if the server's disk is full. The server would
// say so only in its log, if that had room, and try again for ever.
func (c *Conn) CheckSpace() error {
	probe, err := os.CreateTemp(c.dir.path, "space-*.tmp")
	if err == nil {
		defer os.Remove(probe.Name())
		_, err = probe.Write(make([]byte, minSpace))
		err = errors.Join(err, probe.Close())
	}
	if errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) {
		return fmt.Errorf("no space left for the Temporal server in %s; free some, with `starter cache gc` or otherwise", c.dir.path)
	}
	return nil
}

// WaitForGuests returns once no guest is attached. From then on the host
// admits none, and should Close soon, since other processes wait for that.
// On a guest it returns at once.
func (c *Conn) WaitForGuests(ctx context.Context) error {
	if !c.Host() {
		return nil
	}
	return lock(ctx, c.dir.guests)
}

// Close detaches a guest, or stops a host's server whether or not it has
// guests. It does not wait long for the server: the directory stays locked
// until the server has stopped or the process has ended.
func (c *Conn) Close() (err error) {
	c.close.Do(func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		close(c.closed)
		if c.ui != nil {
			err = c.ui.Close()
		}
		if !c.Host() {
			err = errors.Join(err, c.dir.release())
			return
		}
		err = errors.Join(err, c.dir.withdraw())
		stopped := make(chan error, 1)
		go func() { stopped <- errors.Join(c.server.stop(), c.dir.release()) }()
		select {
		case stopErr := <-stopped:
			err = errors.Join(err, stopErr)
		case <-time.After(stopWait):
		}
	})
	return err
}
