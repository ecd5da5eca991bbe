package main

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spf13/cobra"
)

func callSynth(t *testing.T, dir string, args ...string) (status int, output string) {
	var out strings.Builder
	root := &cobra.Command{SilenceErrors: true, SilenceUsage: true}
	root.AddCommand(newSynthCommand())
	root.SetArgs(append([]string{"synth", "--quarters", "1", "--out", dir}, args...))
	root.SetOut(&out)
	root.SetErr(&out)
	return execute(t.Context(), root), out.String()
}

func TestSynthWritesAndReplacesOnlyWhenTold(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "market")
	status, output := callSynth(t, dir, "--assets", "3", "--from", "2025Q4", "--gaps=false", "--json")
	var result synthResult
	// 2025Q4 has 62 full sessions and two half days.
	const bars = 62*78 + 2*42
	if err := json.Unmarshal([]byte(output), &result); err != nil || status != 0 || result.Bars != 3*bars || len(result.Files) != 3 {
		t.Fatalf("status %d, output %s", status, output)
	}
	first, err := os.ReadFile(result.Files[0])
	if lines := bytes.Count(first, []byte("\n")); err != nil || lines != 1+bars {
		t.Fatalf("%s has %d lines, want %d (%v)", result.Files[0], lines, 1+bars, err)
	}

	status, output = callSynth(t, dir, "--assets", "2")
	if now, _ := os.ReadFile(result.Files[0]); status != 2 || !strings.Contains(output, "--force") || !bytes.Equal(now, first) {
		t.Errorf("a second market in the folder: status %d, output %s", status, output)
	}

	if err := os.WriteFile(filepath.Join(dir, "SYNA.csv"), nil, 0o600); err != nil {
		t.Fatal(err)
	}
	status, output = callSynth(t, dir, "--assets", "2", "--force")
	entries, _ := os.ReadDir(dir)
	if status != 0 || len(entries) != 3 || entries[2].Name() != "SYNA.csv" {
		t.Errorf("with --force: status %d, output %s, files %v; want two new files and the user's own", status, output, entries)
	}
}

func TestSynthNamesTheWrongFlag(t *testing.T) {
	for want, args := range map[string][]string{
		"--assets is 0":            {"--assets", "0"},
		"--effect-timeframe is 7m": {"--effect", "1", "--effect-timeframe", "7m"},
		"--from is 2031Q1":         {"--from", "2031Q1"},
		"such as 2025Q3":           {"--from", "2025-04-01"},
	} {
		if status, output := callSynth(t, t.TempDir(), args...); status != 2 || !strings.Contains(output, want) {
			t.Errorf("%v: status %d, output %s, want 2 and %q", args, status, output, want)
		}
	}
}
