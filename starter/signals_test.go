//go:build unix

package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
)

// signalRun returns the arguments that run a study of signals, on real bars if there are any.
func signalRun(t *testing.T, more ...string) []string {
	bars := smallMarket(t)
	if dir := os.Getenv("TOPOGRID_TESTDATA"); dir != "" {
		bars = filepath.Join(dir, "study")
	}
	return append([]string{"run", "--data", bars, "--quarters", "2025Q2", "--timeframes", "60m"}, more...)
}

// follow gives each command that a process's error names, and returns the last.
func (w *workspace) follow(p *process) *process {
	w.t.Helper()
	_, advice, _ := strings.Cut(p.stderr.String(), "starter: ")
	for _, match := range regexp.MustCompile("`starter (.*?)`").FindAllStringSubmatch(advice, -1) {
		p = w.run(0, strings.Fields(match[1])...)
	}
	return p
}

func needsProgram(t *testing.T, args ...string) {
	t.Helper()
	if err := exec.Command(args[0], args[1:]...).Run(); err != nil {
		t.Skipf("needs %s: %v", args, err)
	}
}

func TestTheExampleSignalsReachAVerdict(t *testing.T) {
	for language, probe := range map[string][]string{"python": {"python3", "-c", "import pandas"}, "r": {"Rscript", "--version"}} {
		t.Run(language, func(t *testing.T) {
			needsProgram(t, probe...)
			t.Parallel()
			w := newWorkspace(t)
			w.run(0, "init", "--signal", language)
			w.run(2, "init", "other.yaml", "--signal", language).says("--force")
			w.run(2, signalRun(t, "study.yaml")...).says("signals.reversal: "+probe[0]+" reversal.", "--allow-commands")
			w.run(0, signalRun(t, "study.yaml", "--allow-commands")...).says("reversal has a value at", "cut off at 3 points", "Verdict")
			w.run(2, "resume").says("--allow-commands")
			wantComputed(w.run(0, "run", "results/study.yaml", "--allow-commands", "--json"), 0)

			w.run(0, "export", "last", "scores", "2025Q2/60m/reversal", "--out", "scores.csv")
			w.write("values.csv", strings.Replace(w.read("scores.csv"), "score", "value", 1))
			w.run(0, signalRun(t, "--signal", "reversal=values.csv", "--out", "again")...).says("each time names a 60m bar by its open")
			for _, name := range []string{"cells.csv", "signals.csv", "ic.csv", "quantiles.csv", "pnl.csv", "costs.csv"} {
				if w.read("again/"+name) != w.read("results/"+name) {
					t.Errorf("%s differs when the same values come from a file", name)
				}
			}
			w.run(2, "score", "--data", ".").says("no trained model")
			w.run(2, "score", "--data", ".", "--variant", "reversl").says("did you mean reversal?")
			w.follow(w.run(2, "score", "--run", "last~1", "--data", signalRun(t)[2])).says("all,60m,reversal,")
		})
	}
}

func TestAdviceToResumeACommandLeadsToSuccess(t *testing.T) {
	needsProgram(t, "sh", "-c", "true")
	t.Parallel()
	w := newWorkspace(t)
	w.write("study.yaml", `steps: {wait: {command: [sh, -c, 'test -e "$1" || { touch "$1"; sleep 200; }; echo >"$0/done"', "{out}", "`+w.path("begun")+`"]}}`)
	p := w.start(signalRun(t, "study.yaml", "--variants", "zscore", "--allow-commands")...)
	p.until("its command runs", func() bool { _, err := os.Stat(w.path("begun")); return err == nil })
	w.follow(p.signal(syscall.SIGINT).wantExit(1)).says("is ok")
}

func TestASignalsFileIsCheckedBeforeAnyWork(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	w.copyMarket("bars")
	try := func(status int, rows string) *process {
		w.write("bars/mine.csv", "time,asset,value\n"+rows)
		return w.run(status, "run", "--data", "bars", "--timeframes", "60m", "--signal", "mine=bars/mine.csv", "--dry-run")
	}
	try(2, "2025-05-01,SYN01,1\n2025-05-02,SYN01,2\n").says("signals.mine: mine.csv has values for SYN01", "did you mean SYN001?")
	try(2, "2025-05-01,SYN001,1\n2025-05-02,SYN001,1\n").says("never varies")
	try(2, "2025-05-01,SYN001,1\n2025-05-01,SYN001,2\n").says("mine.csv:3", "mine.csv:2")
	try(2, "2024-05-01,SYN001,1\n2024-05-02,SYN001,2\n").says("no value in 2025Q2")
	try(0, "2025-05-01,SYN001,1\n2025-05-02,SYN001,2\n2025-05-02,OTHER,2\n").
		says("each time names a session", "passed over OTHER", "no cell, for SYN002 in 2025Q2, SYN003 in 2025Q2", "1 of 1 cells")
	w.run(2, "run", "--data", "bars", "--signal", "mine.csv").says("--signal mine=values.csv")

	w.write("script.py", "")
	w.write("study.yaml", `signals: {s: {command: [python3, script.py, "{out}"]}}`)
	w.run(2, signalRun(t, "study.yaml", "--dry-run")...).says("names script.py", "add the file to code")
}

func TestACommandRunsOnAWorkerThatSharesNoDisk(t *testing.T) {
	needsProgram(t, "python3", "-c", "import pandas")
	t.Parallel()
	w, _ := onCluster(t, startServer(t))
	w.run(0, "init", "--signal", "python")
	w.write("reversal.py", w.read("reversal.py")+"import os\nassert not [k for k in os.environ if k.startswith(('AWS_', 'TEMPORAL_', 'TOPOGRID_'))]\n")
	unwilling := startWorker(t, w.env).says("worker ready")
	w.run(0, signalRun(t, "study.yaml", "--allow-commands", "--detach")...)
	unwilling.says("python3 reversal.py", "start it with --allow-commands")

	if err := os.Remove(w.path("reversal.py")); err != nil {
		t.Fatal(err)
	}
	startWorker(t, w.env, "--allow-commands").says("worker ready")
	w.run(0, "resume", "--allow-commands").says("reversal has a value at")
}
