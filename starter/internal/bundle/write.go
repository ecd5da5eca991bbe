// Package bundle packs a run into a zip file from which anyone can compute it
// again, and compares what they get. docs/store.md gives the format.
package bundle

import (
	"archive/zip"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/market/barfile"
	"github.com/topogrid/topogrid/pkg/study"
	"github.com/topogrid/topogrid/starter/internal/resolved"
)

// format is the newest layout that this release reads.
const format = 1

// The members of a bundle.
const (
	indexFile  = "bundle.json"
	studyFile  = "study.yaml"
	marksFile  = "bars.json"
	inputDir   = "inputs"
	resultsDir = "results/"
)

// An index is bundle.json.
type index struct {
	Format  int    `json:"format"`
	Run     string `json:"run"`
	Program string `json:"program"`
	// NoData says that the inputs which hold bars are listed and left out.
	NoData bool `json:"no_data,omitempty"`
	// Files lists every other member.
	Files []file `json:"files"`
	Steps []step `json:"steps"`
}

type file struct {
	artifact.File
	Bars bool `json:"bars,omitempty"`
	// Archive is the start of the path, if the run found the file in an archive there.
	Archive string `json:"archive,omitempty"`
}

type step struct {
	dag.ID
	Key artifact.Key `json:"key,omitempty"`
	// Outputs is empty unless the step succeeded.
	Outputs map[string]artifact.Digest `json:"outputs,omitempty"`
}

// Write packs a run that has ended, with its result files by name.
func Write(ctx context.Context, w io.Writer, a dag.Archive, results map[string][]byte, noData bool) error {
	plan, err := activities.LoadPlan(ctx, a.Store, a.Run.Plan)
	if err != nil {
		return err
	}
	s, err := resolved.Study(a.Run)
	if err != nil {
		return err
	}
	records, err := readRecords(ctx, a)
	if err != nil {
		return err
	}
	x := index{Format: format, Run: a.Run.ID, Program: a.Run.Version, NoData: noData, Steps: stepsOf(a, records)}
	s.Data, s.Screen.Data = slices.DeleteFunc(s.Data, func(data string) bool { return !leadsToAny(data, a.Run.Files) }), nil
	place := layout(s, a.Run.Files)

	members := map[string][]byte{studyFile: resolved.YAML(s, a.Run, plan, place)}
	for name, data := range results {
		members[resultsDir+name] = data
	}
	if !noData {
		if members[marksFile], err = markBars(ctx, a.Store, records); err != nil {
			return err
		}
	}
	z := zip.NewWriter(w)
	add := func(name string, fill func(io.Writer) error) error {
		w, err := z.CreateHeader(&zip.FileHeader{Name: name, Method: zip.Deflate, Modified: a.Run.Ended})
		if err != nil {
			return err
		}
		return fill(w)
	}
	for _, name := range slices.Sorted(maps.Keys(members)) {
		x.Files = append(x.Files, file{File: artifact.File{Path: name, Ref: artifact.Sum(members[name])}})
		if err := add(name, func(w io.Writer) error { _, err := w.Write(members[name]); return err }); err != nil {
			return err
		}
	}
	bars := barsOf(plan)
	for _, input := range a.Run.Files {
		f := file{File: artifact.File{Path: place(input.Path), Ref: input.Ref}, Bars: bars[input.Digest]}
		if outer := barfile.OnDisk(input.Path); outer != input.Path {
			f.Archive = place(outer)
		}
		if x.Files = append(x.Files, f); f.Bars && noData {
			continue
		}
		if err := add(f.Path, func(w io.Writer) error {
			return a.Store.Stream(ctx, f.Ref, func(r io.Reader) error { _, err := io.Copy(w, r); return err })
		}); err != nil {
			return fmt.Errorf("the copy of %s: %w", input.Path, err)
		}
	}
	if err := add(indexFile, func(w io.Writer) error {
		enc := json.NewEncoder(w)
		enc.SetIndent("", " ")
		return enc.Encode(x)
	}); err != nil {
		return err
	}
	return z.Close()
}

func barsOf(plan *activities.Plan) map[artifact.Digest]bool {
	bars := map[artifact.Digest]bool{}
	for _, point := range plan.Points {
		for _, unit := range point.Units {
			for _, f := range unit.Files {
				bars[f.Ref.Digest] = true
			}
		}
	}
	return bars
}

// slashed gives a path of any system one form, since the run may have been made on another.
func slashed(name string) string {
	if !strings.HasPrefix(name, "/") {
		name = strings.NewReplacer(`\`, "/", ":", "").Replace(name)
	}
	return path.Clean("/" + name)
}

// leadsToAny reports whether a path or pattern of bars names one of the files, or a folder above one.
func leadsToAny(data string, files []artifact.File) bool {
	return slices.ContainsFunc(files, func(f artifact.File) bool {
		for at := slashed(f.Path); at != "/"; at = path.Dir(at) {
			if matched, _ := path.Match(slashed(data), at); matched || at == slashed(data) {
				return true
			}
		}
		return false
	})
}

// layout returns where each path goes in the bundle. The folders that are not
// common to all are kept, and one more, since a folder's name may give the asset.
func layout(s study.Study, files []artifact.File) func(string) string {
	var paths []string
	for _, f := range files {
		paths = append(paths, path.Dir(slashed(f.Path)))
	}
	s.WithPaths(func(name string) string { paths = append(paths, slashed(name)); return name })
	root := paths[0]
	for _, name := range paths {
		for root != "/" && !strings.HasPrefix(name, root+"/") {
			root = path.Dir(root)
		}
	}
	return func(name string) string { return path.Join(inputDir, strings.TrimPrefix(slashed(name), root)) }
}
