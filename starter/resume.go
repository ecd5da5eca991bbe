package main

import (
	"github.com/spf13/cobra"

	"github.com/topogrid/topogrid/starter/launch"
)

func newResumeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "resume [RUN]",
		Short: "Finish a run that failed, was cancelled or was killed",
		Long: `Compute what a run still lacks, from the inputs that it stored, and write its
results. If the run is under way, follow it; Ctrl-C then leaves it running. RUN
is an ID or a prefix of one, a name, "last" (the default), or "last~1".

The results go where the run last put them, unless --out says otherwise.`,
		Example: `  starter resume
  starter resume 20261221-0930 --out results/again`,
		Args: takes(0, 1),
	}
	l := addLaunchFlags(cmd)
	cmd.Flag("out").DefValue = ""
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		return l.withHome(true, func(home *launch.Home) error {
			run, err := home.Find(cmd.Context(), optionalArg(args, "last"))
			if err != nil {
				return err
			}
			if !cmd.Flag("out").Changed {
				l.out = resultsFolderOf(run)
			}
			if err := l.check(); err != nil {
				return err
			}
			plan, err := home.Plan(cmd.Context(), run)
			if err != nil {
				return err
			}
			if err := checkCommands(cmd, plan); err != nil {
				return err
			}
			cmd.PrintErrln("resuming run", run.ID)
			return l.launch(home, plan, run)
		})
	}
	return cmd
}
