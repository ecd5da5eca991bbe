package display

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/study"
)

// steps returns n steps of a stage, in one state.
func steps(n int, stage dag.Stage, state dag.State, seconds float64) []dag.Entry {
	return slices.Repeat([]dag.Entry{{ID: dag.ID{Stage: stage}, State: state, Seconds: seconds}}, n)
}

func TestTimeLeft(t *testing.T) {
	// Two workers did 20 s of work in 10 s, and 8 × 4 + 40 × 0.2 = 40 s of it remain.
	run := slices.Concat(
		steps(4, "train", dag.Computed, 4), steps(8, "train", dag.Pending, 0),
		steps(20, "fit", dag.Computed, 0.2), steps(40, "fit", dag.Pending, 0), steps(1, "report", dag.Pending, 0))
	for _, tt := range []struct {
		name    string
		steps   []dag.Entry
		early   float64
		elapsed time.Duration
		want    time.Duration // 0 for no guess
	}{
		{"by stage", run, 0, 10 * time.Second, 20 * time.Second},
		{"cached steps took none of this time", slices.Concat(run, steps(100, "fit", dag.Cached, 0.2)), 0, 10 * time.Second, 20 * time.Second},
		{"joined half way", run, 10, 10 * time.Second, 40 * time.Second},
		{"too soon", run, 0, time.Second, 0},
		{"most steps have no precedent", slices.Concat(run, steps(100, "placebo", dag.Pending, 0)), 0, 10 * time.Second, 0},
		{"finished", steps(3, "fit", dag.Computed, 1), 0, 10 * time.Second, 0},
	} {
		if got, known := timeLeft(tt.steps, tt.early, tt.elapsed); known != (tt.want > 0) || got.Round(time.Millisecond) != tt.want {
			t.Errorf("%s: %v (%t), want %v", tt.name, got, known, tt.want)
		}
	}
}

func TestResumeAllowsCommandsOnlyWhereThereAreSome(t *testing.T) {
	for _, tt := range []struct{ key, value, flag string }{
		{"signals.a", "{file: 'a: {command: [x'}", ""},
		{"name", "'{command: [x]}'", ""},
		{"signals.a", "{warmup: 2, command: [x, '{out}']}", " --allow-commands"},
		{"steps.a", "{command: [x, '{out}']}", " --allow-commands"},
	} {
		s := study.Default()
		if err := s.Set("", tt.key, tt.value); err != nil {
			t.Fatal(err)
		}
		if got, want := Resume(&artifact.Run{ID: "7", Study: string(s.YAML())}), "`starter resume 7"+tt.flag+"`"; got != want {
			t.Errorf("%s: %s gives %s, want %s", tt.key, tt.value, got, want)
		}
	}
}

func TestProgressInPlainLines(t *testing.T) {
	var out strings.Builder
	p := NewProgress(&out)
	defer p.Close()
	update := func(done int) bool {
		return p.Update(&dag.Manifest{Steps: slices.Concat(steps(2, "read", dag.Cached, 1), steps(done, "fit", dag.Computed, 1), steps(10-done, "fit", dag.Pending, 0))})
	}
	if !update(0) || update(0) {
		t.Error("the first update moves, and the same again does not")
	}
	p.began, p.noted = p.began.Add(-time.Minute), p.noted.Add(-time.Minute)
	update(2) // Two in a minute leave four minutes for eight.
	update(3) // It has just spoken.
	update(10)
	if want := "read            2/2  2 cached\nfit 2/10; about 4 min left\nfit           10/10  10 computed\n"; out.String() != want {
		t.Errorf("it wrote\n%swant\n%s", &out, want)
	}
}

func TestWords(t *testing.T) {
	for _, tt := range [][2]string{
		{About(0), "about 1 s"}, {About(43 * time.Second), "about 45 s"}, {About(88 * time.Second), "about 2 min"}, {About(100 * time.Minute), "about 1.7 h"},
		{Bytes(999), "999 B"}, {Bytes(999_600), "1 MB"}, {Bytes(2_500_000_000_000), "2.5 TB"},
		{Plural(1, "cell"), "1 cell"}, {Plural(0, "cell"), "0 cells"},
		{Counts(dag.StepCounts{Computed: 2, Failed: 1, Pending: 4}), "      3/7  2 computed, 1 failed"},
	} {
		if tt[0] != tt[1] {
			t.Errorf("%q, want %q", tt[0], tt[1])
		}
	}
}

func TestParagraphWrapsByCharacters(t *testing.T) {
	var b strings.Builder
	Paragraph(&b, "δ: ", strings.Repeat("βββββββββ ", 10)) // 3 + 9 × 10 − 1 = 92 columns, and a tenth word would pass 96.
	if want := "δ:" + strings.Repeat(" βββββββββ", 9) + "\n   βββββββββ\n"; b.String() != want {
		t.Errorf("got\n%swant\n%s", &b, want)
	}
}

func TestFailuresAreGroupedByCause(t *testing.T) {
	var b strings.Builder
	Failures(&b, []artifact.Failure{{Stage: "fit", Path: "A", Cause: "flat"}, {Stage: "report", Cause: "full"}, {Stage: "fit", Path: "B", Cause: "flat"}}, 1)
	if want := "  fit A\n  and 1 more\n    flat\n  and 1 more causes\n"; b.String() != want {
		t.Errorf("got\n%swant\n%s", &b, want)
	}
}
