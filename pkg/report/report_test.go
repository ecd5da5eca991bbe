package report

import (
	"encoding/xml"
	"errors"
	"html"
	"io"
	"maps"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/topogrid/topogrid/pkg/evidence/verdict"
	"github.com/topogrid/topogrid/pkg/fofr"
)

var paperTimeframes = []string{"5m", "15m", "30m", "60m"}

// textOf returns what a reader sees between two tags of the page.
func textOf(page, from, to string) string {
	_, page, _ = strings.Cut(page, from)
	page, _, _ = strings.Cut(page, to)
	return strings.Join(strings.Fields(html.UnescapeString(regexp.MustCompile(`<[^>]*>`).ReplaceAllString(page, " "))), " ")
}

func wantAll(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is missing from:\n%.3000s", part, text)
		}
	}
}

func TestRenderWritesEveryFile(t *testing.T) {
	want := []string{"report.html"}
	for _, name := range []string{"effects", "fingerprint", "graphs", "placebo", "surface", "tests"} {
		want = append(want, "figures/"+name+".pdf", "figures/"+name+".svg")
	}
	for _, name := range []string{
		"baselines", "coverage", "diagnostics", "fingerprint", "hypotheses", "imputation", "out-of-sample", "sweep", "sweep-fingerprint",
		"table7", "table8", "tests",
	} {
		want = append(want, "tables/"+name+".tex")
	}
	slices.Sort(want)
	if diff := cmp.Diff(want, slices.Sorted(maps.Keys(hostileFixture(t).render(t)))); diff != "" {
		t.Error(diff)
	}
}

func TestEqualInputsGiveEqualBytes(t *testing.T) {
	first, second := hostileFixture(t).render(t), hostileFixture(t).render(t)
	for name, data := range first {
		if data != second[name] {
			t.Errorf("%s differs between two renderings", name)
		}
		// Two renderings may fall within one second.
		if strings.HasSuffix(name, ".pdf") && strings.Contains(data, "Date (") {
			t.Errorf("%s holds a date", name)
		}
	}
}

func TestFirstScreenNeedsNoScript(t *testing.T) {
	f := hostileFixture(t)
	f.Synthetic = true
	// The paper's figures are from its section 4. A flat surface has
	// δ = (H/4 − 1)/(H − 1) = 0.1875 and h50/H = (H + 1)/2H = 0.538 at H = 13.
	wantAll(t, textOf(f.render(t)["report.html"], "<header>", "</header>"),
		f.Evidence.Verdict.Text, hostile[0], "Synthetic data",
		"6 assets in 2025Q2 and 2025Q3, on 30m and 60m bars, with 1 variant of the score and 1 simple baseline",
		"48 regressions", "1 of 48 failed", "1 of 23, at a 5% false discovery rate", "against 19 markets",
		"The paper’s test", "Pure noise gives nearly 100%", "A robust test", "Placebo, 95%", "0.21 0.19", "0.50 0.54")
}

func TestChecksThatWereNotMadeAreNamed(t *testing.T) {
	f := newFixture(t, []string{"2025Q2"}, []string{"60m"}, []string{"I"}, names("A", 3), never)
	for i := range f.pool {
		f.pool[i].placebo, f.pool[i].forecast = nil, nil
	}
	f.judge()
	files := f.render(t)
	wantAll(t, textOf(files["report.html"], "<body>", "<script"), "Not run", "Not checked: placebo, baselines and out of sample", "--evidence")
	if _, ok := files["figures/placebo.pdf"]; ok {
		t.Error("there is a figure of a placebo that was not run")
	}
}

func TestEveryCellFailed(t *testing.T) {
	f := newFixture(t, []string{"2025Q2"}, []string{"60m"}, []string{"I"}, names("A", 3), func(int) bool { return true })
	wantAll(t, textOf(f.render(t)["report.html"], "<body>", "<script"),
		"No cell was fitted", "Why 3 cells failed", "2025Q2/60m/I/A2 The close of A2 is constant.")
	if f.reads.surfaces.Load()+f.reads.series.Load()+f.reads.markets.Load() > 0 {
		t.Error("the source was asked about failed cells")
	}
}

func TestFiguresAreWellFormed(t *testing.T) {
	for name, data := range hostileFixture(t).render(t) {
		if !strings.HasSuffix(name, ".svg") {
			continue
		}
		for decoder := xml.NewDecoder(strings.NewReader(data)); ; {
			token, err := decoder.Token()
			if err != nil {
				if !errors.Is(err, io.EOF) {
					t.Errorf("%s: %v", name, err)
				}
				break
			}
			if tag, ok := token.(xml.StartElement); ok && (tag.Name.Local == "script" || tag.Name.Local == "img") {
				t.Errorf("%s holds a <%s>", name, tag.Name.Local)
			}
		}
	}
}

func TestBudget(t *testing.T) {
	for _, tt := range []struct {
		name                       string
		quarters, variants, assets int
		megabytes, detailed        int
	}{
		{"720 cells", 4, 5, 9, 2, 720},
		{"16,000 cells", 8, 5, 100, 8, maxDetailed},
	} {
		t.Run(tt.name, func(t *testing.T) {
			f := newFixture(t, names("Q", tt.quarters), paperTimeframes, names("V", tt.variants), names("A", tt.assets), never)
			page := f.render(t)["report.html"]
			if t.Logf("%d bytes", len(page)); len(page) > tt.megabytes*1e6 {
				t.Errorf("the page has %d bytes, over %d MB", len(page), tt.megabytes)
			}
			// One more surface is for its figure, and more series are for the graphs.
			surfaces, series, markets := int(f.reads.surfaces.Load()), int(f.reads.series.Load()), f.reads.markets.Load()
			if surfaces != tt.detailed+1 || series > tt.detailed+maxPanels*tt.assets || markets > maxPanels {
				t.Errorf("%d surfaces, %d series and %d markets were read", surfaces, series, markets)
			}
			if said, want := strings.Contains(page, "included for the 4,800 cells"), tt.detailed < len(f.Cells); said != want {
				t.Errorf("the page says that cells lack detail: %t, want %t", said, want)
			}
		})
	}
}

func TestDetailGoesToTheStrongestCells(t *testing.T) {
	cells := make([]Cell, maxDetailed+2)
	cells[0].Error, cells[5].PRobust = "failed", 0.9
	if got := detailed(cells); len(got) != maxDetailed || !slices.Equal(got[:5], []int{1, 2, 3, 4, 6}) {
		t.Errorf("got %d cells, starting %v; want all but 0 and 5", len(got), got[:5])
	}
}

type brokenSource struct{ *fixture }

func (brokenSource) Surface(Cell) (fofr.Surface, error) { return fofr.Surface{}, io.ErrUnexpectedEOF }

func TestRenderErrors(t *testing.T) {
	f := hostileFixture(t)
	if _, err := Render(&f.Input, brokenSource{f}); !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("got %v, want the source's error", err)
	}
	f.Cells = f.Cells[1:]
	if _, err := Render(&f.Input, f); err == nil || !strings.Contains(err.Error(), "47 cells for a grid of 48") {
		t.Errorf("got %v, want an error about the missing cell", err)
	}
}

func BenchmarkRender480(b *testing.B) {
	f := newFixture(b, names("Q", 4), paperTimeframes, names("V", 3), names("A", 10), never)
	for b.Loop() {
		f.render(b)
	}
}

func TestFindings(t *testing.T) {
	hypothesis := func(name string, holds bool, inPlacebos float64) verdict.Hypothesis {
		return verdict.Hypothesis{Range: verdict.Range{Name: name}, Holds: holds, PlaceboHolds: inPlacebos}
	}
	got := newFindings(&verdict.Evidence{
		Discoveries: verdict.Discoveries{Counts: verdict.Counts{Cells: 40, Discovered: 3}},
		Placebo: &verdict.Placebo{
			Links:      []verdict.Range{{Name: "5m", P: 0.06}, {Name: "15m", P: 0.05}},
			Hypotheses: []verdict.Hypothesis{hypothesis("H1", true, 0.9), hypothesis("H2", true, 0.01), hypothesis("H3", false, 0)},
		},
		OutOfSample: &verdict.OutOfSample{P: 0.2},
		Baselines:   []verdict.Comparison{{Variant: "I", PPlacebo: new(0.01)}, {Variant: "zscore", PPlacebo: new(0.5), Counts: verdict.Counts{Discovered: 1}}},
	})
	if diff := cmp.Diff(findings{
		Tests:     "Discoveries: 3 of 40 cells.",
		Placebo:   "The link stands out at 15m.",
		Shape:     "H2 holds here, and seldom in the placebo markets. H1 holds here, but also in markets with no link. H3 does not hold.",
		Forecasts: "The forecasts show no skill.",
		Baselines: "Taken one by one, a link shows for I.",
	}, got); diff != "" {
		t.Error(diff)
	}
}

func TestTheForecastsPValueIsTheVerdicts(t *testing.T) {
	o := hostileFixture(t).Evidence.OutOfSample
	o.P, o.All.P, o.ByTimeframe[0].P, o.ByTimeframe[1].P = 0.6, 0.391, 0.3, 0.8
	table := forecastTable(o)
	for name, want := range map[string][]string{"p": {"0.600", "1.000", "0.600"}, "Unadjusted p": {"0.300", "0.800", "0.391"}} {
		column := slices.Index(table.Head, name)
		if got := each(table.Rows, func(row []entry) string { return row[column].Text }); !slices.Equal(got, want) {
			t.Errorf("%s is %v, want %v", name, got, want)
		}
	}
}
