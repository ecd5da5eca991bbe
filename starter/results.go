package main

import (
	"bytes"
	"context"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/starter/internal/outdir"
	"github.com/topogrid/topogrid/starter/internal/resolved"
	"github.com/topogrid/topogrid/starter/internal/survey"
)

const (
	summaryFile = "summary.json"
	studyFile   = "study.yaml"
)

// checkResultsFolder looks for files in the way of those that every study writes.
func checkResultsFolder(dir string) error {
	return outdir.Check(dir, summaryFile, studyFile, reportFile, "cells.csv", "cells.parquet", "models.csv", "diagnostics.csv")
}

// resultsFolderOf returns the folder that a run last wrote to, if this machine has its parent.
func resultsFolderOf(run *artifact.Run) string {
	if _, err := os.Stat(filepath.Dir(run.Out)); err != nil || run.Out == "" {
		return "results"
	}
	return run.Out
}

// earlierResults returns the absolute paths of the files that a run wrote to dir.
func earlierResults(dir string) []string {
	paths := outdir.Written(dir)
	for i, name := range paths {
		paths[i] = resolved.Absolute(filepath.Join(dir, name))
	}
	return paths
}

// writeResults copies a run's results to dir.
func writeResults(ctx context.Context, a activities.Archive, dir string) (*summary, error) {
	s, files, err := resultFiles(ctx, a)
	if err != nil {
		return nil, err
	}
	settings, err := resolved.Study(a.Run)
	if err != nil {
		return nil, err
	}
	plan, err := activities.LoadPlan(ctx, a.Store, a.Run.Plan)
	if err != nil && !artifact.Lost(err) {
		return nil, err
	}
	files[studyFile] = resolved.YAML(settings, a.Run, plan, resolved.From(dir))
	return s, outdir.Write(dir, files)
}

// repeatOf returns warnings about a study file that an earlier run wrote, if path is one.
func repeatOf(path string, found *survey.Result) []string {
	return resolved.Repeat(path, thisProgram(), found.Files, found.Plan)
}

// thisProgram says all about this binary that can change a result.
func thisProgram() string {
	code, _ := codeID() // Planning a run reports that error.
	return strings.TrimSpace(versionLine(code))
}

// resultFiles returns a run's summary, and its result files by name, but for the study file.
func resultFiles(ctx context.Context, a activities.Archive) (*summary, map[string][]byte, error) {
	s, err := summarise(ctx, a)
	if err != nil {
		return nil, nil, err
	}
	files := map[string][]byte{}
	for name, ref := range a.Run.Results {
		if files[name], err = a.Store.Get(ctx, ref); err != nil {
			return nil, nil, err
		}
	}
	s.Files = append(slices.Sorted(maps.Keys(files)), studyFile, summaryFile)
	var text bytes.Buffer
	err = printJSON(&text, s)
	files[summaryFile] = text.Bytes()
	return s, files, err
}
