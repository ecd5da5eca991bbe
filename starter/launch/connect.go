package launch

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/contrib/envconfig"
	"go.temporal.io/sdk/log"
	"go.temporal.io/sdk/worker"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/starter/internal/embedded"
	"github.com/topogrid/topogrid/workflows/cluster"
	"github.com/topogrid/topogrid/workflows/engine"
)

// A connection is a link to Temporal: to a cluster, or to the built-in server as
// its host or as a guest.
type connection struct {
	client.Client
	home    *Home
	target  client.Options
	queue   string
	pollers pollers

	// The rest is zero for a cluster.
	local   *embedded.Conn
	workers map[string]worker.Worker // this process's, by queue
	// guestQueue is for the runs that the host's worker cannot serve. It is named
	// after the code and the store, so a later command can take up what this one leaves.
	guestQueue string
}

// quiet drops the SDK's log: a Home reports what matters in its own words.
var quiet = log.NewStructuredLogger(slog.New(slog.DiscardHandler))

// cluster returns the chosen cluster and what named it, or "" for the built-in server.
func (o Options) cluster() (target client.Options, namedBy string, err error) {
	if o.Temporal == Local {
		return target, "", nil
	}
	if target, namedBy, err = cluster.Choose(o.Temporal, o.Namespace, envconfig.EnvLookupOS); err != nil {
		return target, "", inputError{err}
	}
	target.Logger = quiet
	return target, namedBy, nil
}

// Check reports whether the options could run a plan. It touches nothing.
func (o Options) Check() error {
	const choice = "%s names the cluster at %s, %s, or choose the local server with --temporal local"
	switch target, namedBy, err := o.cluster(); {
	case namedBy == "":
		return err
	case o.UI:
		return badInputf(choice, namedBy, target.HostPort, "which has a UI of its own; open that")
	case o.Store == "":
		return badInputf(choice, namedBy, target.HostPort, "whose workers cannot read this machine's store; give --store the URL that they use")
	}
	return nil
}

// A run's record names its server as "host:port/namespace", or by this prefix,
// the machine and the folder.
const localPrefix = "local:"

func localName(dir string) string {
	host, _ := os.Hostname()
	return localPrefix + host + ":" + dir
}

func (h *Home) serverDir() string { return filepath.Join(h.options.Dir, "temporal") }

func (c *connection) name() string {
	if c.local != nil {
		return localName(c.home.serverDir())
	}
	return c.target.HostPort + "/" + c.target.Namespace
}

// connect returns the connection on which this Home's runs go.
func (h *Home) connect(ctx context.Context) (*connection, error) {
	if h.conn != nil {
		return h.conn, nil
	}
	target, namedBy, err := h.options.cluster()
	if err = errors.Join(err, h.options.Check()); err != nil {
		return nil, err
	}
	if namedBy != "" {
		h.conn, err = h.dialCluster(ctx, target)
		return h.conn, err
	}
	if h.conn, err = h.hostOrJoin(ctx); err != nil || !h.options.UI {
		return h.conn, err
	}
	address := h.conn.local.Info().UI
	if address == "" {
		if address, err = h.conn.local.ServeUI(0); err != nil {
			return nil, err
		}
	}
	h.say("Temporal UI: %s", address)
	return h.conn, nil
}

func (h *Home) disconnect() {
	if h.conn != nil {
		h.conn.close()
		h.conn = nil
	}
}

func (h *Home) hostOrJoin(ctx context.Context) (*connection, error) {
	code, err := engine.CodeID(h.programs...)
	if err != nil {
		return nil, err
	}
	own := embedded.Info{Store: h.Store.URL(), Code: code}
	local, err := embedded.Connect(ctx, embedded.Config{
		Dir: h.serverDir(), SearchAttributes: engine.SearchAttributes(), Info: own,
		Notify: func(what string) { h.say("%s", what) },
	})
	if err != nil {
		return nil, err
	}
	c, err := h.dialLocal(ctx, local)
	if err != nil {
		return nil, err
	}
	c.workers, c.guestQueue = map[string]worker.Worker{}, c.queue+"-"+artifact.Sum([]byte(own.Code+own.Store)).Digest.Short()
	if host := local.Info(); !local.Host() {
		if host.Store == own.Store && host.Code == own.Code && h.options.Worker.Context == nil {
			return c, nil
		}
		c.queue = c.guestQueue
	}
	if err := c.work(); err != nil {
		defer c.close()
		return nil, blameHost(local, err)
	}
	return c, nil
}

// work sees to it that this process serves the connection's queue.
func (c *connection) work() error {
	if c.workers[c.queue] != nil {
		return nil
	}
	c.workers[c.queue] = engine.NewWorker(c.Client, c.queue, c.home.Store, c.home.options.Worker, c.home.programs...)
	return c.workers[c.queue].Start()
}

func (h *Home) dialLocal(ctx context.Context, local *embedded.Conn) (*connection, error) {
	c := &connection{home: h, queue: engine.TaskQueue, local: local}
	c.target = client.Options{HostPort: local.Info().Address, Namespace: embedded.Namespace, Logger: quiet}
	var err error
	if c.Client, err = client.DialContext(ctx, c.target); err != nil {
		return nil, errors.Join(blameHost(local, c.explain(ctx, err)), local.Close())
	}
	return c, nil
}

func (h *Home) dialCluster(ctx context.Context, target client.Options) (*connection, error) {
	defer h.sayIfSlow("waiting for Temporal at %s", target.HostPort)()
	call, cancel := context.WithTimeout(ctx, 15*time.Second)
	defer cancel()
	c, err := client.DialContext(call, target)
	if err != nil && ctx.Err() != nil {
		return nil, ctx.Err()
	} else if err != nil {
		return nil, fmt.Errorf("reach Temporal at %s: %w; check the address and the TEMPORAL_* settings, or choose the local server with --temporal local", target.HostPort, err)
	}
	return &connection{Client: c, home: h, target: target, queue: h.options.TaskQueue}, nil
}

// errOtherServer reports a run on a server that this Home cannot reach.
var errOtherServer = errors.New("it runs on another server")

// reach makes a new connection to the server of a run, and never starts one. It
// returns [embedded.ErrNotRunning] if that is a built-in server which is down.
func (h *Home) reach(ctx context.Context, run *artifact.Run) (*connection, error) {
	if !strings.HasPrefix(run.Server, localPrefix) {
		target, namedBy, err := h.options.cluster()
		if err != nil {
			return nil, err
		} else if namedBy == "" {
			return nil, fmt.Errorf("%w, %s; give its --temporal and --namespace", errOtherServer, run.Server)
		}
		return h.dialCluster(ctx, target)
	}
	dir, onThisMachine := strings.CutPrefix(run.Server, localName(""))
	if !onThisMachine {
		if h.options.Store != "" {
			return nil, fmt.Errorf("%w, %s; use that machine", errOtherServer, run.Server)
		}
		// The store is in this home, so the machine has only changed its name,
		// as a container does at each start.
		dir = h.serverDir()
	}
	local, err := embedded.Attach(ctx, dir)
	if err != nil {
		return nil, err
	}
	return h.dialLocal(ctx, local)
}

var errHostGone = errors.New("the local server has stopped")

// blameHost returns errHostGone in place of an error that the end of a guest's
// host explains. A guest may learn of that end a moment after the error.
func blameHost(local *embedded.Conn, err error) error {
	if err == nil || local == nil || local.Host() {
		return err
	}
	select {
	case <-local.Lost():
		return errHostGone
	case <-time.After(time.Second):
		return err
	}
}

// whileUp returns a context that also ends if the built-in server goes away under a guest.
func (c *connection) whileUp(parent context.Context) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancel(parent)
	if c.local != nil {
		go func() {
			select {
			case <-c.local.Lost():
				cancel()
			case <-ctx.Done():
			}
		}()
	}
	return ctx, cancel
}

// linger keeps a host's server up, after its own runs, for those of its guests.
func (c *connection) linger(ctx context.Context, own []string) {
	if c.local == nil {
		return
	}
	for idle, said := 0, false; ctx.Err() == nil && idle < 6; {
		wait, cancel := context.WithTimeout(ctx, 500*time.Millisecond)
		err := c.local.WaitForGuests(wait)
		cancel()
		if err == nil {
			return
		}
		// A guest with no run, such as `starter ui`, takes over the server.
		ids, _ := c.openWorkflows(ctx, "")
		ids = slices.DeleteFunc(ids, func(id string) bool { return strings.Contains(id, "/") || slices.Contains(own, id) })
		if len(ids) == 0 {
			idle++
			continue
		}
		if idle = 0; !said {
			c.home.say("keeping the local server up for run %s; Ctrl-C hands it over", ids[0])
			said = true
		}
	}
}

func (c *connection) close() {
	for _, w := range c.workers {
		w.Stop()
	}
	c.Close()
	if c.local != nil {
		if err := c.local.Close(); err != nil {
			c.home.warn("stop the local server: %v", err)
		}
	}
}
