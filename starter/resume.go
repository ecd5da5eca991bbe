package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/artifact"
)

func newResumeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "resume [RUN]",
		Short: "Finish a run that failed, was cancelled or was killed",
		Long: `Compute what a run still lacks, from the inputs that it stored, and write its
results. If the run is under way, follow it; Ctrl-C then leaves it running. RUN
is an ID, a unique prefix of one, or "last", the default.

The results go where the run last put them, unless --out says otherwise.`,
		Example: `  starter resume
  starter resume 20261221-0930 --out results/again`,
		Args: cobra.MaximumNArgs(1),
	}
	l := addLaunchFlags(cmd)
	cmd.Flag("out").DefValue = ""
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		store, err := openStore(cmd)
		if err != nil {
			return err
		}
		defer store.Close()
		var run *artifact.Run
		var plan *activities.Plan
		done := sayIfSlow(cmd, "reading the run from "+store.URL())
		err = retry(cmd, func() (err error) {
			if run, err = findRun(cmd.Context(), store, optionalArg(args, "last")); err != nil {
				return err
			}
			plan, err = activities.LoadPlan(cmd.Context(), store, run.Plan)
			return err
		})
		if done(); artifact.Lost(err) && run != nil {
			return fmt.Errorf("%w; run the study again, which reuses all that is whole", err)
		} else if err != nil {
			return err
		}
		if !cmd.Flag("out").Changed {
			l.out = resultsFolderOf(run)
		}
		if err := errors.Join(l.check(), markInterrupted(cmd, store, run)); err != nil {
			return err
		}
		if run.Status == artifact.Running && run.Server != serverName(cmd) {
			warn(cmd, fmt.Sprintf("run %s may still be under way on %s; if so, cancel it there", run.ID, run.Server))
		}
		warn(cmd, changedFiles(run)...)
		cmd.PrintErrf("resuming run %s: %s\n", run.ID, describeGrid(plan.Points[0].Study, run.Synthetic))
		return l.launch(store, run, plan)
	}
	return cmd
}

// changedFiles names the input files that are no longer as the run found them.
func changedFiles(run *artifact.Run) (warnings []string) {
	var gone []string
	for _, f := range run.Files {
		if ref, err := hashFile(f.Path); err != nil {
			gone = append(gone, f.Path)
		} else if ref != f.Ref {
			warnings = append(warnings, f.Path+" has changed since the run began; the run keeps to its stored copy, and `starter run` takes the new one")
		}
	}
	if len(gone) > 0 {
		warnings = append(warnings, fmt.Sprintf("%s cannot be read now, such as %s; the run keeps to its stored copies", plural(len(gone), "input file"), gone[0]))
	}
	return warnings
}

// adoptCode moves a plan to this program's code. Its keys change with it, so no
// result of the old code passes for one of the new.
func adoptCode(cmd *cobra.Command, plan *activities.Plan) error {
	changes, err := plan.CodeChanges()
	if err != nil || len(changes) == 0 {
		return err
	}
	warn(cmd, fmt.Sprintf("since the last attempt, %s; the steps that use it run again", strings.Join(changes, ", ")))
	plan.Code, err = activities.Code()
	return err
}
