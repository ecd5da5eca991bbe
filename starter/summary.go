package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/evidence/verdict"
	"github.com/topogrid/topogrid/pkg/factorial"
	"github.com/topogrid/topogrid/pkg/signal"
	"github.com/topogrid/topogrid/starter/internal/display"
	"github.com/topogrid/topogrid/starter/internal/findings"
)

// A summary is summary.json.
type summary struct {
	Run       string                              `json:"run"`
	Status    artifact.Status                     `json:"status"`
	Cause     string                              `json:"cause,omitempty"`
	Attempt   int                                 `json:"attempt"`
	Seconds   float64                             `json:"seconds,omitempty"`
	Synthetic bool                                `json:"synthetic"`
	Cells     activities.CellCounts               `json:"cells"`
	Steps     map[dag.Stage]activities.StepCounts `json:"steps"`
	Failures  []artifact.Failure                  `json:"failures"`

	Verdict     verdict.Code           `json:"verdict,omitempty"`
	Fingerprint factorial.Fingerprint  `json:"fingerprint"`
	Paper       factorial.Fingerprint  `json:"paper"`
	Evidence    *verdict.Evidence      `json:"evidence"`
	Sweep       *activities.SweepTable `json:"sweep,omitempty"`

	Warnings []string `json:"warnings"`
	Files    []string `json:"files,omitempty"`

	tables       *factorial.Tables
	profiles     []signal.Profile
	stepWarnings []string
	resume       string
}

func summarise(ctx context.Context, a activities.Archive) (*summary, error) {
	run := a.Run
	s := &summary{
		Run: run.ID, Status: run.Status, Cause: run.Cause, Attempt: run.Attempt, Synthetic: run.Synthetic,
		Cells: a.Cells(), Steps: a.Counts(), Failures: []artifact.Failure{}, Paper: factorial.Paper(),
		Warnings: append(append([]string{}, run.Warnings...), a.Warnings...), stepWarnings: a.Warnings, resume: display.Resume(run),
	}
	if run.Synthetic {
		s.Warnings = append(s.Warnings, "the data is synthetic")
	}
	if !run.Ended.IsZero() {
		s.Seconds = float64(run.Ended.Sub(run.Started).Milliseconds()) / 1000
	}
	for _, e := range a.Steps {
		if e.State == dag.Failed {
			s.Failures = append(s.Failures, artifact.Failure{Stage: string(e.Stage), Path: e.Path, Cause: e.Cause, Passing: e.Passing})
		}
	}
	found, err := a.Findings(ctx)
	if err == nil {
		s.tables, s.Fingerprint, s.Evidence = found.Tables, found.Tables.Fingerprint, found.Evidence.Brief()
		s.Verdict = s.Evidence.Verdict.Code
	} else if !errors.Is(err, activities.ErrNoStep) {
		return s, err
	}
	if s.profiles, err = a.Profiles(ctx); err != nil && !errors.Is(err, activities.ErrNoStep) {
		return s, err
	}
	sweep, err := a.Sweep(ctx)
	if err == nil {
		s.Sweep = &sweep
	} else if !errors.Is(err, activities.ErrNoStep) {
		return s, err
	}
	return s, nil
}

// failure returns the error with which a command ends if the run was not whole.
func (s *summary) failure() error {
	if s.Status == artifact.OK {
		return nil
	}
	var b strings.Builder
	fmt.Fprintf(&b, "%s of run %s failed:\n", plural(len(s.Failures), "step"), s.Run)
	if s.Cause != "" {
		fmt.Fprintf(&b, "  %s\n", s.Cause)
	}
	display.Failures(&b, s.Failures, 8)
	fmt.Fprintf(&b, "`starter status %s` shows the grid.\n%s", s.Run, s.advice())
	return errors.New(b.String())
}

// advice says how to finish a run. A step's own error would only come again from
// the stored inputs, so then the way on is a new run.
func (s *summary) advice() string {
	if slices.ContainsFunc(s.Failures, func(f artifact.Failure) bool { return !f.Passing }) {
		return "Mend the cause, and give the same `starter run` again: it takes the files as they then are, and all else stays cached."
	}
	return s.resume + " computes what is missing."
}

func (s *summary) headline() string {
	var total activities.StepCounts
	for _, c := range s.Steps {
		total.Computed, total.Cached = total.Computed+c.Computed, total.Cached+c.Cached
	}
	cells := fmt.Sprintf("%d of %d cells; ", s.Cells.OK, s.Cells.Total)
	if s.Cells.Total == 0 { // as with fits turned off
		cells = ""
	}
	status := "is " + string(s.Status)
	if s.Status == artifact.Failed {
		status = "failed"
	}
	text := fmt.Sprintf("Run %s %s: %s%s computed and %d cached", s.Run, status, cells, plural(total.Computed, "step"), total.Cached)
	if s.Seconds > 0 {
		text += fmt.Sprintf(", in %.1f s", s.Seconds)
	}
	if s.Synthetic {
		text += ".\nThe data is synthetic, so the figures say nothing of real markets"
	}
	return text + "."
}

// print ends with what a reader wants first: the verdict, and where the report is.
func (s *summary) print(w io.Writer, dir string, tables bool) error {
	var b strings.Builder
	fmt.Fprintf(&b, "%s\n\n", s.headline())
	writeCoverage(&b, s.profiles)
	if tables && s.tables != nil && s.Cells.OK > 0 {
		findings.Fingerprint(&b, s.tables.Fingerprint, s.Evidence)
		findings.Models(&b, s.tables)
		findings.Baselines(&b, s.Evidence.Baselines)
		findings.Checks(&b, s.Evidence.Verdict)
	}
	if s.Sweep != nil {
		findings.Sweep(&b, s.Sweep)
	}
	if s.Evidence != nil {
		findings.Verdict(&b, s.Evidence)
		b.WriteString("\n")
	}
	fmt.Fprintf(&b, "Results in %s\n", filepath.Clean(dir)+string(filepath.Separator))
	if slices.Contains(s.Files, reportFile) {
		fmt.Fprintf(&b, "Report: %s\n", filepath.Join(dir, reportFile))
	}
	_, err := io.WriteString(w, b.String())
	return err
}
