package main

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/starter/internal/upkeep"
	"github.com/topogrid/topogrid/starter/launch"
)

func newCacheCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "cache",
		Short: "Measure, check and clean the store",
		Example: `  starter cache stats
  starter cache verify --repair
  starter cache gc --keep 5`,
	}
	cmd.AddCommand(newCacheStatsCommand(), newCacheVerifyCommand(), newCacheGCCommand())
	return cmd
}

// overStore makes a command that opens the store and prints what use returns,
// even if use also returns an error.
func overStore(cmd *cobra.Command, use func(*launch.Home) (worded, error)) *cobra.Command {
	asJSON := addJSONFlag(cmd)
	cmd.Args = takes(0, 0)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		return withHome(cmd, homeOptions(cmd), func(home *launch.Home) error {
			defer sayIfSlow(cmd, "going through "+home.Store.URL())()
			result, err := use(home)
			if result != nil {
				return errors.Join(printReport(cmd, result, *asJSON), err)
			}
			return err
		})
	}
	return cmd
}

func newCacheStatsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "stats",
		Short:   "Show the store's size, by stage",
		Example: `  starter cache stats --json`,
	}
	return overStore(cmd, func(home *launch.Home) (worded, error) {
		stats, err := upkeep.Measure(cmd.Context(), home.Store)
		if err != nil {
			return nil, err
		}
		return stats, nil
	})
}

func newCacheVerifyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "verify",
		Short: "Check every object against its checksum; exit 1 on damage",
		Long: `Read every object in the store, and follow every reference.

With --repair, what a run needs is restored from its spare, computed again or
copied again from the input files. Other damaged objects are removed, except a
run's record.`,
		Example: `  starter cache verify
  starter cache verify --repair`,
	}
	repair := cmd.Flags().Bool("repair", false, "rebuild or remove what is damaged or missing")
	addAllowCommandsFlag(cmd)
	return overStore(cmd, func(home *launch.Home) (worded, error) {
		audit, err := upkeep.Verify(cmd.Context(), home.Store)
		if err == nil && *repair && !audit.Whole() {
			audit, err = upkeep.Repair(cmd.Context(), home.Store, audit, func(id string) {
				run, err := home.Find(cmd.Context(), id)
				if err == nil {
					err = home.Rebuild(cmd.Context(), run)
				}
				if err != nil {
					warn(cmd, fmt.Sprintf("cannot rebuild run %s: %v", id, err))
				}
			})
		}
		switch {
		case err != nil:
			return nil, err
		case audit.Whole():
			return audit, nil
		case *repair:
			return audit, errors.New("some runs still lack objects; resume them, run their study again, or drop them with `starter cache gc --remove RUN`")
		default:
			return audit, errors.New("the store is damaged; no run will use what is, and `starter cache verify --repair` rebuilds it")
		}
	})
}

func newCacheGCCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "gc",
		Short: "Remove old runs, and whatever no other run needs",
		Long: `Remove the runs that the flags select, and then every object that no remaining
run needs. With no flags, all runs stay. A running run always stays, and while
there is one, so does every cached step. Nothing is removed unless the records
of all remaining runs can be read.

With both --keep and --older-than, a run stays if either protects it.`,
		Example: `  starter cache gc --keep 5 --dry-run
  starter cache gc --older-than 30d
  starter cache gc --remove 20261221-0930`,
	}
	var policy launch.Policy
	keep := cmd.Flags().Uint("keep", 0, "keep the newest `N` runs, and remove the others")
	olderThan := cmd.Flags().String("older-than", "", "remove the runs older than this `age`, such as 30d or 12h")
	remove := cmd.Flags().StringArray("remove", nil, "remove this `run` (repeatable)")
	cmd.Flags().BoolVar(&policy.DryRun, "dry-run", false, "say what would go, and remove nothing")
	return overStore(cmd, func(home *launch.Home) (worded, error) {
		if cmd.Flag("keep").Changed {
			policy.Keep = new(int(min(*keep, 1<<30)))
		}
		if cmd.Flag("older-than").Changed {
			age, err := parseAge(*olderThan)
			if err != nil || age < 0 {
				return nil, badInputf("--older-than %s: not an age; write it as 30d, 12h or 90m", *olderThan)
			}
			policy.Before = time.Now().Add(-age)
		}
		for _, name := range *remove {
			if _, err := home.Store.Run(cmd.Context(), name); errors.Is(err, artifact.ErrDamaged) {
				policy.Remove = append(policy.Remove, name)
				continue
			}
			run, err := home.Find(cmd.Context(), name)
			if err != nil {
				return nil, err
			}
			if run.Status == artifact.Running {
				return nil, badInputf("run %s is running; cancel it first", run.ID)
			}
			policy.Remove = append(policy.Remove, run.ID)
		}
		done, err := home.Collect(cmd.Context(), policy)
		if err != nil {
			return nil, err
		}
		return done, nil
	})
}

// parseAge adds days to the units of time.ParseDuration.
func parseAge(text string) (time.Duration, error) {
	if days, ok := strings.CutSuffix(text, "d"); ok {
		n, err := strconv.ParseUint(days, 10, 16)
		return time.Duration(n) * 24 * time.Hour, err
	}
	return time.ParseDuration(text)
}
