package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/workflows"
)

// globalFlags say where topogrid keeps its state. Each has a variable too.
var globalFlags = []struct{ name, variable, fallback, usage string }{
	{"home", "TOPOGRID_HOME", ".topogrid", "`folder` of the local server and store"},
	{"store", "TOPOGRID_STORE", "", "`URL` of the store: file://, s3:// or gs://"},
	{"temporal", "TEMPORAL_ADDRESS", "", "`host:port` of a Temporal cluster, in place of the local server"},
	{"namespace", "TEMPORAL_NAMESPACE", "", "`name` of the cluster's namespace"},
	{"task-queue", "TEMPORAL_TASK_QUEUE", workflows.TaskQueue, "`name` of the cluster's task queue"},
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
	return absolute(filepath.Join(global(cmd, "home"), name))
}

func absolute(path string) string {
	if abs, err := filepath.Abs(path); err == nil {
		return abs
	}
	return path
}

func storeLocation(cmd *cobra.Command) string {
	return cmp.Or(global(cmd, "store"), inHome(cmd, "store"))
}

// createStore opens the store, and makes it if there is none.
func createStore(cmd *cobra.Command) (*artifact.Store, error) {
	defer sayIfSlow(cmd, "waiting for the store at "+storeLocation(cmd))()
	store, err := artifact.Open(cmd.Context(), storeLocation(cmd))
	if errors.Is(err, artifact.ErrUnavailable) {
		return nil, fmt.Errorf("%w; check the address, the credentials and the network", err)
	}
	return store, badInput(err)
}

// openStore opens a store that some run has made.
func openStore(cmd *cobra.Command) (*artifact.Store, error) {
	if dir, local := artifact.Folder(storeLocation(cmd)); local {
		if _, err := os.Stat(dir); err != nil {
			return nil, badInput(fmt.Errorf("%w at %s; start with `starter run`, or give --home or --store", errNoStore, dir))
		}
	}
	return createStore(cmd)
}

var errNoStore = errors.New("there is no store")

// findRun takes an ID, a unique prefix of one, or "last".
func findRun(ctx context.Context, store *artifact.Store, name string) (*artifact.Run, error) {
	ids, err := store.RunIDs(ctx)
	if err != nil {
		return nil, err
	}
	if len(ids) == 0 {
		return nil, badInputf("%s holds no runs; start one with `starter run`", store.URL())
	}
	if name == "last" {
		// An ID gives only the second in which its run began.
		latest := ids[len(ids)-1]
		second := latest[:strings.LastIndex(latest, "-")+1]
		return newestRun(ctx, store, slices.DeleteFunc(ids, func(id string) bool { return !strings.HasPrefix(id, second) }))
	}
	switch ids = slices.DeleteFunc(ids, func(id string) bool { return !strings.HasPrefix(id, name) }); len(ids) {
	case 0:
		return nil, badInputf("no run's ID starts with %q; `starter runs` lists them", name)
	case 1:
		return newestRun(ctx, store, ids)
	default:
		return nil, badInputf("%d runs start with %q, among them %s and %s; give more of the ID", len(ids), name, ids[0], ids[1])
	}
}

func newestRun(ctx context.Context, store *artifact.Store, ids []string) (newest *artifact.Run, err error) {
	for _, id := range ids {
		run, err := store.Run(ctx, id)
		if artifact.Lost(err) {
			return nil, fmt.Errorf("%w; run the study again, which reuses all that is whole", err)
		} else if err != nil {
			return nil, err
		}
		if newest == nil || run.Created.After(newest.Created) {
			newest = run
		}
	}
	return newest, nil
}

// withRun opens the store, and hands use the named run.
func withRun(cmd *cobra.Command, name string, use func(activities.Archive) error) error {
	store, err := openStore(cmd)
	if err != nil {
		return err
	}
	defer store.Close()
	a, err := openRun(cmd, store, name)
	if err != nil {
		return err
	}
	return use(a)
}

func openRun(cmd *cobra.Command, store *artifact.Store, name string) (activities.Archive, error) {
	run, err := findRun(cmd.Context(), store, name)
	if err != nil {
		return activities.Archive{}, err
	}
	if err := markInterrupted(cmd, store, run); err != nil {
		return activities.Archive{}, err
	}
	return activities.Inspect(cmd.Context(), store, run)
}
