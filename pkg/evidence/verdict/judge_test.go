package verdict

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/topogrid/topogrid/pkg/evidence"
	"github.com/topogrid/topogrid/pkg/factorial"
	"github.com/topogrid/topogrid/pkg/fofr"
)

var approx = cmpopts.EquateApprox(0, 1e-9)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func judge(t *testing.T, cells ...Cell) *Evidence {
	t.Helper()
	e, err := Judge(cells)
	must(t, err)
	return e
}

func fitted(timeframe string, pRobust float64) Cell {
	return Cell{PRobust: pRobust, Cell: factorial.Cell{
		Quarter: "2025Q3", Timeframe: timeframe, Variant: "II", Asset: "A",
		W: 100, H: 40, Delta: 0.1, H50: 28, WBar: 40, U: 0.9,
	}}
}

// withPlacebo gives c an observed statistic and 99 replicates, of which the
// r-th has the statistic r, δ = r/100 and a zero crossing.
func (c Cell) withPlacebo(observed float64) Cell {
	c.Placebo = &evidence.PlaceboResult{Statistic: observed, P: 0.125}
	for r := 1.0; r < 100; r++ {
		m := fofr.Measures{Delta: r / 100, H50: 28, WBar: 40, U: 0.9, HStar: 10, Crosses: true}
		c.Placebo.Replicates = append(c.Placebo.Replicates, evidence.Draw{Statistic: r, Measures: m})
	}
	return c
}

// withForecast gives c four sessions that each have the given agreement, so
// that z is −2, 0 or 2.
func (c Cell) withForecast(agreement float64) Cell {
	four := func(x float64) []float64 { return []float64{x, x, x, x} }
	c.Forecast = &evidence.ForecastResult{Sessions: []int64{1, 2, 3, 4}, GrossBps: four(3), NetBps: four(2)}
	for j := range c.Forecast.Horizons {
		c.Forecast.Horizons[j] = evidence.HorizonErrors{Bars: max(1, 10*j), Surface: 3, NoSignal: 4, Agreement: four(agreement)}
	}
	return c
}

func (c Cell) asBaseline() Cell {
	c.Variant, c.Baseline = "zscore", true
	return c
}

// The p-values are the example of Benjamini and Hochberg (1995), section 4,
// where the procedure selects four.
func TestDiscoveries(t *testing.T) {
	var cells []Cell
	for i, p := range []float64{1, 0.759, 0.6528, 0.5719, 0.4262, 0.324, 0.0459, 0.0344, 0.0298, 0.0278, 0.0201, 0.0095, 0.0019, 0.0004, 0.0001} {
		c := fitted([]string{"5m", "15m", "30m"}[i/5], p)
		c.Asset = fmt.Sprint(i)
		cells = append(cells, c)
	}
	want := Discoveries{
		Counts{15, 1, 0.6, 4},
		[]TimeframeCounts{{"5m", Counts{5, 1, 0, 0}}, {"15m", Counts{5, 1, 0.8, 0}}, {"30m", Counts{5, 1, 1, 4}}},
		[]string{"2025Q3/30m/II/14", "2025Q3/30m/II/13", "2025Q3/30m/II/12", "2025Q3/30m/II/11"},
	}
	if diff := cmp.Diff(want, judge(t, cells...).Discoveries); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
	// The procedure steps up: 0.03 misses its own bound of 0.025, but 0.04 meets 0.05.
	if got := judge(t, fitted("5m", 0.03), fitted("5m", 0.04)).Discoveries.Discovered; got != 2 {
		t.Errorf("discovered %d of 0.03 and 0.04, want both", got)
	}
}

// Worked by hand from withPlacebo. The 100 statistics have a mean of 50.4, and
// 11 of them are 90 or more. Likewise 11 values of δ are 0.1 or less.
func TestPlaceboRanges(t *testing.T) {
	p := judge(t, fitted("5m", 0.5).withPlacebo(90)).Placebo
	link := Range{"5m", 90 / 50.4, 2 / 50.4, 50 / 50.4, 98 / 50.4, 0.11}
	cell := link
	cell.Name, cell.P = "2025Q3/5m/II/A", 0.125
	want := []Range{link, cell, {"delta", 0.1, 0.02, 0.5, 0.98, 0.22}, {"h50", 0.7, 0.7, 0.7, 0.7, 1}, {"crossing", 0, 1, 1, 1, 0.02}}
	if diff := cmp.Diff(want, []Range{p.Links[0], p.ByCell[0], p.Measures[0], p.Measures[1], p.Measures[4]}, approx); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
	if len(p.Measures) != 5 {
		t.Errorf("got %d measures, want all but h*, which was not observed", len(p.Measures))
	}
	wantHypotheses := []Hypothesis{
		{Range: Range{"H1", 1, 0, 0, 1, 0.25}, Holds: true, PlaceboHolds: 24.0 / 99},
		{Range: Range{"H2", 0, 0, 0, 0, 1}},
		{Range: Range{"H3", 0, 1, 1, 1, 1}, PlaceboHolds: 1},
	}
	if diff := cmp.Diff(wantHypotheses, p.Hypotheses, cmpopts.IgnoreFields(Hypothesis{}, "Claim")); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

// dependentGrid draws χ² statistics for 4 timeframes of 10 cells that share most
// of their variance. It multiplies the first timeframe's observed ones by gain.
func dependentGrid(rng *rand.Rand, gain float64) []Cell {
	common := make([]float64, 40)
	for r := range common {
		common[r] = rng.NormFloat64()
	}
	cells := make([]Cell, 40)
	for i := range cells {
		draws := make([]evidence.Draw, len(common))
		for r := range draws {
			draws[r].Statistic = math.Pow(10, float64(i%7)) * math.Pow(0.8*common[r]+0.6*rng.NormFloat64(), 2)
		}
		cells[i] = fitted(fmt.Sprint(i/10), 0.5)
		cells[i].Placebo = &evidence.PlaceboResult{Statistic: draws[0].Statistic, Replicates: draws[1:]}
		if i < 10 {
			cells[i].Placebo.Statistic *= gain
		}
	}
	return cells
}

func TestGridTestHoldsItsSizeAndFindsOneTimeframe(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 0))
	rejected := func(gain float64, grids int) float64 {
		return share(make([]int, grids), func(int) bool {
			_, p := links(dependentGrid(rng, gain), timeframe)
			return p <= level
		})
	}
	// The bounds are three binomial standard errors from 5%.
	if size := rejected(1, 2000); size < 0.035 || size > 0.065 {
		t.Errorf("rejected %.1f%% of dependent grids with no link, want 5%%", 100*size)
	}
	if power := rejected(30, 200); power < 0.8 {
		t.Errorf("rejected %.1f%% of grids with a strong link at one timeframe", 100*power)
	}
}

func TestVerdictRule(t *testing.T) {
	weak, strong := fitted("5m", 0.5), fitted("15m", 1e-6)
	for _, tt := range []struct {
		name       string
		cells      []Cell
		want       Code
		notChecked string
	}{
		{"no cells", nil, NotTested, "placebo; baselines; out of sample"},
		{"fits alone", []Cell{weak}, NoEvidence, "placebo; baselines; out of sample"},
		{"a discovery", []Cell{weak, strong}, Unconfirmed, "placebo; baselines; out of sample"},
		{"the placebo decides", []Cell{strong.withPlacebo(50).withForecast(1)}, NoEvidence, "baselines"},
		{"no forecast", []Cell{weak, strong.withPlacebo(500)}, InSample, "placebo in 1 of 2 cells; baselines; out of sample"},
		{"failed forecast", []Cell{strong.withPlacebo(500).withForecast(-1)}, InSample, "baselines"},
		{"forecast at another timeframe", []Cell{weak.withPlacebo(50).withForecast(1), strong.withPlacebo(500).withForecast(0)}, InSample, "baselines"},
		{"confirmed", []Cell{weak.withPlacebo(50).withForecast(-1), strong.withPlacebo(500).withForecast(1)}, Predictive, "baselines"},
		{"a baseline has no vote", []Cell{weak.withPlacebo(50), strong.asBaseline().withPlacebo(500).withForecast(1)}, NoEvidence, "out of sample"},
		{"baselines alone", []Cell{strong.asBaseline()}, Unconfirmed, "placebo; baselines; out of sample"},
	} {
		e := judge(t, tt.cells...)
		if v := e.Verdict; v.Code != tt.want || strings.Join(v.NotChecked, "; ") != tt.notChecked {
			t.Errorf("%s: verdict = %+v, want %s without %s", tt.name, v, tt.want, tt.notChecked)
		}
		data, err := json.Marshal(e)
		must(t, err)
		var back Evidence
		must(t, json.Unmarshal(data, &back))
		if diff := cmp.Diff(e, &back); diff != "" {
			t.Errorf("%s: changed by JSON:\n%s", tt.name, diff)
		}
	}
}

func TestTables(t *testing.T) {
	e := judge(t, fitted("5m", 0.5).withPlacebo(50).withForecast(0), fitted("5m", 0.01).asBaseline().withPlacebo(500))
	want := map[string][]string{
		"placebo":       {"hypothesis,H3,0,1,1,1,1,false,1"},
		"baselines":     {"II,false,1,1,0,0,0.51,1,0.25,3,2", "zscore,true,1,1,1,1,0.01,,,,"},
		"out_of_sample": {"all,all,,1,4,,1,3,2,0", "5m,H/2,20,1,4,0.25,1,,,"},
		"verdict":       {"no_evidence,No evidence that the score predicts returns.,1,1,0,0,0.51,1,"},
	}
	for _, table := range e.Tables() {
		var lines []string
		for _, record := range table.Records {
			if len(record) != len(table.Records[0]) {
				t.Errorf("%s: %q does not fit the header", table.Name, record)
			}
			lines = append(lines, strings.Join(record, ","))
		}
		for _, line := range want[table.Name] {
			if !slices.Contains(lines, line) {
				t.Errorf("%s lacks %q:\n%s", table.Name, line, strings.Join(lines, "\n"))
			}
		}
		delete(want, table.Name)
	}
	if len(want) > 0 {
		t.Errorf("missing tables: %v", want)
	}
	if reasons := strings.Join(e.Verdict.Reasons, "\n"); !strings.Contains(reasons, "a link shows for zscore, and none for II") {
		t.Errorf("the reasons do not compare the baseline:\n%s", reasons)
	}
	if e.Brief().Placebo.ByCell != nil || len(e.Placebo.ByCell) != 2 {
		t.Error("Brief must drop the cells from its copy alone")
	}
}

func TestBadCells(t *testing.T) {
	short := fitted("15m", 0.5).withPlacebo(1)
	short.Placebo.Replicates = short.Placebo.Replicates[:19]
	for want, cells := range map[string][]Cell{
		"2025Q3/15m/II/A: the placebo has 19 replicates": {fitted("5m", 0.5).withPlacebo(1), short},
		"2025Q3/5m/II/A: the p-values are 0 and NaN":     {fitted("5m", math.NaN())},
	} {
		if _, err := Judge(cells); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error = %v, want one with %q", err, want)
		}
	}
}
