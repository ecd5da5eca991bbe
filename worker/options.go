package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net"
	"runtime"
	"strconv"
	"time"

	"github.com/spf13/pflag"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/contrib/envconfig"

	"github.com/topogrid/topogrid/pkg/spell"
	"github.com/topogrid/topogrid/workflows/cluster"
	"github.com/topogrid/topogrid/workflows/engine"
)

const usage = `Run the steps of topogrid studies for a shared Temporal cluster.

Start any number of workers, on any machines, from the same release as the
starter. They share nothing but the cluster and the store.

Usage:
  worker [flags]

Example:
  worker --temporal temporal.internal:7233 --store 's3://studies?region=eu-west-1'

Flags:
%s
TLS and API keys come from Temporal's standard settings: TEMPORAL_API_KEY,
TEMPORAL_TLS, TEMPORAL_TLS_CLIENT_CERT_PATH, TEMPORAL_TLS_CLIENT_KEY_PATH,
TEMPORAL_TLS_SERVER_CA_CERT_PATH, TEMPORAL_TLS_SERVER_NAME, TEMPORAL_PROFILE.
`

// options are the worker's settings. A flag overrides the environment.
type options struct {
	temporal  client.Options
	taskQueue string
	store     string
	slots     int
	listen    string
	drain     time.Duration
	logFormat string
	commands  bool
	version   bool
}

// parseOptions reads and checks the settings. Asked for help, it writes that
// to stdout and returns pflag.ErrHelp.
func parseOptions(args []string, env envconfig.EnvLookup, stdout io.Writer) (options, error) {
	var (
		o                  options
		address, namespace string
	)
	flags := pflag.NewFlagSet("worker", pflag.ContinueOnError)
	flags.SortFlags = false
	flags.SetOutput(io.Discard)
	flags.Usage = func() { fmt.Fprintf(stdout, usage, flags.FlagUsagesWrapped(100)) }
	flags.StringVar(&address, "temporal", "", "the cluster's `host:port` (TEMPORAL_ADDRESS; default "+client.DefaultHostPort+")")
	flags.StringVar(&namespace, "namespace", "", "the namespace's `name` (TEMPORAL_NAMESPACE; default "+strconv.Quote(client.DefaultNamespace)+")")
	flags.StringVar(&o.taskQueue, "task-queue", "", "the `name` of the queue to serve (TEMPORAL_TASK_QUEUE; default "+engine.TaskQueue+")")
	flags.StringVar(&o.store, "store", "", "the store's file://, s3:// or gs:// `URL` (TOPOGRID_STORE; required)")
	flags.IntVar(&o.slots, "slots", runtime.GOMAXPROCS(0), "how many steps run at once")
	flags.StringVar(&o.listen, "listen", "127.0.0.1:0", "the `host:port` of /healthz, /readyz and /metrics; port 0 picks a free one")
	flags.DurationVar(&o.drain, "drain", 25*time.Second, "how long running steps may take to finish after SIGTERM or Ctrl-C")
	flags.BoolVar(&o.commands, "allow-commands", false, "run the commands that studies name; whoever can write to the store can then run anything here")
	flags.StringVar(&o.logFormat, "log-format", "text", "the log's `format`: text or json")
	flags.BoolVar(&o.version, "version", false, "print the version and the fingerprint of the code, which must match the starter's")
	err := flags.Parse(args)
	if unknown, ok := errors.AsType[*pflag.NotExistError](err); ok {
		var names []string
		flags.VisitAll(func(f *pflag.Flag) { names = append(names, "--"+f.Name) })
		return o, fmt.Errorf("%w%s", err, spell.Hint(cmp.Or(unknown.GetSpecifiedShortnames(), unknown.GetSpecifiedName()), names))
	} else if err != nil || o.version {
		return o, err
	}
	if flags.NArg() > 0 {
		return o, fmt.Errorf("unexpected argument %q: a worker takes only flags, and `starter run` starts a study", flags.Arg(0))
	}

	if o.temporal, _, err = cluster.Choose(address, namespace, env); err != nil {
		return o, err
	}
	getenv := func(key string) string { v, _ := env.LookupEnv(key); return v }
	o.taskQueue = cmp.Or(o.taskQueue, getenv("TEMPORAL_TASK_QUEUE"), engine.TaskQueue)
	o.store = cmp.Or(o.store, getenv("TOPOGRID_STORE"))
	return o, o.validate()
}

func (o options) validate() error {
	switch {
	case o.store == "":
		return errors.New("no store is set; give --store or TOPOGRID_STORE the URL that the starter uses")
	case !isHostPort(o.temporal.HostPort):
		return fmt.Errorf("--temporal is %q, but must be host:port, such as temporal.internal:7233", o.temporal.HostPort)
	case !isHostPort(o.listen):
		return fmt.Errorf("--listen is %q, but must be host:port, such as 127.0.0.1:9090", o.listen)
	case o.slots < 1:
		return fmt.Errorf("--slots is %d, but must be at least 1", o.slots)
	case o.drain < 0:
		return fmt.Errorf("--drain is %v, but cannot be negative", o.drain)
	case o.logFormat != "text" && o.logFormat != "json":
		return fmt.Errorf("--log-format is %q, but must be text or json", o.logFormat)
	}
	return nil
}

func isHostPort(address string) bool {
	_, port, err := net.SplitHostPort(address)
	if err == nil {
		_, err = strconv.ParseUint(port, 10, 16)
	}
	return err == nil
}
