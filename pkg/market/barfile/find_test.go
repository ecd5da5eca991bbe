package barfile

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/topogrid/topogrid/pkg/market"
)

func TestAssetOfPath(t *testing.T) {
	for want, paths := range map[string][]string{
		"AAPL": {
			"d/AAPL.csv", "d/AAPL.CSV", "d/AAPL_5m.csv", "d/AAPL_2025-01.csv.gz", "AAPL/2025-01.csv", "AAPL/2025/01/20250102.json",
			"d/AAPL_1min_sample.txt", "d/AAPL (1).csv", "d/yahoo_AAPL_ytd.csv", "d/5m_AAPL.csv", "d/2025-01-02_AAPL.csv",
			"AAPL/5m/data.parquet", "symbol=AAPL/year=2025/part-0-ab12.snappy.parquet", "d/AAPL.5m.csv", "d/AAPL_M5_2025Q1.csv",
		},
		"aapl.us":  {"d/aapl.us.txt"},
		"BRK.B":    {"d/BRK.B.csv", "d/BRK.B_5m.csv"},
		"BRK-B":    {"d/BRK-B-2025-01.csv"},
		"^GSPC":    {"d/^GSPC.csv"},
		"ES=F":     {"d/ES=F_5m.csv"},
		"BTC/USDT": {"d/BTC%2FUSDT.csv"},
		"BTC_USDT": {"d/BTC_USDT-5m.json"},
		"2020.HK":  {"d/2020.HK.csv"},
		"600519":   {"d/600519_5min.csv"},
		"DAY":      {"d/DAY.csv", "d/DAY_daily.csv"},
		"S01":      {"d/S01.csv"},
	} {
		for _, path := range paths {
			if got := assetOfPath(path); got != want {
				t.Errorf("assetOfPath(%q) = %q, want %q", path, got, want)
			}
		}
	}
}

func TestFind(t *testing.T) {
	dir := t.TempDir()
	for _, name := range []string{
		"B.CSV", "A/2025-01.csv.gz", "README.txt", "LICENSE", ".hidden.csv", ".git/C.csv", "~$B.xlsx", "B.csv.lock", "study.yaml", "docs/plot.png",
	} {
		path := filepath.Join(dir, name)
		must(0, os.MkdirAll(filepath.Dir(path), 0o777))
		must(0, os.WriteFile(path, nil, 0o666))
	}
	if err := os.Symlink(dir, filepath.Join(dir, "loop")); err != nil {
		t.Log("no links here:", err)
	}
	entries, warnings, err := Find([]string{dir, filepath.Join(dir, "*.CSV")})
	want := []Entry{
		{filepath.Join(dir, "A", "2025-01.csv.gz"), Source{Name: "A/2025-01.csv.gz", Asset: "A", InFolder: true}},
		{filepath.Join(dir, "B.CSV"), Source{Name: "B.CSV", Asset: "B", InFolder: true}},
	}
	if err != nil || !slices.Equal(entries, want) {
		t.Errorf("Find = %v, %v; want %v", entries, err, want)
	}
	wantWarnings(t, warnings, "skipped 1 file named as notes or terms (README.txt); name a file directly to have it read", "skipped 1 file of unknown type (docs/plot.png); name a file directly to have it read")

	_, _, err = Find([]string{filepath.Join(dir, "docs")})
	wantError(t, err, "holds only plot.png")
	_, _, err = Find([]string{filepath.Join(dir, "absent")})
	wantError(t, err, "absent does not exist")
}

func holding(name string, interval market.Timeframe, bars []market.Bar) *File {
	return &File{Name: name, Series: []market.Series{{Asset: "A", Interval: interval, Bars: bars}}}
}

func TestMergeIgnoresTheOrderOfFiles(t *testing.T) {
	bars := week()
	stale := slices.Clone(bars[:200])
	stale[199].Volume--
	files := []*File{holding("old", 5, stale), holding("new", 5, bars[150:]), holding("part", 5, bars[10:20]), holding("days", market.Daily, bars[:1])}
	for range 2 * len(files) {
		series, warnings, err := Merge(files)
		if err != nil {
			t.Fatal(err)
		}
		wantBars(t, &File{Series: series}, bars, "A")
		// Bar 199 is the 44th of the third day: 13:05 in New York.
		wantWarnings(t, warnings, "A: using its 5m bars, and not those of another interval in days",
			"A: files disagree on 1 bar, first old and new at 2025-03-07T18:05:00Z; kept that of new, which ends no earlier")
		files[0], files[1] = files[1], files[0]
		files = append(files[2:], files[:2]...)
	}
}

func TestMergeRefusesTwoAssetsOfOneName(t *testing.T) {
	other := changed(week(), func(b *market.Bar) { b.Close *= 2 })
	_, _, err := Merge([]*File{holding("x", 5, week()), holding("y", 5, other)})
	wantError(t, err, "390 bars", "x and y", "different assets")
}

func TestOtherFilesInAFolderAreSkipped(t *testing.T) {
	for _, text := range []string{"AAPL\nMSFT\n", `{"fetched":"2025-04-01"}`, "date,ratio\n2024-06-10,10\n", plainHeader} {
		f, err := Read(Source{Name: "X.txt", InFolder: true}, strings.NewReader(text), Options{}, xnys)
		if err != nil {
			t.Fatal(err)
		}
		wantWarnings(t, f.Warnings, "X.txt: skipped, since it holds no bars")
		_, _, err = Merge([]*File{f})
		wantError(t, err, "no bars in 1 file (X.txt)")
	}
	// These may be an asset's bars, so leaving them out would change the study.
	for _, text := range []string{"", "a,b,d,e,f\nsoon,1,2,3,4\n", spell("time,open,volume\n", "{s},{o},{v}\n", newYork, week())} {
		_, err := Read(Source{Name: "X.txt", InFolder: true}, strings.NewReader(text), Options{}, xnys)
		wantError(t, err, "X.txt")
	}
}

func TestWarningsFoldAFlawThatManyFilesShare(t *testing.T) {
	var files []*File
	for range 4 {
		files = append(files, mustRead(t, plain(week())+plain(week()[:2]), Options{}))
	}
	files = append(files, mustRead(t, plain(week())+"The end", Options{}))
	wantWarnings(t, Warnings(files), "4 files, from X.csv:2 on: dropped 8 rows that another repeats exactly (`starter data check` lists them)",
		"X.csv:392: skipped 1 row with no bar")
}

func TestMergeReportsFilesStampedDifferently(t *testing.T) {
	early, late := mustRead(t, plain(week()[:78]), Options{}), mustRead(t, plain(closeStamped(week()[78:], 300)), Options{})
	late.Name = "Y.csv"
	series, warnings, err := Merge([]*File{late, early})
	if err != nil {
		t.Fatal(err)
	}
	wantBars(t, &File{Series: series}, week(), "X")
	wantWarnings(t, warnings, "X: X.csv is read as stamped at the open, but Y.csv at the close; if they have one source, set input.stamp")
}
