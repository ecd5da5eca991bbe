package main

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/market/barfile"
	"github.com/topogrid/topogrid/starter/internal/resolved"
	"github.com/topogrid/topogrid/starter/launch"
	"github.com/topogrid/topogrid/workflows/engine"
)

// globalFlags say where topogrid keeps its state. Each has a variable too.
var globalFlags = []struct{ name, variable, fallback, usage string }{
	{"home", "TOPOGRID_HOME", ".topogrid", "`folder` of the local server and store"},
	{"store", "TOPOGRID_STORE", "", "`URL` of the store: file://, s3:// or gs://"},
	{"temporal", "TEMPORAL_ADDRESS", "", "`host:port` of a Temporal cluster, or \"local\" for the built-in server"},
	{"namespace", "TEMPORAL_NAMESPACE", "", "`name` of the cluster's namespace"},
	{"task-queue", "TEMPORAL_TASK_QUEUE", engine.TaskQueue, "`name` of the cluster's task queue"},
}

func addGlobalFlags(root *cobra.Command) {
	for _, f := range globalFlags {
		root.PersistentFlags().String(f.name, f.fallback, fmt.Sprintf("%s [$%s]", f.usage, f.variable))
	}
}

// global returns a global flag's value: as given, else its variable's, else its default.
func global(cmd *cobra.Command, name string) string {
	for _, f := range globalFlags {
		if f.name != name {
			continue
		}
		if flag := cmd.Flag(name); flag.Changed {
			return cmp.Or(flag.Value.String(), f.fallback)
		}
		return cmp.Or(os.Getenv(f.variable), f.fallback)
	}
	return ""
}

// inHome returns the absolute path of something in the home folder.
func inHome(cmd *cobra.Command, name string) string {
	return resolved.Absolute(filepath.Join(global(cmd, "home"), name))
}

// patience is how long a command waits for a worker, a server or a store that is absent.
var patience = time.Minute

// homeOptions turns the global flags into those of a home that exists.
func homeOptions(cmd *cobra.Command) launch.Options {
	o := launch.Options{
		Dir: global(cmd, "home"), Store: global(cmd, "store"), Existing: true,
		Namespace: global(cmd, "namespace"), TaskQueue: global(cmd, "task-queue"),
		OpenFile: barfile.Open, Log: cmd.ErrOrStderr(), Patience: patience,
	}
	if allowsCommands(cmd) {
		o.Worker.Context = activities.AllowCommands
	}
	// The library reads the variable itself, to say what named a cluster.
	if address := global(cmd, "temporal"); cmd.Flag("temporal").Changed || address == launch.Local {
		o.Temporal = cmp.Or(address, launch.Local)
	}
	return o
}

// withHome opens a home for the study, and closes it after use.
func withHome(cmd *cobra.Command, o launch.Options, use func(*launch.Home) error) error {
	home, err := launch.Open(cmd.Context(), o, activities.Study)
	if err != nil {
		return err
	}
	defer home.Close(cmd.Context())
	return use(home)
}

// withRun opens the store, and hands use the named run.
func withRun(cmd *cobra.Command, name string, use func(activities.Archive) error) error {
	return withHome(cmd, homeOptions(cmd), func(home *launch.Home) error {
		a, err := openRun(cmd, home, name)
		if err != nil {
			return err
		}
		return use(a)
	})
}

func openRun(cmd *cobra.Command, home *launch.Home, name string) (activities.Archive, error) {
	run, err := home.Find(cmd.Context(), name)
	if err != nil {
		return activities.Archive{}, err
	}
	defer sayIfSlow(cmd, "reading the run from "+home.Store.URL())()
	return activities.Inspect(cmd.Context(), home.Store, run)
}
