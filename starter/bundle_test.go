package main

import (
	"archive/zip"
	"bytes"
	"io"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/topogrid/topogrid/starter/internal/bundle"
)

// rezip copies a zip file, with each member's text as edit returns it.
func (w *workspace) rezip(from, to string, edit func(name, text string) string) {
	w.t.Helper()
	data := w.read(from)
	r, err := zip.NewReader(strings.NewReader(data), int64(len(data)))
	if err != nil {
		w.t.Fatal(err)
	}
	members := map[string]string{}
	for _, f := range r.File {
		member, _ := f.Open()
		text, err := io.ReadAll(member)
		if err != nil {
			w.t.Fatal(err)
		}
		members[f.Name] = edit(f.Name, string(text))
	}
	w.zip(to, members)
}

func (w *workspace) zip(name string, members map[string]string) {
	var data bytes.Buffer
	z := zip.NewWriter(&data)
	for name, text := range members {
		member, _ := z.Create(name) // Memory does not fail.
		_, _ = io.WriteString(member, text)
	}
	z.Close()
	w.write(name, data.String())
}

func TestACoAuthorChecksAStudy(t *testing.T) {
	t.Parallel()
	w, other := newWorkspace(t), newWorkspace(t)
	w.run(0, "synth", "--assets", "3", "--quarters", "2", "--out", "all")
	// The second quarter is cut short, so the study leaves it out with a note.
	cut := func(asset string) string {
		text, _, _ := strings.Cut(w.read("all/"+asset+".csv"), "2025-07-08")
		return text[:strings.LastIndex(text, "\n")+1]
	}
	w.write("bars/SYN001.csv", cut("SYN001"))
	w.zip("bars/more.zip", map[string]string{"SYN002.csv": cut("SYN002"), "SYN003.csv": cut("SYN003")})
	w.run(0, "run", "--data", "bars", "--timeframes", "60m", "--variants", "zscore").says("2025Q3")
	w.run(0, "bundle", "--out", other.path("study.zip"))
	w.run(0, "bundle", "--out", other.path("bare.zip"), "--no-data")
	w.run(2, "bundle", "--out", "bars/more.zip").says("no bundle")

	t.Log("The resolved study gives the same report from wherever the two folders are moved.")
	for _, dir := range []string{"bars", "results"} {
		if err := os.Rename(w.path(dir), other.path(dir)); err != nil {
			t.Fatal(err)
		}
	}
	w.run(0, "run", other.path("results/study.yaml"), "--out", "again")
	if w.read("again/report.html") != other.read("results/report.html") {
		t.Error("the resolved study gave another report")
	}

	for _, args := range [][]string{{"study.zip"}, {"bare.zip", "--data", "bars"}} {
		v := stdoutJSON[bundle.Verdict](other.run(0, append([]string{"verify", "--json"}, args...)...))
		if v.Outcome != bundle.Identical || len(v.Tables) < 4 || v.StepsDiffer+len(v.Redrawn)+len(v.Altered)+len(v.Replaced) > 0 {
			t.Errorf("%v: %+v", args, v)
		}
	}
	other.run(2, "verify", "bare.zip").says("--data")
	if _, err := os.Stat(other.path(".topogrid")); err == nil {
		t.Error("verify made a home that outlasts it")
	}

	other.rezip("study.zip", "flattered.zip", func(name, text string) string {
		if name != "results/summary.json" {
			return text
		}
		return strings.Replace(text, `"synthetic": true`, `"synthetic": false`, 1)
	})
	other.run(1, "verify", "flattered.zip").says(`synthetic: "true" in place of "false"`)

	t.Log("A changed bar is named. The session opens at 13:30 UTC, so the twelfth bar ends the first hour.")
	change := func(name, text string) string {
		if !strings.HasSuffix(name, "/SYN001.csv") {
			return text
		}
		line := strings.SplitAfter(text, "\n")[12]
		fields := strings.Split(line, ",")
		fields[5] = fields[3] // The close becomes the high.
		return strings.Replace(text, line, strings.Join(fields, ","), 1)
	}
	other.rezip("study.zip", "changed.zip", change)
	other.run(1, "verify", "changed.zip").says("bundled: inputs/bars/SYN001.csv", "ingest SYN001: SYN001's bar of 2025-04-01 14:25 UTC has changed", "different: row 1")
	other.write("bars/SYN001.csv", change("/SYN001.csv", other.read("bars/SYN001.csv")))
	other.run(0, "run", "results/study.yaml", "--dry-run").says("was resolved: ../bars/SYN001.csv")
}

func TestABundlesCommandsRunOnlyIfAllowed(t *testing.T) {
	if _, err := exec.LookPath("sh"); err != nil {
		t.Skip("needs sh")
	}
	t.Parallel()
	w, other := newWorkspace(t), newWorkspace(t)
	w.copyMarket("bars")
	// Each signal is the close. The step leaves a trace outside its folder.
	const closes = `awk -F, 'NR==1 {for (i=1; i<=NF; i++) c[$i]=i; print "time,asset,value"; next} {print $c["time"] "," $c["asset"] "," $c["close"]}' "$1" >"$2"`
	w.write("code/close.sh", closes)
	w.write("code/count.sh", `wc -l <"$1" >"$2/rows.csv"; touch "$3"`)
	if out, err := exec.Command("sh", w.path("code/close.sh"), w.path("bars/SYN001.csv"), w.path("values.csv")).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	w.write("study.yaml", `data: [bars]
timeframes: [60m]
signals:
  listed: {file: values.csv}
  made: {command: [sh, code/close.sh, "{bars.csv}", "{out}"], code: [code/close.sh]}
steps:
  count: {command: [sh, count.sh, "{cells.csv}", "{out}", "`+other.path("trace")+`"], dir: code, code: [count.sh]}
`)
	w.run(0, "run", "study.yaml", "--allow-commands")
	w.run(0, "bundle", "--no-data", "--out", other.path("study.zip")).says("`starter verify study.zip --data BARS --allow-commands`")
	for _, gone := range []string{other.path("trace"), w.path("code"), w.path("values.csv")} {
		if err := os.RemoveAll(gone); err != nil {
			t.Fatal(err)
		}
	}
	other.run(2, "verify", "study.zip", "--data", w.path("bars")).says("signals.made: sh code/close.sh", "steps.count", "--allow-commands")
	if _, err := os.Stat(other.path("trace")); err == nil {
		t.Error("a command ran unasked")
	}
	other.run(0, "verify", "study.zip", "--data", w.path("bars"), "--allow-commands").says("rows.csv", "every table is identical")
	other.read("trace")
}
