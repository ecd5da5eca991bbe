package display

import (
	"regexp"

	"github.com/topogrid/topogrid/pkg/artifact"
)

// A resolved study file gives each signal and step one line, with its command first.
var commandEntry = regexp.MustCompile(`(?m)^  \S+: \{command: \[`)

// Command returns, in backquotes, a command line that computes a run's steps. It
// adds the flag that the line would be refused without.
func Command(run *artifact.Run, line string) string {
	if commandEntry.MatchString(run.Study) {
		line += " --allow-commands"
	}
	return "`starter " + line + "`"
}

// Resume returns the [Command] that goes on with a run.
func Resume(run *artifact.Run) string { return Command(run, "resume "+run.ID) }
