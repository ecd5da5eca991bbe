package report

import (
	"encoding/xml"
	"errors"
	"fmt"
	"html"
	"io"
	"maps"
	"math"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/topogrid/topogrid/pkg/evidence/verdict"
	"github.com/topogrid/topogrid/pkg/fofr"
	"github.com/topogrid/topogrid/pkg/pooled"
	"github.com/topogrid/topogrid/pkg/signal"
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
	for _, name := range []string{"effects", "fingerprint", "graphs", "placebo", "surface", "tests", "decay-I", "pooled-surface-I", "returns-I", "universe"} {
		want = append(want, "figures/"+name+".pdf", "figures/"+name+".svg")
	}
	for _, name := range []string{
		"baselines", "coverage", "diagnostics", "fingerprint", "hypotheses", "imputation", "out-of-sample", "sweep", "sweep-fingerprint",
		"table7", "table8", "tests", "verdicts", "signal-I", "quantiles-I", "universe",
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

func TestFirstScreenAnswers(t *testing.T) {
	f := newFixture(t, []string{"2025Q2", "2025Q3"}, []string{"30m", "60m"}, []string{"I", "edge", "empty", "zscore"}, numbered("A", 6), func(i int) bool { return i == 3 })
	f.Synthetic, f.Signals, f.CostBps = true, []string{"edge", "empty"}, 1
	row := func(p, effect, breakEven float64) []pooled.Row {
		r := plantedRow()
		r.PFamily, r.Best.Hold, r.Best.Effect, r.Best.BreakEven, r.RuledOut = p, 4, effect, breakEven, math.Abs(effect)+2e-4
		r.Probes[0] = r.Best
		return []pooled.Row{r}
	}
	f.Evidence.Conclude([]verdict.Signal{
		{Name: "I", Timeframes: row(0.62, -0.31e-4, 0.05e-4)}, {Name: "edge", Timeframes: row(0.0001, 9e-4, 2.5e-4)},
		{Name: "empty"}, {Name: "zscore", Baseline: true, Timeframes: row(0.02, 3e-4, 0.4e-4)},
	}, nil, f.CostBps)
	f.Profiles = []signal.Profile{{Signal: "edge", Warning: "it may look ahead"}}
	page := f.render(t)["report.html"]
	wantAll(t, textOf(page, "<header>", "</header>"),
		"Synthetic data", "edge predicts returns.", "1 of 96 cells failed", "The verdict differs at 1 of the sweep’s 1 point",
		"every signal, timeframe, setting and trading rule in this run, with the baselines counted apart.",
		"6 assets in 2025Q2 and 2025Q3, on 30m and 60m bars, with 2 signals, 1 variant of the score of Ozimek (“the paper”) and 1 simple baseline.",
		"I No evidence p_family = 0.620 −0.31 bp over 4 bars of 30m", "Beyond ±2.3 bp over 4 bars of 30m Nothing to trade",
		"edge Predictive p_family < 0.001 +9.0 bp over 4 bars of 30m", "Yes breaks even at 2.5 bp; a trade costs 1 bp It may look ahead.",
		"empty Not tested empty was not tested.",
		"zscore baseline Gone after costs p_family = 0.020", "No breaks even at 0.40 bp")
	if got := regexp.MustCompile(`id="([^"]*)" open`).FindAllStringSubmatch(page, -1); len(got) != 1 || got[0][1] != "signal-2" {
		t.Errorf("the parts that start unfolded are %v, want only the strongest signal", got)
	}
}

func TestThePapersTestsNeedNoScript(t *testing.T) {
	// The paper's figures are from its section 4. A flat surface has
	// δ = (H/4 − 1)/(H − 1) = 0.1875 and h50/H = (H + 1)/2H = 0.538 at H = 13.
	wantAll(t, textOf(hostileFixture(t).render(t)["report.html"], `id="evidence"`, "</details>"),
		"1 of 23, at a 5% false discovery rate", "against 19 markets",
		"The paper’s test", "Pure noise gives nearly 100%", "A robust test", "Placebo, 95%", "0.21 0.19", "0.50 0.54")
}

// ownSignals is a study of daily bars with no cells, as with fits: false.
func ownSignals(t testing.TB, years, assets int) *fixture {
	f := newFixture(t, nil, []string{"1d"}, []string{"noise", "edge"}, numbered("A", assets), never)
	f.Signals, f.Tables, f.Sweep, f.Imputations, f.Diagnoses = f.Variants, nil, Sweep{}, nil, nil
	f.Members = make([][]string, years)
	for y := range years {
		f.Quarters = append(f.Quarters, fmt.Sprint(2005+y))
		for i, asset := range f.Assets {
			if from := i%(2*years) - years; y >= from && y <= max(0, from)+i%37 {
				f.Members[y] = append(f.Members[y], asset)
			}
		}
	}
	f.addSignals()
	return f
}

func TestOwnSignalsWithoutCells(t *testing.T) {
	f := ownSignals(t, 20, 3000)
	f.Sweep = Sweep{Keys: []string{"lag"}, Points: []SweepPoint{{Values: []string{"3"}, Verdict: verdict.NoEvidence, PFamily: new(0.25)}}}
	f.Unscored = map[string]string{"2006/1d/noise": "it looks ahead", "2005/1d/noise": "it looks ahead"}
	files := f.render(t)
	text := textOf(files["report.html"], "<body>", "<footer>")
	wantAll(t, text, "Do these signals predict returns?", "3,000 assets in 20 years from 2005 to 2024, on daily bars, with 2 signals.",
		"over 1 day", "Read from edge.csv. Not audited: a file. 90% of 1,000 bars have a value.", "The study has 3,000 assets,", "The assets in each year",
		"lag Verdict p_family 3 No evidence 0.250", "Why 2 of 40 computations failed 2005/1d/noise and 2006/1d/noise It looks ahead.")
	for _, word := range []string{"paper", "quarter", "cell", "topolog", "score"} {
		if i := strings.Index(strings.ToLower(text), word); i >= 0 {
			t.Errorf("the page speaks of what it does not hold: %q", text[max(0, i-40):i+20])
		}
	}
	if size := len(files["report.html"]); size > 200e3 {
		t.Errorf("the page has %d bytes", size)
	}
}

func TestOwnSignalsHaveNoGraphs(t *testing.T) {
	f := newFixture(t, []string{"2025-03"}, []string{"60m"}, []string{"mine"}, numbered("A", 3), never)
	f.Signals, f.Trainings = f.Variants, nil
	wantAll(t, textOf(f.render(t)["report.html"], "<body>", "<script"), "Does mine predict returns?", "Month × timeframe")
	if f.reads.markets.Load() > 0 {
		t.Error("the source was asked for graphs")
	}
}

func TestMembers(t *testing.T) {
	u := newUniverse([]string{"2021", "2022", "2023"}, [][]string{{"A", "B", "C"}, {"A"}, {"A", "C", "D"}}, [][]string{nil, {"D"}})
	wantAll(t, u.Summary, "4 assets, 1 of them throughout. After the first year, 1 joined; before the last, 1 left.")
	wantAll(t, string(u.Table.latex()), `2021 & -- & -- & 3 & 0 \\`, `2022 & D & C, B & 2 & 1 \\`, `2023 & C & -- & 3 & 0 \\`)
	if newUniverse([]string{"2021", "2022"}, [][]string{{"A"}, {"A"}}, nil) != nil {
		t.Error("a universe that never changes is drawn")
	}
}

func TestChecksThatWereNotMadeAreNamed(t *testing.T) {
	f := newFixture(t, []string{"2025Q2"}, []string{"60m"}, []string{"I"}, numbered("A", 3), never)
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
	f := newFixture(t, []string{"2025Q2"}, []string{"60m"}, []string{"I"}, numbered("A", 3), func(int) bool { return true })
	wantAll(t, textOf(f.render(t)["report.html"], "<body>", "<script"),
		"No cell was fitted", "Why 3 of 3 cells failed", "2025Q2/60m/I/A2 The close of A2 is constant.")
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
		{"the demo with its baselines", 4, 5, 10, 2, 800},
		{"500 assets with baselines", 4, 5, 500, 5, maxDetailed},
	} {
		t.Run(tt.name, func(t *testing.T) {
			f := newFixture(t, numbered("Q", tt.quarters), paperTimeframes, numbered("V", tt.variants), numbered("A", tt.assets), never)
			f.addSignals()
			page := f.render(t)["report.html"]
			if t.Logf("%d bytes", len(page)); len(page) > tt.megabytes*1e6 {
				t.Errorf("the page has %d bytes, over %d MB", len(page), tt.megabytes)
			}
			// One more surface is for its figure, and more series are for the graphs.
			surfaces, series, markets := int(f.reads.surfaces.Load()), int(f.reads.series.Load()), f.reads.markets.Load()
			if surfaces != tt.detailed+1 || series > tt.detailed+maxPanels*tt.assets || markets > maxPanels {
				t.Errorf("%d surfaces, %d series and %d markets were read", surfaces, series, markets)
			}
			if said, want := strings.Contains(page, "included for the 800 cells"), tt.detailed < len(f.Cells); said != want {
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
	f.Cells[0].Timeframe = "7m"
	if _, err := Render(&f.Input, f); err == nil || !strings.Contains(err.Error(), "its grid has no 7m") {
		t.Errorf("got %v, want an error about the stray cell", err)
	}
}

func BenchmarkRender480(b *testing.B) {
	f := newFixture(b, numbered("Q", 4), paperTimeframes, numbered("V", 3), numbered("A", 10), never)
	f.addSignals()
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

func TestOneForecastValueIsCalledP(t *testing.T) {
	o := hostileFixture(t).Evidence.OutOfSample
	o.P, o.All.P, o.ByTimeframe[0].P, o.ByTimeframe[1].P = 0.6, 0.391, 0.3, 0.8
	table := forecastTable(o, "quarter")
	for name, want := range map[string][]string{"p": {"0.600", "1.000", "0.600"}, "Unadjusted p": {"0.300", "0.800", "0.391"}} {
		column := slices.Index(table.Head, name)
		if got := each(table.Rows, func(row []entry) string { return row[column].Text }); !slices.Equal(got, want) {
			t.Errorf("%s is %v, want %v", name, got, want)
		}
	}
}
