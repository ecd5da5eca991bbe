package main

import (
	"archive/tar"
	"bytes"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"github.com/ulikunitz/xz"

	"github.com/topogrid/topogrid/pkg/study"
)

// released holds what infra/compat/record.sh took from the released programs.
// It gives the expected values of all tests in this file.
const released = "../infra/compat/release/"

func TestReleasedCommandsAndFlagsRemain(t *testing.T) {
	list, err := os.ReadFile(released + "commands.txt")
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(list)) {
		path, name, hasFlag := strings.Cut(strings.TrimSpace(line), " --")
		words := strings.Fields(path)
		if words[0] != "starter" {
			continue
		}
		cmd, rest, err := newRootCommand().Find(words[1:])
		if err != nil || len(rest) > 0 {
			t.Errorf("%s is gone", path)
			continue
		}
		cmd.InitDefaultHelpFlag()
		name, takesValue := strings.CutSuffix(name, "=")
		if flag := cmd.Flag(name); hasFlag && (flag == nil || takesValue != (flag.NoOptDefVal == "")) {
			t.Errorf("%s --%s is gone, or has changed whether it takes a value", path, name)
		}
	}
}

// The released template spells out every setting with its default.
func TestReleasedSettingsKeepTheirDefaults(t *testing.T) {
	s, err := study.Load(released + "study.yaml")
	if err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(string(s.YAML()), string(study.Default().YAML())); diff != "" {
		t.Errorf("the defaults have changed (-released +now):\n%s", diff)
	}
}

func TestReleasedHomeOpens(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	w.unpack(released + "home.tar.xz")
	runs := stdoutJSON[[]struct{ Run, Name, Status string }](w.run(0, "runs", "--json"))
	if len(runs) != 2 || runs[0].Name != "finished" || runs[0].Status != "ok" || runs[1].Name != "killed" || runs[1].Status != "interrupted" {
		t.Fatalf("the runs are %+v, want one that finished and one that was killed", runs)
	}

	for line := range strings.Lines(w.read("expected/printed.txt")) {
		words := strings.Fields(strings.ReplaceAll(line, " last", " "+runs[0].Run))
		got, want := w.run(0, words[1:]...).stdout.String(), w.read("expected/"+words[0])
		if filepath.Ext(words[0]) == ".json" {
			wantKeys(t, words[0], got, want)
		} else if got != want {
			t.Errorf("starter %s prints other bytes than it did", strings.Join(words[1:], " "))
		}
	}
	w.run(0, "report", runs[0].Run, "--out", "finished")
	w.wantReleasedResults("finished", "expected/finished")
	w.run(0, "resume", runs[1].Run, "--out", "resumed")
	w.wantReleasedResults("resumed", "expected/unbroken")

	// Cleaning the store must know what the old run needs.
	w.run(0, "cache", "gc")
	w.run(0, "cache", "verify")
	w.run(0, "report", runs[0].Run, "--out", "again")
	w.wantReleasedResults("again", "expected/finished")
}

func (w *workspace) unpack(archive string) {
	w.t.Helper()
	check := func(err error) {
		w.t.Helper()
		if err != nil {
			w.t.Fatal(err)
		}
	}
	packed, err := os.ReadFile(archive)
	check(err)
	plain, err := xz.NewReader(bytes.NewReader(packed))
	check(err)
	for files := tar.NewReader(plain); ; {
		h, err := files.Next()
		if errors.Is(err, io.EOF) {
			return
		}
		check(err)
		if h.Typeflag == tar.TypeDir {
			check(os.MkdirAll(w.path(h.Name), h.FileInfo().Mode()))
			continue
		}
		data, err := io.ReadAll(files)
		check(err)
		check(os.WriteFile(w.path(h.Name), data, h.FileInfo().Mode()))
	}
}

// wantReleasedResults checks that a folder has the files, columns and keys of
// one that the release wrote, and the same cells. It may have more.
func (w *workspace) wantReleasedResults(folder, expected string) {
	w.t.Helper()
	err := fs.WalkDir(os.DirFS(w.path(expected)), ".", func(name string, d fs.DirEntry, err error) error {
		if err != nil || d.IsDir() {
			return err
		}
		got, want := w.read(folder+"/"+name), w.read(expected+"/"+name)
		switch filepath.Ext(name) {
		case ".json":
			wantKeys(w.t, folder+"/"+name, got, want)
		case ".csv":
			wantColumns(w.t, folder+"/"+name, got, want, name == "cells.csv")
		}
		return nil
	})
	if err != nil {
		w.t.Fatal(err)
	}
}

// wantColumns checks that one CSV table starts with the columns of another.
func wantColumns(t *testing.T, name, got, want string, withValues bool) {
	t.Helper()
	gotRows, gotErr := csv.NewReader(strings.NewReader(got)).ReadAll()
	wantRows, wantErr := csv.NewReader(strings.NewReader(want)).ReadAll()
	if err := errors.Join(gotErr, wantErr); err != nil {
		t.Fatalf("%s: %v", name, err)
	}
	if !withValues {
		gotRows, wantRows = gotRows[:1], wantRows[:1]
	}
	for i, row := range gotRows {
		gotRows[i] = row[:min(len(row), len(wantRows[0]))]
	}
	// Another kind of processor rounds the last digits otherwise.
	near := cmp.Comparer(func(a, b string) bool {
		x, errX := strconv.ParseFloat(a, 64)
		y, errY := strconv.ParseFloat(b, 64)
		return a == b || errX == nil && errY == nil && cmp.Equal(x, y, cmpopts.EquateApprox(1e-6, 1e-12))
	})
	if diff := cmp.Diff(wantRows, gotRows, near); diff != "" {
		t.Errorf("%s (-released +now):\n%s", name, diff)
	}
}

// wantKeys checks that one JSON text has every key of another, with a value of the same type.
func wantKeys(t *testing.T, name, got, want string) {
	t.Helper()
	has := keysOf(t, got)
	for _, key := range keysOf(t, want) {
		if !slices.Contains(has, key) {
			t.Errorf("%s has lost %s", name, key)
		}
	}
}

func keysOf(t *testing.T, text string) (keys []string) {
	t.Helper()
	var root any
	if err := json.Unmarshal([]byte(text), &root); err != nil {
		t.Fatalf("%v: %s", err, text)
	}
	var walk func(path string, value any)
	walk = func(path string, value any) {
		switch v := value.(type) {
		case map[string]any:
			for key, item := range v {
				walk(path+"."+key, item)
			}
		case []any:
			for _, item := range v {
				walk(path+"[]", item)
			}
		case nil:
		default:
			keys = append(keys, fmt.Sprintf("%s (%T)", path, v))
		}
	}
	walk("", root)
	slices.Sort(keys)
	return slices.Compact(keys)
}
