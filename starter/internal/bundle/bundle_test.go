package bundle

import (
	"archive/zip"
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/study"
	"github.com/topogrid/topogrid/pkg/table"
)

func TestTablesAreComparedByValue(t *testing.T) {
	const was = "asset,p\nA,0.5\nB,1e-15\n"
	for now, want := range map[string]string{
		was:                                 "identical ",
		"asset,p\nA,0.5000004\nB,-1e-14\n":  "equal ",
		"asset,p\nA,0.5000006\nB,1e-15\n":   `different row 1, p: "0.5000006" in place of "0.5"`,
		"asset,p\nA,NaN\nC,1e-15\n":         `different row 1, p: "NaN" in place of "0.5", and 1 more`,
		"asset,p\nA,0.5\nB,\n":              `different row 2, p: "" in place of "1e-15"`,
		"asset,p\nA,0.5\n":                  "different 1 rows in place of 2",
		"asset,p,q\nA,0.5,1\nB,1e-15,1\n":   "different 3 columns in place of 2",
		"asset,p\nA,0.5,surplus\nB,1e-15\n": "different other bytes, which cannot be read as a table",
	} {
		if c := compareTable("cells.csv", []byte(was), []byte(now), 1e-6); fmt.Sprint(c.Outcome, " ", c.Detail) != want {
			t.Errorf("%q: %+v, want %s", now, c, want)
		}
	}
	parquet := func(x float64) []byte {
		data, _ := table.Table{table.Floats("p", []float64{x})}.MarshalBinary()
		return data
	}
	if c := compareTable("cells.parquet", parquet(1), parquet(0.75), 0.3); c.Outcome != Equal || c.Largest != 0.25 {
		t.Errorf("%+v, want equal, and 0.25 apart", c)
	}
	if c := compareTable("cells.parquet", []byte("PAR1"), parquet(1), 0.3); c.Outcome != Different {
		t.Errorf("%+v, want different", c)
	}
}

func TestAChangedBarIsLocated(t *testing.T) {
	bars := func(closes map[int64]float64, minutes ...int64) table.Table {
		var times []int64
		var values []float64
		var assets []string
		for _, m := range minutes {
			times, values, assets = append(times, 60*m), append(values, closes[m]), append(assets, "X")
		}
		bars := table.Table{table.Times("time", times), table.Texts("asset", assets)}
		for _, name := range []string{"open", "high", "low", "close", "volume"} {
			bars = append(bars, table.Floats(name, values))
		}
		return bars
	}
	for want, now := range map[string]table.Table{
		"": bars(nil, 1, 2, 3),
		"X's bar of 1970-01-01 00:02 UTC has changed":                    bars(map[int64]float64{2: 1}, 1, 2, 3),
		"X's bar of 1970-01-01 00:01 UTC and 1 more have changed":        bars(map[int64]float64{1: 1, 3: 1}, 1, 2, 3),
		"2 bars in place of 3, first at X's bar of 1970-01-01 00:03 UTC": bars(nil, 1, 3),
		"4 bars in place of 3, first at X's bar of 1970-01-01 00:04 UTC": bars(nil, 1, 2, 3, 4),
	} {
		if got := locate(now, mark(bars(nil, 1, 2, 3))); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestTheLayoutKeepsOnlyTheFoldersThatMatter(t *testing.T) {
	for _, tt := range []struct{ data, file, want string }{
		{"/home/me/bars", "/home/me/bars/A/2025.csv", "inputs/bars/A/2025.csv"},
		{"/home/me/A/1.csv", "/home/me/A/1.csv", "inputs/A/1.csv"},
		{"/home/me/*/1.csv", "/home/me/A/1.csv", "inputs/A/1.csv"},
		{`C:\Users\me\bars`, `C:\Users\me\bars\A.csv`, "inputs/bars/A.csv"},
	} {
		files := []artifact.File{{Path: tt.file}}
		if got := layout(study.Study{Data: []string{tt.data}}, files)(tt.file); got != tt.want || !leadsToAny(tt.data, files) || leadsToAny(tt.data+"x", files) {
			t.Errorf("%+v: got %s", tt, got)
		}
	}
}

func TestAMalformedBundleIsRefusedAndWritesNothingOutside(t *testing.T) {
	listing := func(file string) string { return `{"format": 1, "files": [{"path": "study.yaml"}, ` + file + `]}` }
	for _, tt := range []struct{ index, study, words string }{
		{listing(`{"path": "../outside"}`), "", "no path within"},
		{listing(`{"path": "/outside"}`), "", "no path within"},
		{listing(`{"path": "link/x", "archive": "../outside"}`), "", "no path within"},
		{listing(`{"path": "link"}, {"path": "link/outside"}`), "", "cannot unpack"},
		{listing(`{"path": "study.yaml"}`), "", "cannot unpack"},
		{listing(`{"path": "link"}`), "data: [../bars]", "outside it"},
		{listing(`{"path": "link"}`), "signals: {a: {file: /values.csv}}", "outside it"},
		{listing(`{"path": "link"}`), "steps: {a: {command: [x, '{out}'], dir: ..}}", "outside it"},
		{`{"format": 2, "files": 1}`, "", "upgrade"},
		{`[`, "", "not a bundle"},
	} {
		var data bytes.Buffer
		z := zip.NewWriter(&data)
		for name, text := range map[string]string{indexFile: tt.index, studyFile: tt.study, "../outside": "x", "link": "..", "link/outside": "x"} {
			header := &zip.FileHeader{Name: name}
			if name == "link" {
				header.SetMode(os.ModeSymlink)
			}
			w, _ := z.CreateHeader(header) // Memory does not fail.
			_, _ = w.Write([]byte(text))
		}
		z.Close()
		dir, path := t.TempDir(), filepath.Join(t.TempDir(), "study.zip")
		if err := os.WriteFile(path, data.Bytes(), 0o666); err != nil {
			t.Fatal(err)
		}
		b, err := Unpack(path, filepath.Join(dir, "bundle"), nil)
		if err == nil {
			_, err = b.Study()
		}
		if err == nil || !strings.Contains(err.Error(), tt.words) {
			t.Errorf("%s %s: got %v, want %q", tt.index, tt.study, err, tt.words)
		}
		if _, err := os.Lstat(filepath.Join(dir, "outside")); err == nil {
			t.Errorf("%s wrote outside", tt.index)
		}
	}
}

func TestAZipThatExpandsHugelyIsRefused(t *testing.T) {
	var data bytes.Buffer
	z := zip.NewWriter(&data)
	_, err := z.CreateRaw(&zip.FileHeader{Name: indexFile, Method: zip.Deflate, UncompressedSize64: 1 << 30})
	path := filepath.Join(t.TempDir(), "study.zip")
	if z.Close(); err != nil || os.WriteFile(path, data.Bytes(), 0o666) != nil {
		t.Fatal(err)
	}
	if _, err := Unpack(path, filepath.Join(t.TempDir(), "bundle"), nil); err == nil || !strings.Contains(err.Error(), "expands") {
		t.Errorf("got %v", err)
	}
}

func TestSummariesAreComparedByWhatTheyFound(t *testing.T) {
	summary := func(run, verdict, p string) []byte {
		return fmt.Appendf(nil, `{"run": %q, "verdict": %q, "evidence": {"placebo": null, "signals": [{"p": %s}]}}`, run, verdict, p)
	}
	for want, now := range map[string][]byte{
		"identical ": summary("b", "no_evidence", "0.5"),
		"equal ":     summary("b", "no_evidence", "0.5000001"),
		`different row 1, evidence.signals.0.p: "0.01" in place of "0.5"`:  summary("a", "no_evidence", "0.01"),
		`different row 1, verdict: "predictive" in place of "no_evidence"`: summary("a", "predictive", "0.5"),
		"different 4 columns in place of 3":                                summary("a", "no_evidence", `0.5, "z": 9`),
		"different other bytes, which cannot be read as a table":           []byte("[1]"),
	} {
		if c := compareTable(summaryFile, summary("a", "no_evidence", "0.5"), now, 1e-6); fmt.Sprint(c.Outcome, " ", c.Detail) != want {
			t.Errorf("%s: %+v, want %s", now, c, want)
		}
	}
}
