package main

import (
	"bytes"
	"context"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/starter/internal/outdir"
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
		paths[i] = absolute(filepath.Join(dir, name))
	}
	return paths
}

// writeResults copies a run's results to dir.
func writeResults(ctx context.Context, a activities.Archive, dir string) (*summary, error) {
	s, files, err := resultFiles(ctx, a)
	if err != nil {
		return nil, err
	}
	return s, outdir.Write(dir, files)
}

// resultFiles returns a run's summary, and its result files by name.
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
	files[studyFile] = fmt.Appendf(nil, "# Resolved by topogrid. `starter run %s` repeats the run.\n%s", studyFile, a.Run.Study)
	return s, files, err
}
