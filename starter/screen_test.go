package main

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"github.com/topogrid/topogrid/pkg/market/screen"
)

type dataOutcome struct {
	status         int
	stdout, stderr string
}

// callData runs fetch or screen in this process.
func callData(t *testing.T, stdin string, args ...string) dataOutcome {
	var stdout, stderr strings.Builder
	root := &cobra.Command{SilenceErrors: true, SilenceUsage: true}
	root.AddCommand(newFetchCommand(), newScreenCommand())
	root.SetArgs(args)
	root.SetIn(strings.NewReader(stdin))
	root.SetOut(&stdout)
	root.SetErr(&stderr)
	status := execute(t.Context(), root)
	return dataOutcome{status, stdout.String(), stderr.String()}
}

func TestScreenPrintsTheTable(t *testing.T) {
	// By hand: A gains 25% on 1,000 million each day, and B on 50 million.
	const bars = `date,symbol,open,high,low,close,volume
2025-04-07,A,80,100,80,100,10000000
2025-04-08,A,80,100,80,100,10000000
2025-04-09,A,80,100,80,100,10000000
2025-04-07,B,80,100,80,100,500000
2025-04-08,B,80,100,80,100,500000
2025-04-09,B,80,100,80,100,500000
2025-04-07,C,80,100,80,100,90000000
2025-04-08,C,80,100,80,100,90000000
`
	const want = `The 2 most liquid of 2 assets, over 3 trading days from 2025-04-07 to 2025-04-09

RANK  ASSET  ILLIQ (×10⁻⁶)  DOLLAR VOLUME (M)  DAYS
   1  A            250.000             1000.0     3
   2  B           5000.000               50.0     3

Excluded:
  C  has 2 valid days of 3, and the 80% rule needs 3
`
	file := filepath.Join(t.TempDir(), "daily.csv")
	if err := os.WriteFile(file, []byte(bars), 0o666); err != nil {
		t.Fatal(err)
	}
	if got := callData(t, "", "screen", file, "--top", "2"); got.status != 0 || got.stdout != want {
		t.Errorf("screen: %+v, want\n%s", got, want)
	}
	if got := callData(t, "", "screen", file, "--top", "1", "--to", "2025-04-08", "--list"); got.stdout != "C\n" {
		t.Errorf("screen of the days that C has: %+v, want C", got)
	}
	for _, args := range [][]string{{"screen"}, {"screen", file + "x"}, {"screen", file, "--top", "0"}, {"screen", file, "--from", "April"}} {
		if got := callData(t, "", args...); got.status != 2 {
			t.Errorf("%v: %+v, want status 2", args, got)
		}
	}
}

func TestScreenOnRealBars(t *testing.T) {
	dir := os.Getenv("TOPOGRID_TESTDATA")
	if dir == "" {
		t.Skip("TOPOGRID_TESTDATA does not name a folder of real bars")
	}
	got := callData(t, "", "screen", filepath.Join(dir, "daily"), "--from", "2025-04-01", "--to", "2026-03-31", "--json")
	var r screen.Ranking
	if err := json.Unmarshal([]byte(got.stdout), &r); err != nil || r.Days != 251 || len(r.Ranked) != 49 {
		t.Fatalf("screen: %+v, %v, want 49 assets over 251 days", got, err)
	}
	// The order is that of the paper's Table 1, less GOOG, which the data lacks.
	// The ratios (×10⁻⁶) were computed independently from the same files.
	assets := []string{"NVDA", "TSLA", "AAPL", "MSFT", "AMZN", "META", "GOOGL", "PLTR", "AVGO"}
	ratios := []float64{0.438, 0.608, 0.761, 0.781, 1.161, 1.271, 1.447, 2.375, 2.507}
	if !slices.Equal(r.Chosen[:len(assets)], assets) {
		t.Fatalf("chose %v, want %v first", r.Chosen, assets)
	}
	for i, want := range ratios {
		if got := r.Ranked[i].Illiquidity * 1e6; math.Abs(got-want) > 0.0005 {
			t.Errorf("%s: ILLIQ = %.4f, want %.3f", assets[i], got, want)
		}
	}
}
