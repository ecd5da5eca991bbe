package survey

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/durable"
	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/barfile"
)

// A record is a reading as it is remembered, so that a later run on the same
// files parses none. Its file is named for all that it depends on, and starts
// with the digest of the rest. Losing one costs only time, so no fault here is an error.
type record struct {
	Files  []fileRecord
	Groups [][]int
	Assets []assetRecord
	Notes  []barfile.Note
}

type fileRecord struct {
	Source barfile.Source
	Assets []string
}

type assetRecord struct {
	Name     string
	Interval market.Timeframe
	Coverage map[market.Quarter]market.Coverage
	Err      string `json:",omitempty"`
}

const (
	recordVersion = 1  // of the types above, which the study's fingerprint does not cover
	recordsKept   = 16 // the last used
)

// recall fills in the reading from its record in a folder, if that is there and whole.
func (r *reading) recall(folder string) bool {
	files := make([]activities.File, len(r.files))
	for i, f := range r.files {
		files[i] = activities.File{Source: f.Source, Ref: f.ref}
	}
	r.memory = recordPath(folder, r.options, r.spec, files)
	var rec record
	if !loadRecord(r.memory, &rec) || len(rec.Files) != len(r.files) {
		return false
	}
	for i, f := range rec.Files {
		r.files[i].read = &barfile.File{Source: f.Source, Assets: f.Assets}
	}
	for _, a := range rec.Assets {
		r.assets[a.Name] = &asset{name: a.Name, interval: a.Interval, coverage: a.Coverage}
		if a.Err != "" {
			r.assets[a.Name].err = errors.New(a.Err)
		}
	}
	r.notes = rec.Notes
	r.group(rec.Groups)
	return true
}

// remember writes the record of a new reading, or marks an old one as used. A
// file that could not be read may be readable next time, so such a reading has none.
func (r *reading) remember() {
	if r.memory == "" || slices.ContainsFunc(r.files, func(f *file) bool { return f.err != nil }) {
		return
	} else if r.set == nil {
		_ = os.Chtimes(r.memory, time.Time{}, time.Now())
		return
	}
	rec := record{Groups: r.set.Groups, Notes: r.notes}
	for _, f := range r.files {
		rec.Files = append(rec.Files, fileRecord{f.read.Source, f.read.Assets})
	}
	for _, name := range r.set.Assets {
		a := r.assets[name]
		one := assetRecord{Name: name, Interval: a.interval, Coverage: a.coverage}
		if a.err != nil {
			one.Err = a.err.Error()
		}
		rec.Assets = append(rec.Assets, one)
	}
	saveRecord(r.memory, rec)
}

// recordPath names a record for the code and all else that it depends on. It
// returns "" if there is no folder.
func recordPath(folder string, dependsOn ...any) string {
	code, unknown := activities.Study.Fingerprint()
	key, err := json.Marshal(append([]any{recordVersion, code}, dependsOn...))
	if folder == "" || unknown != nil || err != nil {
		return ""
	}
	return filepath.Join(folder, string(artifact.Sum(key).Digest))
}

func loadRecord[T any](path string, rec *T) bool {
	data, _ := os.ReadFile(path)
	digest, text, _ := bytes.Cut(data, []byte("\n"))
	return string(digest) == string(artifact.Sum(text).Digest) && json.Unmarshal(text, rec) == nil
}

func saveRecord[T any](path string, rec T) {
	text, err := json.Marshal(rec)
	if path == "" || err != nil {
		return
	}
	_ = durable.WriteFile(path, func(w io.Writer) error {
		_, err := w.Write(slices.Concat([]byte(artifact.Sum(text).Digest+"\n"), text))
		return err
	})
	forgetOldest(filepath.Dir(path))
}

func forgetOldest(folder string) {
	entries, _ := os.ReadDir(folder)
	var records []os.FileInfo
	for _, e := range entries {
		if info, err := e.Info(); err == nil && len(e.Name()) == len(artifact.Sum(nil).Digest) {
			records = append(records, info)
		}
	}
	slices.SortFunc(records, func(a, b os.FileInfo) int { return b.ModTime().Compare(a.ModTime()) })
	for _, old := range records[min(len(records), recordsKept):] {
		_ = os.Remove(filepath.Join(folder, old.Name()))
	}
}
