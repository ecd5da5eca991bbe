package main

import (
	"encoding/csv"
	"encoding/json"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/score"
	"github.com/topogrid/topogrid/starter/internal/lineage"
	"github.com/topogrid/topogrid/starter/internal/upkeep"
)

func parseCSV(t *testing.T, text string) (header string, rows [][]string) {
	t.Helper()
	records, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	return strings.Join(records[0], ","), records[1:]
}

func parseNumber(t *testing.T, text string) float64 {
	t.Helper()
	x, err := strconv.ParseFloat(text, 64)
	if err != nil {
		t.Fatal(err)
	}
	return x
}

// computedSteps lists, by stage, what a run computed.
func computedSteps(s summary) map[dag.Stage]int {
	computed := map[dag.Stage]int{}
	for stage, c := range s.Steps {
		if c.Computed > 0 {
			computed[stage] = c.Computed
		}
	}
	return computed
}

func (w *workspace) write(name, text string) {
	w.t.Helper()
	if err := writeBytes(w.path(name), []byte(text)); err != nil {
		w.t.Fatal(err)
	}
}

// copyMarket gives the workspace its own copy of the small market.
func (w *workspace) copyMarket(dir string) {
	w.t.Helper()
	if err := os.CopyFS(w.path(dir), os.DirFS(smallMarket(w.t))); err != nil {
		w.t.Fatal(err)
	}
}

// The counts follow from the grid: 1 quarter, 2 timeframes, 2 variants, 3 assets.
func TestAStudyFromStartToCleaning(t *testing.T) {
	w := newWorkspace(t)
	w.copyMarket("bars")
	args := func(data string, more ...string) []string {
		all := smallRun(t, more...)
		all[2] = data
		return append(all, "--json")
	}
	wantComputed := func(s summary, want map[dag.Stage]int) {
		t.Helper()
		if got := computedSteps(s); !maps.Equal(got, want) {
			t.Errorf("computed %v, want %v", got, want)
		}
	}

	first := stdoutJSON[summary](w.run(0, args("bars")...))
	wantComputed(first, map[dag.Stage]int{
		"ingest": 3, "impute": 1, "causal": 1, "bars": 2, "known": 2, "topology": 2, "diagnose": 3, "score": 4, "earn": 4, "fit": 12,
		"models": 1, "pooled": 1, "evidence": 1, "profile": 1, "report": 1,
	})
	cells := w.read("results/cells.csv")
	header, rows := parseCSV(t, cells)
	if want := "quarter,timeframe,variant,asset,status,error,W,H,anchors,edf,p_paper,p_robust,p_ljung_box,delta,h50,w_bar,U,h_star"; header != want || len(rows) != 12 {
		t.Fatalf("cells.csv has %d rows under %s", len(rows), header)
	}
	// 2025Q2 has 62 sessions of 13 half hours: 806 bars, 804 snapshots, 804 − 65 − 26 anchors.
	if got := strings.Join(rows[0][:9], ","); got != "2025Q2,30m,I,SYN001,ok,,65,26,713" {
		t.Errorf("the first cell is %s", got)
	}
	if header, rows := parseCSV(t, w.read("results/models.csv")); header != "measure,term,statistic,num_df,den_df,p,note" || len(rows) != 6*9 {
		t.Errorf("models.csv has %d rows under %s", len(rows), header)
	}

	t.Log("Another home gives the same bytes, from the resolved study.")
	w.run(0, "run", "results/study.yaml", "--home", "other", "--out", "again")
	for _, name := range []string{"cells.csv", "cells.parquet", "models.csv", "diagnostics.csv", "report.html"} {
		if w.read("again/"+name) != w.read("results/"+name) {
			t.Errorf("%s differs between two empty homes", name)
		}
	}

	t.Log("Moving the files computes nothing.")
	if err := os.Rename(w.path("bars"), w.path("moved")); err != nil {
		t.Fatal(err)
	}
	wantComputed(stdoutJSON[summary](w.run(0, args("moved")...)), nil)

	t.Log("A changed setting is named, and reruns only what reads it.")
	preview := stdoutJSON[lineage.Preview](w.run(0, args("moved", "--set", "topology.dimension=4", "--dry-run")...))
	if c := preview.Changes[0]; c.Stage != "topology" || !slices.Equal(c.Reasons, []string{"topology.dimension 3 → 4"}) || preview.Steps["bars"].Cached != 2 {
		t.Errorf("the dry run says %+v", preview)
	}
	shorter := stdoutJSON[summary](w.run(0, args("moved", "--set", "fofr.horizon_days=1", "--out", "shorter")...))
	wantComputed(shorter, map[dag.Stage]int{"earn": 4, "fit": 12, "models": 1, "pooled": 1, "evidence": 1, "profile": 1, "report": 1})
	w.run(0, "diff", first.Run, "last").says("fofr.horizon_days 2 → 1", "score     4 the same", "12 of the 12 cells")

	t.Log("Results and exports among the bars are not read as bars.")
	w.run(0, "report", first.Run, "--out", "moved/old")
	w.run(0, "export", first.Run, "bars", "2025Q2/30m", "--out", "moved/old/bars.csv")
	w.run(0, args("moved", "--dry-run")...).says("skipped the folder old", `"changes": []`)
	w.run(2, "export", "last", "bars", "2025Q2/30m", "--out", "moved/SYN001.csv")

	t.Log("A changed file is named.")
	w.write("moved/SYN002.csv", w.read("moved/SYN002.csv")+"\n")
	w.run(0, args("moved", "--dry-run")...).says("SYN002.csv changed")

	t.Log("Lineage leads through cached steps to the files.")
	chain := stdoutJSON[lineage.Chain](w.run(0, "lineage", "last", "2025Q2/60m/II/SYN003", "--json"))
	var stages []dag.Stage
	for _, link := range chain.Steps {
		if stages = append(stages, link.Stage); (link.By.Run == first.Run) != (link.Stage != "fit") || !strings.Contains(link.URL, link.By.WorkflowRun) {
			t.Errorf("%s is credited to run %s at %s", link.Stage, link.By.Run, link.URL)
		}
	}
	if want := []dag.Stage{"fit", "score", "topology", "bars", "impute", "ingest", "ingest", "ingest"}; !slices.Equal(stages, want) || len(chain.Files) != 3 {
		t.Errorf("the chain is %v, to %d files", stages, len(chain.Files))
	}

	checkExports(t, w, first.Run)
	checkUpkeep(t, w, first.Run, cells)
}

func checkExports(t *testing.T, w *workspace, run string) {
	for _, tt := range []struct {
		kind, path, header string
		rows               int
	}{
		{"bars", "2025Q2/60m", "time,asset,open,high,low,close,volume,imputed", 62 * 7 * 3},
		{"topology", "2025Q2/60m", "time,asset,epsilon,B,Z,C,mean_degree,M,I,D_max,D_mean", (62*7 - 2) * 3},
		{"scores", "2025Q2/60m/II", "time,asset,score,close", (62*7 - 2) * 3},
		{"surface", "2025Q2/60m/II/SYN001", "w,h,beta,se", 34 * 13},
	} {
		if header, rows := parseCSV(t, w.run(0, "export", run, tt.kind, tt.path).stdout.String()); header != tt.header || len(rows) != tt.rows {
			t.Errorf("export %s: %d rows under %s, want %d under %s", tt.kind, len(rows), header, tt.rows, tt.header)
		}
	}
	w.run(2, "export", run, "scores", "2025Q2/60m").says("2025Q2/30m/I")
}

func checkUpkeep(t *testing.T, w *workspace, run, cells string) {
	t.Log("Damage is found and repaired.")
	chain := stdoutJSON[lineage.Chain](w.run(0, "lineage", run, "2025Q2/60m", "--json"))
	damaged, missing := chain.Steps[0].Outputs["topology"].Object(), chain.Steps[1].Key.Object()
	w.write(".topogrid/store/"+damaged, "x"+w.read(".topogrid/store/" + damaged)[1:])
	if err := os.Remove(w.path(".topogrid/store/" + missing)); err != nil {
		t.Fatal(err)
	}
	audit := stdoutJSON[upkeep.Audit](w.run(1, "cache", "verify", "--json"))
	if !slices.Equal(audit.Damaged, []string{damaged}) || !slices.Equal(audit.Missing, []string{missing}) {
		t.Errorf("the audit is %+v", audit)
	}
	w.run(0, "cache", "verify", "--repair").says(damaged, missing)
	w.run(0, "export", run, "topology", "2025Q2/60m")

	t.Log("Cleaning takes only what the removed run alone needed: 12 fits, 4 earnings and the 5 steps that sum them up.")
	before := stdoutJSON[upkeep.Stats](w.run(0, "cache", "stats", "--json"))
	w.run(0, "cache", "gc", "--keep", "0", "--dry-run")
	w.run(0, "cache", "gc", "--older-than", "1d")
	w.run(0, "cache", "gc", "--remove", "last")
	if after := stdoutJSON[upkeep.Stats](w.run(0, "cache", "stats", "--json")); after.Steps != before.Steps-21 || after.Runs != before.Runs-1 {
		t.Errorf("the store went from %+v to %+v", before, after)
	}
	w.run(0, "cache", "gc", "--keep", "1")
	w.run(0, "cache", "verify")
	w.run(0, "report", "--out", "rebuilt")
	if w.read("rebuilt/cells.csv") != cells {
		t.Error("the kept run's cells changed")
	}
	w.run(0, "cache", "gc", "--keep", "0")
	if s := stdoutJSON[upkeep.Stats](w.run(0, "cache", "stats", "--json")); s.Runs+s.Steps+s.Blobs != 0 {
		t.Errorf("with no runs the store holds %+v", s)
	}
}

func TestBadInputIsRefusedBeforeAnyWorkflow(t *testing.T) {
	w := newWorkspace(t)
	w.copyMarket("zero")
	w.copyMarket("unnamed")
	lines := strings.SplitAfter(w.read("zero/SYN002.csv"), "\n")
	fields := strings.Split(lines[811], ",")
	fields[5] = "0"
	lines[811] = strings.Join(fields, ",")
	w.write("zero/SYN002.csv", strings.Join(lines, ""))
	w.write("unnamed/SYN001.csv", strings.Replace(w.read("unnamed/SYN001.csv"), "close", "zork", 1))
	w.write("typo.yaml", "seed: 2\nvae:\n  bta: 1\n")
	w.write("mine/study.yaml", "seed: 2\n")

	for _, tt := range []struct{ args, says []string }{
		{[]string{"run"}, []string{"--data", "--demo"}},
		{[]string{"run", "--data", "nowhere"}, []string{"nowhere"}},
		{[]string{"run", "--data", "zero"}, []string{"SYN002.csv:812", "close"}},
		{[]string{"run", "--data", "unnamed"}, []string{"SYN001.csv", "close"}},
		{[]string{"run", "--data", "zero/SYN001.csv"}, []string{"too few assets"}},
		{[]string{"run", "typo.yaml"}, []string{"typo.yaml:3", "vae.beta"}},
		{[]string{"run", "--nonsense"}, []string{"--help"}},
		{smallRun(t, "--set", "fofr.window_days=70"), []string{"too few bars", "fofr.window_days"}},
		{smallRun(t, "--set", "sweep.fofr.window_days=5,70"), []string{"with fofr.window_days 70", "too few bars"}},
		{smallRun(t, "--assets", "SYN001,SYN002,GOOG"), []string{"GOOG", "SYN003"}},
		{smallRun(t, "--timeframes", "7m"), []string{"7m", "multiples"}},
		{smallRun(t, "--quarters", "2024Q1"), []string{"2024Q1"}},
		{smallRun(t, "--out", "mine"), []string{"study.yaml"}},
		{[]string{"data", "convert", "zero", "--out", "zero/SYN001.csv"}, []string{"replace an input"}},
		{[]string{"score", "--data", "zero", "--out", "./zero/SYN001.csv"}, []string{"replace an input"}},
		{[]string{"status"}, []string{"no store"}},
		{[]string{"cache", "clean"}, []string{"clean"}},
	} {
		w.run(2, tt.args...).says(tt.says...)
	}
	if _, err := os.Stat(w.path(".topogrid")); !os.IsNotExist(err) {
		t.Errorf("a refused command made a home: %v", err)
	}
}

func TestNullAndPlantedMarketsGetOppositeVerdicts(t *testing.T) {
	w := newWorkspace(t)
	baselines := slices.DeleteFunc(score.Variants(), func(v score.Variant) bool { return !v.Baseline() })
	for effect, want := range map[string]string{"0": "no_evidence", "3": "predictive"} {
		w.run(0, "synth", "--quarters", "2", "--assets", "6", "--effect", effect, "--effect-timeframe", "60m", "--out", effect)
		s := stdoutJSON[summary](w.run(0, "run", "--data", effect, "--timeframes", "60m", "--variants", "II", "--evidence", "--set", "evidence.replicates=39", "--json"))
		if e := s.Evidence; string(e.Verdict.Code) != want || e.Placebo == nil || e.OutOfSample == nil || len(e.Baselines) != 1+len(baselines) {
			t.Errorf("effect %s: the evidence is %+v, want %s", effect, e, want)
		}
	}
	for _, name := range []string{"placebo", "baselines", "out_of_sample", "verdict"} {
		if _, rows := parseCSV(t, w.read("results/"+name+".csv")); len(rows) == 0 {
			t.Errorf("%s.csv is empty", name)
		}
	}

	t.Log("A sweep shares the study's steps, and the evidence files do not outlive their run.")
	s := stdoutJSON[summary](w.run(0, "run", "--data", "0", "--timeframes", "60m", "--variants", "II", "--set", "sweep.fofr.horizon_days=2,3", "--json"))
	if got := computedSteps(s); got["fit"] != 12 || got["score"] != 0 {
		t.Errorf("the sweep computed %v", got)
	}
	if header, rows := parseCSV(t, w.read("results/sweep.csv")); !strings.HasPrefix(header, "point,fofr.horizon_days,") || len(rows) != 2 ||
		parseNumber(t, rows[0][4]) != *s.Fingerprint.Delta {
		t.Errorf("sweep.csv holds %v, and its first point should be the study itself", rows)
	}
	if _, err := os.Stat(w.path("results/placebo.csv")); !os.IsNotExist(err) {
		t.Errorf("an earlier run's placebo.csv is still there: %v", err)
	}
}

// With no gaps to fill, a model must give its own training bars the run's scores.
func TestScoreAppliesTheRunsModel(t *testing.T) {
	w := newWorkspace(t)
	w.run(0, "synth", "--quarters", "2", "--assets", "4", "--gaps=false", "--out", "bars")
	w.run(0, "run", "--data", "bars", "--quarters", "2025Q2", "--timeframes", "60m", "--variants", "III", "--set", "shuffle_assets=1")
	r := stdoutJSON[ranking](w.run(0, "score", "--data", "bars", "--json").says("in sample"))
	if r.Model != "2025Q2/60m/III" || len(r.Assets) != 4 || r.Sessions != 62+64 || r.Assets[0].Rank > r.Assets[3].Rank || r.Assets[0].Distance <= 0 {
		t.Errorf("the ranking is %+v", r)
	}
	_, series := parseCSV(t, w.read("results/scores.csv"))
	applied := map[string]string{}
	for _, row := range series {
		applied[row[0]+row[1]] = row[2]
		if math.Abs(parseNumber(t, row[2])-parseNumber(t, row[3])-parseNumber(t, row[4])) > 1e-12 {
			t.Fatalf("the terms do not add up in %v", row)
		}
	}
	_, trained := parseCSV(t, w.run(0, "export", "last", "scores", r.Model).stdout.String())
	for _, row := range trained {
		if applied[row[0]+row[1]] != row[2] {
			t.Fatalf("the run has %v, but score gives %s", row, applied[row[0]+row[1]])
		}
	}
	w.run(2, "score", "--data", "bars/SYN001.csv").says("lack SYN002")
	w.run(0, "score", "--data", "bars", "--variant", "iii")
	w.run(2, "score", "--data", "bars", "--variant", "V").says("not a score variant")
}

func TestRealBars(t *testing.T) {
	data := os.Getenv("TOPOGRID_TESTDATA")
	if data == "" {
		t.Skip("set TOPOGRID_TESTDATA to a folder of real bars")
	}
	w := newWorkspace(t)
	var preview lineage.Preview
	for folder, cells := range map[string]int{"study": 432, "retail-2022": 324} {
		out := w.run(0, "run", "--data", filepath.Join(data, folder), "--dry-run", "--json").stdout.String()
		if err := json.Unmarshal([]byte(out), &preview); err != nil || preview.Steps["fit"].Compute != cells {
			t.Errorf("%s: %d cells, want %d (%v)", folder, preview.Steps["fit"].Compute, cells, err)
		}
	}
	s := stdoutJSON[summary](w.run(0, "run", "--data", filepath.Join(data, "study"), "--quarters", "2025Q2", "--timeframes", "15m", "--json"))
	if s.Cells.OK != 27 {
		t.Errorf("%+v", s.Cells)
	}
	// The radius and the first descriptor's mean come from an independent implementation.
	_, rows := parseCSV(t, w.run(0, "export", "last", "topology", "2025Q2/15m").stdout.String())
	balls := 0.0
	for _, row := range rows {
		balls += parseNumber(t, row[3]) / float64(len(rows))
	}
	if epsilon := parseNumber(t, rows[0][2]); math.Abs(epsilon-0.006990778695) > 1e-11 || math.Abs(balls-2.404969) > 1e-6 {
		t.Errorf("ε = %v and B = %v", epsilon, balls)
	}
}
