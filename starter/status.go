package main

import (
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/starter/internal/display"
	"github.com/topogrid/topogrid/starter/internal/findings"
)

type cellState struct {
	Cell  string    `json:"cell"`
	State dag.State `json:"state"`
	Cause string    `json:"cause,omitempty"`
}

func newStatusCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "status [RUN]",
		Short: "Show a run's stages and grid, with the cause of each failure",
		Example: `  starter status
  starter status 20261221-0930 --json`,
		Args: takes(0, 1),
	}
	asJSON := addJSONFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		return withRun(cmd, optionalArg(args, "last"), func(a activities.Archive) error {
			s, err := summarise(cmd.Context(), a)
			if artifact.Lost(err) {
				warn(cmd, err.Error())
			} else if err != nil {
				return err
			}
			if !*asJSON {
				return printStatus(cmd.OutOrStdout(), a, s)
			}
			var grid []cellState
			for _, e := range a.Steps {
				if e.IsCell() {
					grid = append(grid, cellState{e.Path, e.State, e.Cause})
				}
			}
			return printJSON(cmd.OutOrStdout(), struct {
				*summary
				Grid []cellState `json:"grid"`
			}{s, grid})
		})
	}
	return cmd
}

func printStatus(w io.Writer, a activities.Archive, s *summary) error {
	var b strings.Builder
	fmt.Fprintf(&b, "%s\n", s.headline())
	if s.Cause != "" {
		display.Paragraph(&b, "It stopped early: ", s.Cause)
	}
	b.WriteString("\n")
	for _, stage := range a.Stages() {
		fmt.Fprintf(&b, "%-9s %s\n", stage, display.Counts(dag.StepCounts(s.Steps[stage])))
	}
	b.WriteString("\n")
	findings.Grid(&b, a.Manifest)
	if len(s.Failures) > 0 {
		b.WriteString("\nFailures\n")
		display.Failures(&b, s.Failures, 0)
	}
	if s.Status != artifact.OK && s.Status != artifact.Running {
		fmt.Fprintf(&b, "\n%s\n", s.advice())
	}
	_, err := io.WriteString(w, b.String())
	return err
}
