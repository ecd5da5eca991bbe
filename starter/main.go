// Starter is topogrid's command line. It starts studies, follows and resumes
// them, and reads their results and lineage. With no settings it runs a
// Temporal server, a worker and a file store in its own process.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/topogrid/topogrid/starter/launch"
)

func main() {
	if os.Getenv("GOGC") == "" {
		paceCollections()
	}
	os.Exit(execute(interruptible(), newRootCommand()))
}

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "starter",
		Short: "Test whether a signal predicts returns: your own, or the scores of intraday topology",
		Example: `  starter run --demo
  starter run --data bars/ --signal mine=values.csv
  starter run --data bars/ --evidence
  starter lineage last 2025Q3/15m/II/NVDA`,
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	addGlobalFlags(root)
	addVersionFlag(root)
	root.SetFlagErrorFunc(hintAtFlag)
	addGroup(root, "Run a study:", newInitCommand(), newRunCommand(), newResumeCommand(), newCancelCommand(), newUICommand())
	addGroup(root, "Read its results:", newRunsCommand(), newStatusCommand(), newReportCommand(), newExportCommand(),
		newLineageCommand(), newDiffCommand(), newScoreCommand(), newBundleCommand(), newVerifyCommand())
	root.AddCommand(newCacheCommand(), newVersionCommand())
	addGroup(root, "Get and check data:", newDataCommand(), newFetchCommand(), newScreenCommand(), newSynthCommand())
	return root
}

func addGroup(root *cobra.Command, title string, commands ...*cobra.Command) {
	root.AddGroup(&cobra.Group{ID: title, Title: title})
	for _, c := range commands {
		c.GroupID = title
		root.AddCommand(c)
	}
}

// execute runs the command and returns the exit status: 0 done, 1 failed in
// whole or part, 2 wrong usage or bad input.
func execute(ctx context.Context, root *cobra.Command) int {
	started := false // Cobra's own errors all come before a command starts.
	markStart(root, &started)
	defer breakSilence(root)()
	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		return 0
	}
	if errors.Is(err, context.Canceled) && ctx.Err() != nil {
		err = errors.New("interrupted")
	}
	root.PrintErrln("starter:", err)
	if !started {
		root.PrintErrf("See '%s --help'.\n", cmd.CommandPath())
		return 2
	}
	if _, ok := errors.AsType[inputError](err); ok || errors.Is(err, launch.ErrBadInput) {
		return 2
	}
	return 1
}

func markStart(cmd *cobra.Command, started *bool) {
	if run := cmd.RunE; run != nil {
		cmd.RunE = func(cmd *cobra.Command, args []string) error {
			*started = true
			return run(cmd, args)
		}
	} else if cmd.HasParent() && cmd.HasSubCommands() {
		// Cobra would answer a misspelt subcommand with help and status 0.
		cmd.Args = hintAtCommand
		cmd.RunE = func(cmd *cobra.Command, _ []string) error { return cmd.Help() }
	}
	for _, sub := range cmd.Commands() {
		markStart(sub, started)
	}
}

// An inputError is the user's to mend, and gives exit status 2.
type inputError struct{ error }

func (e inputError) Unwrap() error { return e.error }

// badInput marks err, which may be nil, as wrong usage or bad input.
func badInput(err error) error {
	if err == nil {
		return nil
	}
	return inputError{err}
}

func badInputf(format string, args ...any) error {
	return inputError{fmt.Errorf(format, args...)}
}
