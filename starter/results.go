package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/artifact"
)

const (
	summaryFile = "summary.json"
	studyFile   = "study.yaml"
	// studyMark tells a resolved study, which may be replaced, from the user's own.
	studyMark = "# Resolved by topogrid."
)

func checkResultsFolder(dir string) error {
	if dir == "" {
		return errors.New("--out is empty; name a folder")
	}
	for at := absolute(dir); ; at = filepath.Dir(at) {
		if info, err := os.Stat(at); err == nil && !info.IsDir() {
			return fmt.Errorf("--out %s: %s is a file; name a folder", dir, at)
		} else if err == nil || at == filepath.Dir(at) {
			probe, err := os.CreateTemp(at, ".topogrid-*")
			if err != nil {
				return fmt.Errorf("--out %s: cannot write in %s (%w); name another folder", dir, at, errors.Unwrap(err))
			}
			probe.Close()
			os.Remove(probe.Name())
			break
		}
	}
	path := filepath.Join(dir, studyFile)
	if text, err := os.ReadFile(path); err == nil && !bytes.HasPrefix(text, []byte(studyMark)) {
		return fmt.Errorf("--out %s: the results would replace your own %s; choose another folder", dir, path)
	}
	return nil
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
	var earlier struct{ Files []string }
	if text, err := os.ReadFile(filepath.Join(dir, summaryFile)); err != nil || json.Unmarshal(text, &earlier) != nil {
		return nil
	}
	var paths []string
	for _, name := range earlier.Files {
		if filepath.IsLocal(name) {
			paths = append(paths, absolute(filepath.Join(dir, name)))
		}
	}
	return paths
}

// writeResults copies a run's results to dir. It removes what an earlier run
// wrote there and this one did not, which would pass for this run's.
func writeResults(ctx context.Context, a activities.Archive, dir string) (*summary, error) {
	s, err := summarise(ctx, a)
	if err != nil {
		return nil, err
	}
	s.Files = append(slices.Sorted(maps.Keys(a.Run.Results)), studyFile, summaryFile)
	stale := earlierResults(dir)
	for _, name := range s.Files {
		if !filepath.IsLocal(name) {
			return nil, fmt.Errorf("the run's record names a result %q outside the results folder; run the study again", name)
		}
		path := absolute(filepath.Join(dir, name))
		stale = slices.DeleteFunc(stale, func(p string) bool { return p == path })
		err := writeFile(path, func(w io.Writer) error {
			switch name {
			case summaryFile:
				return printJSON(w, s)
			case studyFile:
				_, err := fmt.Fprintf(w, "%s `starter run %s` repeats the run.\n%s", studyMark, studyFile, a.Run.Study)
				return err
			}
			data, err := a.Store.Get(ctx, a.Run.Results[name])
			if err == nil {
				_, err = w.Write(data)
			}
			return err
		})
		if err != nil {
			return nil, err
		}
	}
	for _, path := range stale {
		if err := os.Remove(path); err != nil && !os.IsNotExist(err) {
			return nil, err
		}
	}
	return s, nil
}
