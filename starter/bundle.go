package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/starter/internal/bundle"
	"github.com/topogrid/topogrid/starter/internal/display"
	"github.com/topogrid/topogrid/starter/internal/outdir"
	"github.com/topogrid/topogrid/starter/internal/resolved"
	"github.com/topogrid/topogrid/starter/launch"
)

func newBundleCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "bundle [RUN]",
		Short: "Pack a run into a zip file that others can verify",
		Long: `Write a run's resolved study, input files, signal code, results and the digest
of every step's outputs to one zip file. It takes them from the store, so it
does not matter if the originals have changed.`,
		Example: `  starter bundle --out study.zip
  starter bundle last~1 --no-data --out study.zip`,
		Args: takes(0, 1),
	}
	out := cmd.Flags().String("out", "study.zip", "zip `file` to write")
	noData := cmd.Flags().Bool("no-data", false, "leave out the bars, and keep only their digests")
	asJSON := addJSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if _, err := os.Lstat(*out); err == nil && !bundle.Is(*out) {
			return badInputf("--out %s is there already, and is no bundle; name another file", *out)
		}
		return withHome(cmd, homeOptions(cmd), func(home *launch.Home) error {
			run, err := home.Find(cmd.Context(), optionalArg(args, "last"))
			if err != nil {
				return err
			} else if len(run.Results) == 0 {
				return fmt.Errorf("run %s is %s and has no results yet; finish it with %s", run.ID, run.Status, display.Resume(run))
			}
			if err := writeFile(*out, func(w io.Writer) error { return pack(cmd, w, home, run, *noData) }); artifact.Lost(err) {
				return fmt.Errorf("%w; %s restores it", err, display.Command(run, "cache verify --repair"))
			} else if err != nil {
				return err
			}
			info, err := os.Stat(*out)
			if err != nil {
				return err
			}
			return printReport(cmd, bundled{run.ID, *out, info.Size(), *noData, run}, *asJSON)
		})
	}
	return cmd
}

func pack(cmd *cobra.Command, w io.Writer, home *launch.Home, run *artifact.Run, noData bool) error {
	defer sayIfSlow(cmd, "copying the run from "+home.Store.URL())()
	a, err := home.Inspect(cmd.Context(), run)
	if err != nil {
		return err
	}
	_, results, err := resultFiles(cmd.Context(), activities.ArchiveOf(a))
	if err != nil {
		return err
	}
	return bundle.Write(cmd.Context(), w, a, results, noData)
}

type bundled struct {
	Run    string `json:"run"`
	Path   string `json:"path"`
	Bytes  int64  `json:"bytes"`
	NoData bool   `json:"no_data"`

	record *artifact.Run
}

func (r bundled) Write(b *strings.Builder) {
	check := "verify " + filepath.Base(r.Path)
	if r.NoData {
		check += " --data BARS"
	}
	fmt.Fprintf(b, "Run %s is in %s (%s). %s checks it.\n", r.Run, r.Path, display.Bytes(r.Bytes), display.Command(r.record, check))
}

func newVerifyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "verify BUNDLE",
		Short: "Compute a bundled run again, and compare each table",
		Long: `Compute the study of a bundle from nothing, in a temporary home, and say of each
table whether it is identical, equal within the tolerance, or different. The
first step that differs is named, and so is a changed bar. BUNDLE is the zip
file, or a folder to which it was unzipped.

The exit status is 1 if a table is different or the bundle was altered.`,
		Example: `  starter verify study.zip
  starter verify study.zip --data bars/ --out again/`,
		Args: takes(1, 1),
	}
	data := cmd.Flags().StringArray("data", nil, "`path` of your own copy of the bars, in place of the bundle's (repeatable)")
	addAllowCommandsFlag(cmd)
	tolerance := cmd.Flags().Float64("tolerance", 1e-6, "largest relative difference between numbers that count as equal")
	out := cmd.Flags().String("out", "", "`folder` in which to keep the new results")
	asJSON := addJSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if !(*tolerance >= 0 && *tolerance < 1) {
			return badInputf("--tolerance is %g, but must be at least 0 and below 1, such as 1e-6", *tolerance)
		} else if *out != "" {
			if err := checkResultsFolder(*out); err != nil {
				return badInput(err)
			}
		}
		dir, err := os.MkdirTemp("", "topogrid-verify-")
		if err != nil {
			return err
		}
		defer os.RemoveAll(dir)
		b, err := bundle.Unpack(args[0], filepath.Join(resolved.Absolute(dir), "bundle"), *data)
		if err != nil {
			return badInput(err)
		}
		return recompute(cmd, b, filepath.Join(dir, "home"), func(a dag.Archive) error {
			_, results, err := resultFiles(cmd.Context(), activities.ArchiveOf(a))
			if err == nil && *out != "" {
				err = outdir.Write(*out, results)
			}
			if err != nil {
				return err
			}
			v, err := b.Compare(cmd.Context(), a, results, *tolerance)
			if err != nil {
				return err
			}
			if err := printReport(cmd, v, *asJSON); err != nil || v.Outcome != bundle.Different {
				return err
			}
			return fmt.Errorf("%s is not verified", args[0])
		})
	}
	return cmd
}

// recompute runs a bundle's study in an empty home, whatever the flags and the
// environment name, and hands use the run.
func recompute(cmd *cobra.Command, b *bundle.Bundle, dir string, use func(dag.Archive) error) error {
	s, err := b.Study()
	if err != nil {
		return badInput(err)
	}
	found, err := surveyStudy(cmd, s, dir)
	if err != nil {
		return err
	}
	found.Close() // Its worker reads the files afresh.
	if commands := found.Plan.Commands(); len(commands) > 0 && !allowsCommands(cmd) {
		return badInputf("the bundle runs commands, which can do all that you can:\n  %s\nunzip it to read their code, and give --allow-commands if you trust them", strings.Join(commands, "\n  "))
	}
	for _, w := range repeatOf(b.StudyFile(), found) {
		warn(cmd, strings.ReplaceAll(w, b.StudyFile(), "the bundle's study")) // Its folder is a temporary one.
	}
	plan, err := activities.Study.Plan(*found.Plan)
	if err != nil {
		return badInput(err)
	}
	stderr, release := ownSilence(cmd)
	defer release()
	o := homeOptions(cmd)
	o.Dir, o.Store, o.Existing, o.Temporal, o.Namespace, o.Log = dir, "", false, launch.Local, "", stderr
	cmd.PrintErrf("computing %s\n", describeGrid(found.Study, found.Plan.Synthetic))
	return withHome(cmd, o, func(home *launch.Home) error {
		a, err := home.Run(cmd.Context(), plan, found.Record())
		if cmd.Context().Err() != nil {
			return cmd.Context().Err()
		} else if err != nil && !errors.Is(err, launch.ErrStepsFailed) {
			return err
		}
		return use(a)
	})
}
