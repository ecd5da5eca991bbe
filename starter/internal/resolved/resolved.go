// Package resolved writes the study file that repeats a run. Comments at its
// head say what the run was made from, and a repeat is checked against them.
package resolved

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/study"
	"github.com/topogrid/topogrid/starter/internal/display"
)

const (
	title = "# Resolved by topogrid. `starter run study.yaml` repeats the run, and warns of what has changed.\n"
	// maxListed keeps the file within the size that a study file may have.
	maxListed = 3000
)

// Study returns the study of a run, with the paths that it had.
func Study(run *artifact.Run) (study.Study, error) {
	return study.Parse("the study of run "+run.ID, []byte(run.Study))
}

// YAML returns the file for a run of s. place gives each path as the file is to state it.
// plan is nil if it is lost.
func YAML(s study.Study, run *artifact.Run, plan *activities.Plan, place func(path string) string) []byte {
	text := []byte(title)
	if run.Version != "" {
		text = fmt.Appendf(text, "# program: %s\n", run.Version)
	}
	for _, f := range run.Files[:min(len(run.Files), maxListed)] {
		text = fmt.Appendf(text, "# sha256: %s %q\n", f.Digest, place(f.Path))
	}
	if plan != nil {
		text = fmt.Appendf(text, "# plan: %s\n", digest(plan))
		for _, note := range plan.Notes {
			text = fmt.Appendf(text, "# note: %q\n", note)
		}
	}
	return append(text, s.WithPaths(place).YAML()...)
}

// digest stands for the settings and all the input files of a plan.
func digest(plan *activities.Plan) artifact.Digest {
	points, _ := json.Marshal(plan.Points) // as when the plan is stored
	return artifact.Sum(points).Digest
}

// Absolute makes a path hold from any folder, as those of a run's study must.
func Absolute(path string) string {
	if abs, err := filepath.Abs(path); err == nil {
		return abs
	}
	return path
}

// From returns a function that states paths from dir, where they are on its volume.
func From(dir string) func(path string) string {
	dir = Absolute(dir)
	return func(path string) string {
		if relative, err := filepath.Rel(dir, path); err == nil {
			return filepath.ToSlash(relative)
		}
		return path
	}
}

// Repeat compares a new run with the one that the study file at path was
// resolved from, if it was, and returns what differs.
//
// A resolved study names its periods and assets, so it no longer shows what was
// left out. If nothing else differs, Repeat gives the plan the first run's notes,
// and returns those that it lacked.
func Repeat(path, version string, files []artifact.File, plan *activities.Plan) (warnings []string) {
	text, _ := os.ReadFile(path) // It has just been loaded, if there is one.
	dir := Absolute(filepath.Dir(path))
	now := map[string]artifact.Digest{}
	for _, f := range files {
		now[f.Path] = f.Digest
	}
	var notes, changed []string
	same := false
	for line := range strings.Lines(string(text)) {
		switch key, value, _ := strings.Cut(strings.TrimSpace(line), ": "); key {
		case "# program":
			if value != version {
				warnings = append(warnings, fmt.Sprintf("%s was resolved by %q, and this is %q; the results may differ", path, value, version))
			}
		case "# sha256":
			was, quoted, _ := strings.Cut(value, " ")
			name, _ := strconv.Unquote(quoted)
			if is, read := now[filepath.Join(dir, name)]; read && is != artifact.Digest(was) {
				changed = append(changed, name)
			}
		case "# plan":
			same = artifact.Digest(value) == digest(plan)
		case "# note":
			if note, err := strconv.Unquote(value); err == nil {
				notes = append(notes, note)
			}
		}
	}
	if same {
		warnings = append(warnings, slices.DeleteFunc(slices.Clone(notes), func(note string) bool { return slices.Contains(plan.Notes, note) })...)
		plan.Notes = slices.Concat(notes, slices.DeleteFunc(slices.Clone(plan.Notes), func(note string) bool { return slices.Contains(notes, note) }))
	}
	if len(changed) > 0 {
		warnings = append(warnings, fmt.Sprintf("changed since %s was resolved: %s", path, display.Some(changed, 5)))
	}
	return warnings
}
