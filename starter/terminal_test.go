package main

import (
	"strings"
	"testing"
)

func TestAdviceAfterABadFileLeadsToSuccess(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	w.run(0, "synth", "--assets", "4", "--quarters", "1", "--out", "bars")
	good := w.read("bars/SYN002.csv")
	var flat strings.Builder
	for line := range strings.Lines(good) {
		if fields := strings.Split(line, ","); fields[0] != "time" {
			line = strings.Join([]string{fields[0], fields[1], "5,5,5,5", fields[6]}, ",")
		}
		flat.WriteString(line)
	}
	w.write("bars/SYN002.csv", flat.String())
	args := []string{"run", "--data", "bars", "--timeframes", "60m", "--variants", "I", "--set", "vae.epochs=2", "--name", "trial"}
	for _, p := range []*process{w.run(1, args...), w.run(0, "status"), w.run(1, "resume", "trial")} {
		if p.says("SYN002", "the same `starter run` again"); strings.Contains(p.String(), "`starter resume") {
			t.Errorf("resume would only read the bad file again: %v", p)
		}
	}

	w.write("bars/SYN002.csv", good)
	dry := w.run(0, append(args, "--dry-run")...).says("4 of 4 cells would be computed", "SYN002.csv changed (4 cells)", "Time:  about ")
	if text := dry.stdout.String(); strings.ContainsAny(text, "{[#") || strings.Count(text, "\n") > 8 {
		t.Errorf("the dry run is not brief and plain: %v", dry)
	}
	out := w.run(0, args...).stdout.String()
	if !strings.Contains(out, "\nVerdict: ") || !strings.HasSuffix(out, "report.html\n") || strings.Count(out, "\n") > 24 {
		t.Errorf("the verdict and the report do not end one screen:\n%s", out)
	}

	t.Log("The two runs can be told apart, and named.")
	rows := stdoutJSON[[]runRow](w.run(0, "runs", "--json"))
	if len(rows) != 2 || rows[1].Name != "trial" || rows[1].Verdict == "" || len(rows[1].Settings) != 1 || rows[0].Settings["files"] == rows[1].Settings["files"] {
		t.Fatalf("the runs are %+v", rows)
	}
	w.run(0, "diff", "last~1", "trial").says("From run "+rows[0].Run+" to run "+rows[1].Run, "SYN002.csv changed")
	w.run(2, "status", "trail").says("did you mean trial?")
	w.run(2, "lineage", "last", "2025Q2/1h/I/syn003").says("did you mean 2025Q2/60m/I/SYN003?")
	w.run(2, "export", "last", "surface", "2025Q2/1h/I/syn003").says("did you mean 2025Q2/60m/I/SYN003?")
}

func TestMisspeltNamesGetTheNearest(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	for _, tt := range []struct {
		args []string
		want string
	}{
		{[]string{"run", "--evidnce"}, "--evidence"},
		{[]string{"run", "-demo"}, "--demo"},
		{[]string{"status", "--hom", "x"}, "--home"},
		{[]string{"run", "--epochs", "3"}, "--set vae.epochs"},
		{[]string{"run", "--set", "beta=2"}, "vae.beta"},
		{[]string{"cache", "verfy"}, "verify"},
		{smallRun(t, "--assets", "SYN001,SYN002,syn003"), "SYN003"},
		{smallRun(t, "--timeframes", "15mins"), "15m"},
		{smallRun(t, "--variants", "zscor"), "zscore"},
	} {
		w.run(2, tt.args...).says("did you mean " + tt.want + "?")
	}
	w.run(2, "diff", "last").says("missing; write `starter diff RUN RUN`")
	w.run(2, "run", "--data", "a.csv", "b.csv", "c.csv").says("give --data a folder")
	w.run(0, "--version").says(w.run(0, "version").stdout.String())
}
