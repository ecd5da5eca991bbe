package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"regexp"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/starter/internal/display"
	"github.com/topogrid/topogrid/starter/internal/resolved"
	"github.com/topogrid/topogrid/starter/launch"
)

// A launcher holds the flags and the printing that run and resume share.
type launcher struct {
	cmd    *cobra.Command
	out    string
	detach bool
	ui     bool
	tables bool
	json   *bool
	ahead  func(context.Context, *dag.Session, *dag.Graph)
}

func addLaunchFlags(cmd *cobra.Command) *launcher {
	l := &launcher{cmd: cmd, json: addJSONFlag(cmd)}
	addAllowCommandsFlag(cmd)
	cmd.Flags().StringVar(&l.out, "out", "results", "`folder` for the results")
	cmd.Flags().BoolVar(&l.detach, "detach", false, "return once the run has started, and print its ID")
	cmd.Flags().BoolVar(&l.ui, "ui", false, "serve Temporal's web UI during the run")
	cmd.Flags().BoolVar(&l.tables, "tables", false, "print the paper's tables too, which the report has anyway")
	return l
}

func (l *launcher) options() launch.Options {
	o := homeOptions(l.cmd)
	o.UI, o.Ahead = l.ui, l.ahead
	return o
}

// check refuses what would otherwise go wrong only when the work is done.
func (l *launcher) check() error {
	if l.detach && l.ui {
		return badInputf("--ui lasts only as long as this command; with --detach, use `starter ui`")
	}
	return cmp.Or(l.options().Check(), badInput(checkResultsFolder(l.out)))
}

// withHome opens a home that draws progress on the terminal and explains its own waits.
func (l *launcher) withHome(existing bool, use func(*launch.Home) error) error {
	signal.Ignore(syscall.SIGPIPE) // A run outlives whoever reads its progress.
	o := l.options()
	stderr, release := ownSilence(l.cmd)
	defer release()
	o.Log, o.Existing = stderr, existing
	return withHome(l.cmd, o, use)
}

// modelNote matches a warning about one column of the paper's Tables 7 and 8.
var modelNote = regexp.MustCompile(`^models[^:]*: \S+ model: `)

func (l *launcher) launch(home *launch.Home, plan *dag.Plan, run *artifact.Run) error {
	run.Out, run.Version = resolved.Absolute(l.out), thisProgram()
	if l.detach {
		return l.inBackground(home, plan, run)
	}
	if _, err := home.Run(l.cmd.Context(), plan, run); err != nil && !errors.Is(err, launch.ErrStepsFailed) {
		return err
	}
	ctx := context.WithoutCancel(l.cmd.Context())
	var s *summary
	done := sayIfSlow(l.cmd, "copying the results from "+home.Store.URL())
	err := artifact.Retry(ctx, patience, func(err error) { l.cmd.PrintErrln("waiting:", err) }, func() error {
		a, err := activities.Inspect(ctx, home.Store, run)
		if err == nil {
			s, err = writeResults(ctx, a, l.out)
		}
		return err
	})
	done()
	if err != nil {
		return fmt.Errorf("write the results: %w; %s tries again, and takes another --out", err, display.Resume(run))
	}
	for _, w := range s.stepWarnings {
		if !modelNote.MatchString(w) { // The tables carry those, wherever they are shown.
			warn(l.cmd, w)
		}
	}
	if *l.json {
		err = printJSON(l.cmd.OutOrStdout(), s)
	} else {
		err = s.print(l.cmd.OutOrStdout(), l.out, l.tables)
	}
	return errors.Join(err, s.failure())
}

// inBackground leaves the run to a cluster, or to a `starter resume` that outlives this process.
func (l *launcher) inBackground(home *launch.Home, plan *dag.Plan, run *artifact.Run) error {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	host := exec.Command(self, "resume", run.ID, "--out", run.Out, "--home", inHome(l.cmd, ""), "--store", home.Store.URL(), "--temporal", launch.Local)
	if allowsCommands(l.cmd) {
		host.Args = append(host.Args, "--"+allowCommandsFlag)
	}
	log, err := home.Detach(l.cmd.Context(), plan, run, host)
	if err != nil {
		return err
	}
	l.cmd.PrintErrf("started; `starter status %s` shows it, and %s follows it and writes its results\n", run.ID, display.Resume(run))
	if *l.json {
		return printJSON(l.cmd.OutOrStdout(), runState{run.ID, artifact.Running, log})
	}
	_, err = fmt.Fprintln(l.cmd.OutOrStdout(), run.ID)
	return err
}

// A runState is the JSON of a command that only starts or stops a run.
type runState struct {
	Run    string          `json:"run"`
	Status artifact.Status `json:"status"`
	Log    string          `json:"log,omitempty"`
}
