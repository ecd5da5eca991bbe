package main

import (
	"maps"
	"math"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"
)

// exported returns the rows of `starter export last ARGS`, each by column.
func (w *workspace) exported(header string, args ...string) (rows []map[string]string) {
	w.t.Helper()
	got, records := parseCSV(w.t, w.run(0, append([]string{"export", "last"}, args...)...).stdout.String())
	if got != header {
		w.t.Fatalf("export %s has the columns %s, want %s", args, got, header)
	}
	for _, record := range records {
		row := map[string]string{}
		for i, name := range strings.Split(header, ",") {
			row[name] = record[i]
		}
		rows = append(rows, row)
	}
	return rows
}

func TestExportAWholeRun(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	w.run(0, "synth", "--assets", "3", "--quarters", "2", "--gaps=false", "--out", "bars")
	w.run(0, "run", "--data", "bars", "--timeframes", "60m", "--variants", "I,zscore,factor", "--set", "vae.epochs=1", "--set", "vae.min_steps=10",
		"--evidence", "--set", "evidence.replicates=19")

	t.Log("The whole is its parts, each with its place.")
	const scoreColumns = "time,asset,score,close"
	all := w.exported("quarter,timeframe,variant,"+scoreColumns, "scores")
	var parts []map[string]string
	for _, quarter := range []string{"2025Q2", "2025Q3"} {
		for _, variant := range []string{"I", "zscore", "factor"} {
			for _, row := range w.exported(scoreColumns, "scores", quarter+"/60m/"+variant) {
				row["quarter"], row["timeframe"], row["variant"] = quarter, "60m", variant
				parts = append(parts, row)
			}
		}
	}
	if !slices.EqualFunc(all, parts, maps.Equal) {
		t.Errorf("the run's %d scores are not the %d of its parts", len(all), len(parts))
	}
	// Two quarters and three variants, with W + 1 = 34 lags and H = 13 horizons.
	if rows := w.exported("quarter,timeframe,variant,asset,w,h,beta,se", "surfaces", "*/*/*/*002"); len(rows) != 2*3*34*13 {
		t.Errorf("one asset's surfaces have %d rows", len(rows))
	}
	w.run(2, "export", "last", "scores", "*/5m/*").says("no scores at */5m/*")
	w.run(2, "export", "last", "forcasts").says("did you mean forecasts?")

	t.Log("The outcomes are the bars', and the forecasts those that the verdict judged.")
	forecasts := w.exported("quarter,timeframe,variant,time,asset,horizon,forecast,no_signal,realized,position", "forecasts")
	bars := w.exported("quarter,timeframe,time,asset,open,high,low,close,volume,imputed", "bars")
	at := map[string]int{}
	for i, bar := range bars {
		at[bar["time"]+bar["asset"]] = i
	}
	var misses, plainMisses float64
	for _, f := range forecasts {
		from := at[f["time"]+f["asset"]]
		to := from + 3*int(parseNumber(t, f["horizon"]))
		if (to >= len(bars)) != (f["realized"] == "") || f["quarter"] != "2025Q2" || bars[from]["quarter"] != "2025Q3" {
			t.Fatalf("the forecast %v is not of the next quarter, with an outcome where the bars have one", f)
		} else if to >= len(bars) {
			continue
		}
		want := math.Log(parseNumber(t, bars[to]["close"]) / parseNumber(t, bars[from]["close"]))
		if math.Abs(parseNumber(t, f["realized"])-want) > 1e-12 {
			t.Fatalf("the outcome of %v is %v", f, want)
		}
		if f["variant"] == "zscore" {
			surface, plain := want-parseNumber(t, f["forecast"]), want-parseNumber(t, f["no_signal"])
			misses, plainMisses = misses+surface*surface, plainMisses+plain*plain
		}
	}
	r2 := 1 - misses/plainMisses
	if !hasNumber(w.read("results/baselines.csv"), r2, 1e-9) {
		t.Errorf("the forecasts have an R² of %v, which is not in\n%s", r2, w.read("results/baselines.csv"))
	}

	t.Log("The P&L is that of pnl.csv, with its dates as times.")
	_, sessions := parseCSV(t, w.read("results/pnl.csv"))
	if !slices.EqualFunc(w.exported("timeframe,variant,date,gross,net", "pnl"), sessions, func(got map[string]string, want []string) bool {
		return maps.Equal(got, map[string]string{"variant": want[0], "timeframe": want[1], "date": want[2] + "T00:00:00Z", "gross": want[3], "net": want[4]})
	}) || len(sessions) == 0 {
		t.Errorf("the exported P&L is not the %d rows of pnl.csv", len(sessions))
	}

	checkNotebooks(t, w, forecasts)
}

var decimalNumber = regexp.MustCompile(`-?\d+\.\d+(e-\d+)?`)

func hasNumber(text string, want, within float64) bool {
	return slices.ContainsFunc(decimalNumber.FindAllString(text, -1), func(s string) bool {
		x, err := strconv.ParseFloat(s, 64)
		return err == nil && math.Abs(x-want) <= within
	})
}

// checkNotebooks runs the manual's examples, which correlate forecast and outcome by variant and month.
func checkNotebooks(t *testing.T, w *workspace, forecasts []map[string]string) {
	w.run(0, "export", "last", "forecasts", "--out", "f.csv")
	w.run(0, "export", "last", "forecasts", "--out", "f.parquet")
	xs, ys := map[string][]float64{}, map[string][]float64{}
	for _, f := range forecasts {
		if group := f["variant"] + " in " + f["time"][:len("2025-07")]; f["realized"] != "" {
			xs[group], ys[group] = append(xs[group], parseNumber(t, f["forecast"])), append(ys[group], parseNumber(t, f["realized"]))
		}
	}
	python := "python3"
	if exec.Command(python, "-c", "import pandas").Run() != nil {
		python = "/usr/bin/python3" // The system's packages are for this one.
	}
	for _, tool := range []struct{ language, program, flag, probe string }{
		{"python", python, "-c", "import pandas"},
		{"r", "Rscript", "-e", "1"},
		{"sql", "duckdb", "-c", "SELECT 1"},
	} {
		t.Run(tool.language, func(t *testing.T) {
			if err := exec.Command(tool.program, tool.flag, tool.probe).Run(); err != nil {
				t.Skipf("%s cannot run %q: %v", tool.program, tool.probe, err)
			}
			_, rest, _ := strings.Cut(manual(t)["../docs/outputs.md"], "```"+tool.language+"\n")
			example, _, _ := strings.Cut(rest, "```")
			cmd := exec.Command(tool.program, tool.flag, example)
			cmd.Dir = w.dir
			out, err := cmd.CombinedOutput()
			for group := range xs {
				if want := stat.Correlation(xs[group], ys[group], nil); err != nil || !hasNumber(string(out), want, 1e-6) {
					t.Fatalf("want %v for %s, but got %v:\n%s", want, group, err, out)
				}
			}
		})
	}
}

func TestExportASignal(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	var file strings.Builder
	want := map[string]string{}
	w.run(0, "synth", "--assets", "3", "--quarters", "1", "--gaps=false", "--out", "bars")
	_, bars := parseCSV(t, w.run(0, "data", "convert", "bars").stdout.String())
	file.WriteString("time,asset,value\n")
	for i, bar := range bars {
		if value := strconv.Itoa(i * i % 101); i%5 != 0 {
			file.WriteString(bar[0] + "," + bar[1] + "," + value + "\n")
			want[bar[0]+bar[1]] = value + " " + bar[5]
		}
	}
	w.write("mine.csv", file.String())
	w.write("study.yaml", "data: [bars]\ntimeframes: [5m]\nfits: false\nsignals: {mine: {file: mine.csv}}\n")
	w.run(0, "run", "study.yaml")

	got := map[string]string{}
	for _, row := range w.exported("quarter,timeframe,variant,time,asset,score,close", "scores") {
		got[row["time"]+row["asset"]] = row["score"] + " " + row["close"]
	}
	if !maps.Equal(got, want) {
		t.Errorf("the %d scores are not the file's %d values beside the closes", len(got), len(want))
	}
	if rows := w.exported("quarter,timeframe,time,asset,open,high,low,close,volume,imputed", "bars"); len(rows) != len(bars) {
		t.Errorf("exported %d bars of %d", len(rows), len(bars))
	}
	w.run(2, "export", "last", "surface").says("fits: true")
}
