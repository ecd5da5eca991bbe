// Worker runs the steps of topogrid studies for a shared Temporal cluster.
// See docs/cluster.md, or run it with --help.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"syscall"

	"github.com/spf13/pflag"
	"go.temporal.io/sdk/contrib/envconfig"

	"github.com/topogrid/topogrid/activities"
)

const (
	exitFailed = 1
	exitUsage  = 2
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // A second signal cuts the drain short.
	os.Exit(run(ctx, os.Args[1:], envconfig.EnvLookupOS, os.Stdout, os.Stderr))
}

// run works until ctx ends, and returns the exit status.
func run(ctx context.Context, args []string, env envconfig.EnvLookup, stdout, stderr io.Writer) int {
	o, err := parseOptions(args, env, stdout)
	switch {
	case errors.Is(err, pflag.ErrHelp):
		return 0
	case err != nil:
		fmt.Fprintf(stderr, "worker: %v\nRun 'worker --help' for usage.\n", err)
		return exitUsage
	}
	code, err := activities.Study.Fingerprint()
	if err != nil {
		fmt.Fprintln(stderr, "worker:", err)
		return exitFailed
	}
	if o.version {
		fmt.Fprintf(stdout, "topogrid %s, code %s, %s %s/%s\n", version(), code, runtime.Version(), runtime.GOOS, runtime.GOARCH)
		return 0
	}

	log := slog.New(slog.NewTextHandler(stderr, nil))
	if o.logFormat == "json" {
		log = slog.New(slog.NewJSONHandler(stderr, nil))
	}
	if err := serve(ctx, o, code, log); err != nil && ctx.Err() == nil {
		log.Error("worker failed", "error", err)
		if errors.Is(err, errBadStore) {
			return exitUsage
		}
		return exitFailed
	}
	log.Info("worker stopped")
	return 0
}

func version() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}
