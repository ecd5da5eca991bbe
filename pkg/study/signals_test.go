package study

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

const twoSignals = `signals:
  news: {file: news.csv, stamp: known}
  mom:
    command: [python3, mom.py, {bars}, "{out}", "--window={window}"]
    code: [mom.py]
    params: {window: 012}
`

func TestWhichVariantsRunBesideSignals(t *testing.T) {
	for more, want := range map[string]string{
		"":                          "[mom news]",
		"variants: [ii]":            "[II mom news]",
		"variants: [I, II, III]":    "[I II III mom news]",
		"variants: [news, III]":     "[news III]",
		"evidence: {enabled: true}": "[mom news factor zscore]",
	} {
		s, err := read(twoSignals + more)
		if got := fmt.Sprint(s.GridVariants()); got != want || err != nil {
			t.Errorf("%q: got %s, %v; want %s", more, got, err, want)
		}
		if again, err := read(string(s.YAML())); fmt.Sprint(again.GridVariants()) != want || err != nil {
			t.Errorf("%q: once resolved, got %s, %v; want %s", more, again.GridVariants(), err, want)
		}
	}
	s := Default()
	if err := s.Set("--signal", "signals.mine.file", "a.csv"); err != nil || fmt.Sprint(s.GridVariants()) != "[mine]" {
		t.Errorf("with a flag, got %s, %v", s.GridVariants(), err)
	}
}

func TestEachSweepPointHasItsOwnParams(t *testing.T) {
	s, err := read(twoSignals + "sweep: {signals.mom.params.window: [5, 20]}")
	if err != nil {
		t.Fatal(err)
	}
	points, err := s.Points()
	if err != nil {
		t.Fatal(err)
	}
	for window, s := range map[string]Study{"012": s, "5": points[0].Study, "20": points[1].Study} {
		want := []string{"python3", "mom.py", "{bars}", "{out}", "--window=" + window}
		if got := s.Signals["mom"].Step().Args(); !slices.Equal(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestSignalsLieBesideTheStudyFile(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "s.yaml")
	if err := os.WriteFile(path, []byte(twoSignals), 0o600); err != nil {
		t.Fatal(err)
	}
	s, err := Load(path)
	if mom := s.Signals["mom"]; err != nil || s.Signals["news"].File != filepath.Join(dir, "news.csv") || mom.Dir != dir || mom.Code[0] != "mom.py" {
		t.Errorf("got %+v, %v", s.Signals, err)
	}
}

func TestFaultySignalsAndStepsAreRefused(t *testing.T) {
	const run = `command: [R, "{out}"`
	for text, want := range map[string]string{
		`signals: a.csv`:                                      "section of names",
		`signals: {a: {}}`:                                    "signals.a needs a file or a command",
		`signals: {a: {file: f, ` + run + `]}}`:               "not both",
		`signals: {a: {fiel: f}}`:                             "did you mean signals.a.file?",
		`signals: {a/b: {file: f}}`:                           "cannot be a name",
		`signals: {ii: {file: f}}`:                            "built-in variant II",
		`signals: {a: {file: f}, A: {file: f}}`:               "only in case",
		`signals: {a: {file: f, stamp: close}}`:               "signals.a.stamp",
		`signals: {a: {file: f, max_age: 5}}`:                 "such as 90m",
		`signals: {a: {file: f, timezone: EST}}`:              "signals.a.timezone",
		`signals: {a: {file: f, warmup: 5}}`:                  "is a file",
		`signals: {a: {file: f, params: {n: 1}}}`:             "is not a command",
		`signals: {a: {command: "python3 a.py {out}"}}`:       "must list a program",
		`signals: {a: {` + run + `, "{bar}"]}}`:               "did you mean {bars}?",
		`signals: {a: {` + run + `], params: {n: 1}}}`:        "would do nothing",
		`signals: {a: {` + run + `], code: [../a.R]}}`:        "not within",
		`signals: {a: {` + run + `], timeout: 5}}`:            "such as 90s",
		`steps: {a: {` + run + `, "{bars}"]}}`:                "unknown placeholder {bars}",
		`{signals: {reversal: {file: f}}, variants: revesal}`: "did you mean reversal?",
	} {
		if _, err := read(text); err == nil || !strings.HasPrefix(err.Error(), "s.yaml:1: ") || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}

func TestNoVariantsReadBackTheSame(t *testing.T) {
	first, err := Parse("first", []byte("signals: {mine: {file: mine.csv}}"))
	if err != nil {
		t.Fatal(err)
	}
	again, err := Parse("again", first.YAML())
	if err != nil {
		t.Fatal(err)
	}
	want, _ := json.Marshal(first.Variants)
	if got, _ := json.Marshal(again.Variants); string(got) != string(want) {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}
