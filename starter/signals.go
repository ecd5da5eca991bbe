package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/signal"
	"github.com/topogrid/topogrid/pkg/study"
)

// addSignalFiles gives s the signals of --signal NAME=FILE.
func addSignalFiles(s *study.Study, given []string) error {
	for _, text := range given {
		name, file, _ := strings.Cut(text, "=")
		if file == "" || strings.Contains(name, ".") {
			return badInputf("--signal %s: write a name and a file, as in --signal mine=values.csv", text)
		} else if _, taken := s.Signals[name]; taken {
			return badInputf("--signal %s: the study has a signal %s already; choose another name, or change it with --set signals.%[2]s.file=FILE", text, name)
		}
		if err := s.Set("--signal "+text, "signals."+name, "{file: "+strconv.Quote(file)+"}"); err != nil {
			return badInput(err)
		}
	}
	return nil
}

const allowCommandsFlag = "allow-commands"

// addAllowCommandsFlag gives cmd the flag without which no command of a study runs.
// It has no variable, so that it is never on unseen.
func addAllowCommandsFlag(cmd *cobra.Command) {
	cmd.Flags().Bool(allowCommandsFlag, false, "run the commands that the study's signals and steps name, with your account's rights")
}

func allowsCommands(cmd *cobra.Command) bool {
	allowed, _ := cmd.Flags().GetBool(allowCommandsFlag) // A command without the flag allows none.
	return allowed
}

// checkCommands returns an error that shows a plan's commands, unless they are allowed.
func checkCommands(cmd *cobra.Command, plan *dag.Plan) error {
	if allowsCommands(cmd) || plan.Program != activities.Study.Name() { // The home refuses another program's plan.
		return nil
	}
	var settings activities.Plan
	if err := json.Unmarshal(plan.Settings, &settings); err != nil {
		return err
	}
	if commands := settings.Commands(); len(commands) > 0 {
		return badInputf("the study runs %s with your account's rights:\n  %s\nIf you trust that code, add --%s.",
			plural(len(commands), "command"), strings.Join(commands, "\n  "), allowCommandsFlag)
	}
	return nil
}

// writeCoverage says, for each of the user's signals, how many bars have a
// value, and what is known of look-ahead.
func writeCoverage(b *strings.Builder, profiles []signal.Profile) {
	var bars, valued int
	var warning string
	for i, p := range profiles {
		bars, valued, warning = bars+p.Bars, valued+p.Valued, cmp.Or(warning, p.Warning)
		if i+1 < len(profiles) && profiles[i+1].Signal == p.Signal {
			continue
		}
		if bars > 0 {
			fmt.Fprintf(b, "%s has a value at %d of %d bars; %s.\n", p.Signal, valued, bars, p.Audit)
		}
		if warning != "" {
			fmt.Fprintf(b, "  It seems to look ahead: %s.\n", warning)
		}
		bars, valued, warning = 0, 0, ""
	}
	if !strings.HasSuffix(b.String(), "\n\n") {
		b.WriteString("\n")
	}
}
