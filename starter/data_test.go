package main

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/spf13/cobra"

	"github.com/topogrid/topogrid/pkg/market"
)

func runDataCommand(t *testing.T, args ...string) (status int, stdout, stderr string) {
	var out, errs strings.Builder
	root := &cobra.Command{SilenceErrors: true, SilenceUsage: true}
	root.AddCommand(newDataCommand())
	root.SetArgs(append([]string{"data"}, args...))
	root.SetOut(&out)
	root.SetErr(&errs)
	status = execute(t.Context(), root)
	return status, out.String(), errs.String()
}

func barFolder(t *testing.T, files map[string]string) string {
	dir := t.TempDir()
	for name, text := range files {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

// gappyBars holds three sessions with a gap of each tier (1, 3 and 8 bars), a
// 10-for-1 split on the last morning, and a repeated row on line 2.
func gappyBars() string {
	var b strings.Builder
	b.WriteString("time,open,high,low,close,volume\n2025-04-07 09:30,100,100,100,100,50\n")
	for day, price := range []int{100, 100, 10} {
		for i := range 78 {
			if day == 1 && (i == 10 || i >= 20 && i < 23 || i >= 30 && i < 38) {
				continue
			}
			at := time.Date(2025, 4, 7+day, 9, 30+5*i, 0, 0, time.UTC).Format("2006-01-02 15:04")
			fmt.Fprintf(&b, "%s,%[2]d,%[2]d,%[2]d,%[2]d,%d\n", at, price, 5000/price)
		}
	}
	return b.String()
}

func TestDataCheckShowsEachAsset(t *testing.T) {
	status, stdout, stderr := runDataCommand(t, "check", barFolder(t, map[string]string{"ABC_5m.csv": gappyBars()}))
	if status != 0 {
		t.Fatalf("status %d: %s", status, stderr)
	}
	for _, want := range []string{
		"ABC: 222 5m bars from 2025-04-07 09:30 EDT to 2025-04-09 15:55 EDT",
		"America/New_York (inferred), stamped at the open (inferred)",
		"2025Q2 3/62 222/4836 0 1 1 1 12",
		"on 2025-04-09: a likely 10-for-1 split",
		"ABC_5m.csv:2: dropped 1 row",
		`name from the file's name, without "5m"`,
	} {
		if !strings.Contains(strings.Join(strings.Fields(stdout), " "), want) {
			t.Errorf("the report lacks %q:\n%s", want, stdout)
		}
	}
}

func TestDataCheckHasEveryWarningOfConvert(t *testing.T) {
	files := map[string]string{"notes.txt": "Bought in April.\n"}
	for _, asset := range []string{"A", "B", "C", "D"} {
		files[asset+".csv"] = gappyBars()
	}
	dir := barFolder(t, files)
	_, _, warnings := runDataCommand(t, "convert", dir)
	_, report, _ := runDataCommand(t, "check", dir)
	if n := strings.Count(warnings, "\n"); n != 4 { // the zone, the repeated rows, the notes and the frozen prices
		t.Errorf("convert gives %d warnings:\n%s", n, warnings)
	}
	for line := range strings.Lines(warnings) {
		if !strings.Contains(report, strings.TrimPrefix(line, "warning: ")) {
			t.Errorf("check lacks %q", line)
		}
	}
}

func TestDataCheckGoesOnPastABadFile(t *testing.T) {
	dir := barFolder(t, map[string]string{"ABC.csv": gappyBars(), "BAD.csv": "date,open,close\n2025-04-07,1,0\n"})
	status, stdout, stderr := runDataCommand(t, "check", dir, "--json")
	var r dataReport
	if err := json.Unmarshal([]byte(stdout), &r); err != nil {
		t.Fatal(err)
	}
	if status != 2 || len(r.Errors) != 1 || !strings.Contains(stderr, "BAD.csv:2: close is 0") {
		t.Errorf("status %d, errors %q, stderr %q", status, r.Errors, stderr)
	}
	if len(r.Assets) != 1 || r.Assets[0].Coverage[0].Missing != (market.TierCounts{Carried: 1, Smoothed: 3, Regressed: 8}) {
		t.Errorf("assets are %+v", r.Assets)
	}
}

func TestDataConvert(t *testing.T) {
	const bars = "time;open;close\n2025-04-07 21:05;2,5;3\n2025-04-07 21:00;2;2,5\n"
	dir := barFolder(t, map[string]string{"B.csv": bars, "A.csv": bars})
	status, stdout, stderr := runDataCommand(t, "convert", dir)
	if status != 2 || stdout != "" || !strings.Contains(stderr, "--timezone") {
		t.Errorf("with no zone: status %d, stdout %q, stderr %q", status, stdout, stderr)
	}
	// Tokyo is nine hours ahead, and these bars are outside New York's session.
	const want = `time,asset,open,high,low,close,volume
2025-04-07T12:00:00Z,A,2,2.5,2,2.5,0
2025-04-07T12:00:00Z,B,2,2.5,2,2.5,0
2025-04-07T12:05:00Z,A,2.5,3,2.5,3,0
2025-04-07T12:05:00Z,B,2.5,3,2.5,3,0
`
	status, stdout, stderr = runDataCommand(t, "convert", dir, "--timezone", "Asia/Tokyo")
	if status != 0 || stdout != want || stderr != "" {
		t.Errorf("status %d, stderr %q, stdout\n%s", status, stderr, stdout)
	}
}
