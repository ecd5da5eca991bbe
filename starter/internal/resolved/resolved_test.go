package resolved

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/study"
)

func TestARepeatIsCheckedAgainstTheFirstRun(t *testing.T) {
	dir := t.TempDir()
	s := study.Default()
	s.Data = []string{filepath.Join(dir, "my bars")}
	files := func(text string) []artifact.File {
		return []artifact.File{{Path: filepath.Join(s.Data[0], "A.csv"), Ref: artifact.Sum([]byte(text))}}
	}
	planOf := func(seed uint64, notes ...string) *activities.Plan {
		return &activities.Plan{Points: []activities.Point{{Study: study.Study{Seed: seed}}}, Notes: notes}
	}
	const note = "2025Q1 is left out:\n\"too short\""
	run := &artifact.Run{Version: "one", Study: string(s.YAML()), Files: files("1")}
	stored, err := Study(run)
	if err != nil {
		t.Fatal(err)
	}
	path, text := filepath.Join(dir, "study.yaml"), YAML(stored, run, planOf(1, note, "both"), From(dir))
	if err := os.WriteFile(path, text, 0o666); err != nil {
		t.Fatal(err)
	}
	if again, err := study.Load(path); err != nil || !slices.Equal(again.Data, s.Data) || strings.Contains(string(text), filepath.Base(filepath.Dir(dir))) {
		t.Errorf("the file should lead to the same bars by relative paths (%v):\n%s", err, text)
	}

	for _, tt := range []struct {
		name, version, bars string
		seed                uint64
		warning             string
		notes               []string
	}{
		{"the same run", "one", "1", 1, note, []string{note, "both"}},
		{"another setting", "one", "1", 2, "", []string{"both"}},
		{"another program", "two", "1", 2, path + ` was resolved by "one", and this is "two"; the results may differ`, []string{"both"}},
		{"other bars", "one", "2", 2, "changed since " + path + " was resolved: my bars/A.csv", []string{"both"}},
	} {
		plan := planOf(tt.seed, "both")
		if got := strings.Join(Repeat(path, tt.version, files(tt.bars), plan), "; "); got != tt.warning || !slices.Equal(plan.Notes, tt.notes) {
			t.Errorf("%s: it warns %q and notes %q, want %q and %q", tt.name, got, plan.Notes, tt.warning, tt.notes)
		}
	}
	if got := Repeat("", "one", files("1"), planOf(1)); len(got) > 0 {
		t.Errorf("a run with no study file gets %q", got)
	}
}
