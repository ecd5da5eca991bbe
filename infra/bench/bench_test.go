package main

import (
	"math"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
)

func TestChoose(t *testing.T) {
	names := func(args ...string) string {
		chosen, err := choose(args)
		if err != nil {
			return err.Error()
		}
		var all []string
		for _, r := range chosen {
			all = append(all, r.name)
		}
		return strings.Join(all, " ")
	}
	if got := names(); !strings.Contains(got, "cold") || strings.Contains(got, "index") {
		t.Errorf("the default rows are %q; want cold, but not index", got)
	}
	if got := names("index", "fit", "fit"); got != "fit index" {
		t.Errorf("named rows = %q, want each once in the table's order", got)
	}
	if got := names("fits"); !strings.HasPrefix(got, `there is no row "fits"`) {
		t.Errorf("a misspelt row gives %q", got)
	}
}

func TestAgree(t *testing.T) {
	// The peer's largest value is 100 in size, so a gap of 1 is 0.01.
	theirs := []float64{-100, 0}
	for _, tt := range []struct {
		name  string
		check check
		want  string // empty for a refusal
	}{
		{"within", check{"x", []float64{-100, 1}, theirs, 0.02}, "x 0.01"},
		{"beyond", check{"x", []float64{-100, 3}, theirs, 0.02}, ""},
		{"equal zeros", check{"x", []float64{0}, []float64{0}, 0}, "x 0"},
		{"a zero against a number", check{"x", []float64{1}, []float64{0}, 1}, ""},
		{"our NaN", check{"x", []float64{math.NaN(), 0}, theirs, 1}, ""},
		{"their NaN", check{"x", theirs, []float64{math.NaN(), 0}, 1}, ""},
		{"fewer values", check{"x", theirs[:1], theirs, 1}, ""},
		{"no values", check{"x", nil, nil, 1}, ""},
	} {
		if got, err := agree(tt.check); got != tt.want || (err != nil) != (tt.want == "") {
			t.Errorf("%s: agree = %q, %v; want %q", tt.name, got, err, tt.want)
		}
	}
}

func TestParseAnswers(t *testing.T) {
	a, version, err := parseAnswers("version mgcv 1.8\nseconds 9 1 2 \nbeta -1e-3\n")
	if err != nil || version != "mgcv 1.8" || a.time() != 2*time.Second || !cmp.Equal(a["beta"], []float64{-0.001}) {
		t.Errorf("parseAnswers = %v, %q, %v", a, version, err)
	}
	for _, text := range []string{"", "beta 1\n", "seconds 1\nbeta NA\n"} {
		if _, _, err := parseAnswers(text); err == nil {
			t.Errorf("parseAnswers accepts %q", text)
		}
	}
}

func TestReportJudgesTargets(t *testing.T) {
	lines := []line{
		race("fast", 2*time.Millisecond, 30*time.Second, "R", 5000, "se 0"), // 15,000×
		race("slow", time.Second, 1500*time.Millisecond, "R", 2, ""),
	}
	got := (&bench{}).report(lines)
	for _, want := range []string{
		"| fast | 2.00 ms | R 30.0 s | 15,000× | ≥ 5,000× | yes | se 0 |",
		"| slow | 1.00 s | R 1.50 s | 1.50× | ≥ 2× | **no** |  |",
	} {
		if !strings.Contains(got, want) {
			t.Errorf("the report lacks %q:\n%s", want, got)
		}
	}
	if got := (&bench{quick: true}).report(lines); strings.Contains(got, "| yes |") || strings.Contains(got, "**no**") {
		t.Errorf("a quick report judges targets:\n%s", got)
	}
}

func TestMissingPeerNamesItsPackage(t *testing.T) {
	var stdout, stderr strings.Builder
	exit := run(t.Context(), []string{"--quick", "--python", filepath.Join(t.TempDir(), "none"), "ingest"}, &stdout, &stderr)
	if exit != 1 || !strings.Contains(stderr.String(), "apt-get install python3-pandas") || !strings.Contains(stdout.String(), "**failed**") {
		t.Errorf("exit %d\n%s%s", exit, &stdout, &stderr)
	}
}

func TestTallyChargesTheInnermostKnownFrame(t *testing.T) {
	samples, total := tally(`
	  41 runtime.memmove
	  42 github.com/topogrid/topogrid/pkg/vae/internal/lanes.Adam
	  43 github.com/topogrid/topogrid/activities.scoreStep.Run
	  44 go.temporal.io/sdk/internal.(*activityExecutor).Execute

	  45 github.com/topogrid/topogrid/pkg/vae.Train

	  46 modernc.org/sqlite/lib._sqlite3VdbeExec
	  47 go.temporal.io/server/common/persistence/sql.(*SqlStore).txExecute

	  48 runtime.futex

`)
	want := map[string]int{"`pkg/vae`": 2, "Temporal's SQLite": 1, "the Go scheduler, and the rest": 1}
	if diff := cmp.Diff(want, samples); diff != "" || total != 4 {
		t.Errorf("%d samples (-want +got):\n%s", total, diff)
	}
}
