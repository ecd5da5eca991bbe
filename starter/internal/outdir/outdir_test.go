package outdir

import (
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

type files = map[string]string

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// place writes files as the user would.
func place(t *testing.T, dir string, own files) {
	t.Helper()
	for name, text := range own {
		must(t, os.MkdirAll(filepath.Dir(filepath.Join(dir, name)), 0o777))
		must(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o666))
	}
}

func write(dir string, results files) error {
	data := map[string][]byte{}
	for name, text := range results {
		data[name] = []byte(text)
	}
	return Write(dir, data)
}

func wantFolder(t *testing.T, dir string, want files) {
	t.Helper()
	got := files{}
	must(t, fs.WalkDir(os.DirFS(dir), ".", func(name string, d fs.DirEntry, err error) error {
		if err == nil && !d.IsDir() && name != ledgerFile {
			var data []byte
			data, err = os.ReadFile(filepath.Join(dir, name))
			got[name] = string(data)
		}
		return err
	}))
	if !maps.Equal(got, want) {
		t.Errorf("the folder holds %v, want %v", got, want)
	}
}

func TestForeignFilesAreNeverTouched(t *testing.T) {
	results := files{"summary.json": "s", "report.html": "r", "cells.csv": "c", "figures/a.svg": "f"}
	for name := range results {
		dir, own := t.TempDir(), files{name: `{"files": ["thesis.tex", "` + name + `"]}`, "thesis.tex": "years"}
		place(t, dir, own)
		for _, err := range []error{Check(dir, slices.Collect(maps.Keys(results))...), write(dir, results)} {
			if err == nil || !strings.Contains(err.Error(), "your own "+name+";") {
				t.Errorf("%s: got %v, want a refusal", name, err)
			}
		}
		wantFolder(t, dir, own)
		if names := Written(dir); len(names) > 0 {
			t.Errorf("%s: claimed %v", name, names)
		}
	}
}

func TestOnlyUnchangedResultsAreReplacedOrRemoved(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "results")
	must(t, write(dir, files{"cells.csv": "1", "stale.csv": "1", "tables/edited.tex": "1"}))
	place(t, dir, files{"tables/edited.tex": "mine", "notes.txt": "mine"})
	must(t, Check(dir, "cells.csv"))
	must(t, write(dir, files{"cells.csv": "2"}))
	want := files{"cells.csv": "2", "tables/edited.tex": "mine", "notes.txt": "mine"}
	wantFolder(t, dir, want)

	if err := write(dir, files{"cells.csv": "3", "tables/edited.tex": "3"}); err == nil || !strings.Contains(err.Error(), "edited.tex (changed since") {
		t.Errorf("got %v, want a refusal", err)
	}
	for _, name := range []string{"../outside", "/outside", "", ".", ledgerFile, "a\nb"} {
		if write(dir, files{name: "x"}) == nil {
			t.Errorf("a result was named %q", name)
		}
	}
	wantFolder(t, dir, want)
}

func TestAWriteThatWasCutOffCanBeRepeated(t *testing.T) {
	dir := t.TempDir()
	must(t, write(dir, files{"a": "1", "b": "1"}))
	must(t, write(dir, files{"a": "2", "b": "2"}))
	place(t, dir, files{"b": "1"}) // as if the kill came between a and b
	must(t, write(dir, files{"a": "3", "b": "3"}))
	wantFolder(t, dir, files{"a": "3", "b": "3"})
}

func TestResultsWithoutALedgerAreKnownByTheirSummary(t *testing.T) {
	dir := t.TempDir()
	place(t, dir, files{
		"summary.json": `{"run": "20260101-000000-abcd", "steps": {}, "paper": {},
			"files": ["cells.csv", "placebo.csv", "verdict.csv", "figures/surface.svg", "thesis.tex", "study.yaml", "summary.json"]}`,
		"study.yaml": "# Resolved by topogrid. `starter run study.yaml` repeats the run.\n",
		"cells.csv":  "old", "placebo.csv": "old", "figures/surface.svg": "old", "verdict.csv": "edited", "thesis.tex": "years",
	})
	must(t, os.Chtimes(filepath.Join(dir, "verdict.csv"), time.Time{}, time.Now().Add(time.Hour)))
	must(t, write(dir, files{"summary.json": "new", "study.yaml": "new", "cells.csv": "new"}))
	wantFolder(t, dir, files{"summary.json": "new", "study.yaml": "new", "cells.csv": "new", "verdict.csv": "edited", "thesis.tex": "years"})
}
