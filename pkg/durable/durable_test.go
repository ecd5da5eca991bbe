package durable

import (
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

func text(s string, then func() error) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := io.WriteString(w, s)
		return errors.Join(err, then())
	}
}

func succeed() error { return nil }

func TestAWriteThatDoesNotFinishLeavesNoTrace(t *testing.T) {
	path := filepath.Join(t.TempDir(), "new", "folder", "cells.csv")
	if err := WriteFile(path, text("old", succeed)); err != nil {
		t.Fatal(err)
	}
	defer abandoned.Store(false)
	for name, then := range map[string]func() error{
		"failed":    func() error { return errors.New("cut") },
		"abandoned": func() error { Abandon(); return nil },
	} {
		err := WriteFile(path, text("new", then))
		data, _ := os.ReadFile(path)
		entries, _ := os.ReadDir(filepath.Dir(path))
		if err == nil || string(data) != "old" || len(entries) != 1 {
			t.Errorf("%s: error %v, content %q, folder %v", name, err, data, entries)
		}
	}
}

// No test can cut the power, so this one watches the system calls.
func TestTheOrderOfSyncs(t *testing.T) {
	const variable = "TOPOGRID_TEST_WRITE"
	if path := os.Getenv(variable); path != "" {
		if err := WriteFile(path, text("bars", succeed)); err != nil {
			t.Fatal(err)
		}
		return
	}
	if err := exec.Command("strace", "true").Run(); err != nil {
		t.Skip("needs strace:", err)
	}
	dir := t.TempDir()
	cmd := exec.Command("strace", "-f", "-y", "-e", "trace=fsync,/^rename", os.Args[0], "-test.run=^"+t.Name()+"$")
	cmd.Env = append(os.Environ(), variable+"="+filepath.Join(dir, "new", "file"))
	trace, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%v\n%s", err, trace)
	}
	var got []string
	for _, call := range regexp.MustCompile(`(fsync|rename)\w*\(.*?ROOT([^">\d]*)`).FindAllStringSubmatch(strings.ReplaceAll(string(trace), dir, "ROOT"), -1) {
		got = append(got, call[1]+" "+call[2])
	}
	if want := []string{"fsync ", "fsync /new/.file", "rename /new/.file", "fsync /new"}; !slices.Equal(got, want) {
		t.Errorf("the calls were %q, want %q\n%s", got, want, trace)
	}
}
