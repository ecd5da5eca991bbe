package activities

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/factorial"
	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/barfile"
	"github.com/topogrid/topogrid/pkg/pooled"
	"github.com/topogrid/topogrid/pkg/score"
	"github.com/topogrid/topogrid/pkg/signal"
	"github.com/topogrid/topogrid/pkg/study"
)

const delisting = "2025-03-14"

// comingAndGoing returns three years of daily bars. LATE lists in February 2024,
// and ZGONE is delisted in March 2025 with a loss on its last day.
func comingAndGoing(cal *market.Calendar, loss float64) (all []market.Series) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, name := range []string{"A", "B", "C", "D", "E", "LATE", "ZGONE"} {
		s, price := market.Series{Asset: name, Interval: market.Daily}, 100.0
		for _, year := range must(market.ParsePeriods("2023..2025")) {
			for _, session := range must(cal.Sessions(year)) {
				date, open := cal.Date(session.Open), price
				if name == "LATE" && date < "2024-02" || name == "ZGONE" && date > delisting {
					continue
				}
				if price *= 1 + 0.01*rng.NormFloat64(); name == "ZGONE" && date == delisting {
					price = open * (1 - loss)
				}
				midnight := must(time.Parse(time.DateOnly, date)).Unix()
				s.Bars = append(s.Bars, market.Bar{Time: midnight, Open: open, High: max(open, price), Low: min(open, price), Close: price, Volume: 100})
			}
		}
		all = append(all, s)
	}
	return all
}

// alphabet ranks the assets by name, whatever they do.
func alphabet(bars *market.Panel) ([][]float64, error) {
	values := signal.Missing(bars)
	for i, asset := range bars.Assets {
		values[i] = repeat(float64(asset[0]), len(bars.Times))
	}
	return values, nil
}

// changingRun is a study of comingAndGoing, whose steps are computed when they are asked for.
type changingRun struct {
	*testing.T
	graph   *dag.Graph
	session *dag.Session
}

func newChangingRun(t *testing.T, loss float64, edit func(*study.Study)) changingRun {
	t.Helper()
	store := must(artifact.Open(t.Context(), t.TempDir()))
	t.Cleanup(func() { store.Close() })
	s := study.Default()
	s.Universe.Changing, s.Period, s.Timeframes = true, market.ByYear, []market.Timeframe{market.Daily}
	s.FoFR.WindowDays, s.FoFR.HorizonDays = 20, 10
	cal := must(market.NewCalendar(s.Calendar))
	all, coverage := comingAndGoing(cal, loss), map[string]map[market.Quarter]market.Coverage{}
	for _, one := range all {
		s.Assets, coverage[one.Asset] = append(s.Assets, one.Asset), map[market.Quarter]market.Coverage{}
		for _, part := range must(market.Partition(one, cal)) {
			coverage[one.Asset][part.Quarter] = part.Coverage
		}
	}
	var csv bytes.Buffer
	err := barfile.WriteCSV(&csv, all...)
	if err == nil {
		s.Universe.Rosters, _, err = market.Selection{Span: s.Span(), Changing: true}.Choose(coverage, cal)
	}
	if err != nil {
		t.Fatal(err)
	}
	s.Quarters = each(s.Universe.Rosters, func(r market.Roster) market.Period { return r.Period })
	edit(&s)
	unit := Unit{Name: "all", Assets: s.Assets, Files: []File{{barfile.Source{Name: "all.csv"}, must(store.Put(t.Context(), csv.Bytes()))}}}
	program := WithSignals("test", map[string]signal.Func{"alphabet": alphabet})
	graph := must(must(program.Plan(Plan{Points: []Point{{Study: s, Units: []Unit{unit}}}})).Graph(program))
	return changingRun{t, graph, &dag.Session{Store: store, Run: "run", Attempt: 1}}
}

func changingOutput[T any](r changingRun, stage dag.Stage, path string, out dag.Output[T]) T {
	r.Helper()
	status, err := r.session.Execute(r.Context(), r.graph.Find(stage, path), artifact.Origin{})
	if err != nil {
		r.Fatal(err)
	}
	return must(out.Read(r.Context(), r.session.Store, status.Step))
}

func TestAChangingUniverseReachesTheReport(t *testing.T) {
	r := newChangingRun(t, 0.5, func(s *study.Study) { s.Variants = []score.Variant{"zscore", "factor"} })
	if page := changingOutput(r, Report, "", dag.Result("report.html")); !bytes.Contains(page, []byte("2024/1d")) || !bytes.Contains(page, []byte("ZGONE")) {
		t.Error("the report lacks a panel or an asset")
	}
	anchors := map[string]int{}
	for _, c := range changingOutput(r, Models, "", cellsOut) {
		anchors[c.Path()] = c.Anchors
	}
	// 2024 has 252 sessions, 21 of them in January. The embedding takes 2, and the window and horizon 30.
	if len(anchors) != 2*(6+7+6) || anchors["2024/1d/zscore/A"] != 252-2-30 || anchors["2024/1d/zscore/LATE"] != 252-21-30 {
		t.Errorf("the cells and their anchors are %v", anchors)
	}

	if exec.Command("Rscript", "-e", "library(lmerTest)").Run() != nil {
		t.Skip("to compare the mixed models with lme4's, install R with lmerTest")
	}
	cmd := exec.Command("Rscript", "-e", `suppressMessages(library(lmerTest)); options(contrasts = c("contr.sum", "contr.poly"))
d <- read.csv(file("stdin")); d$quarter <- factor(d$quarter)
for (y in with(d, list(qlogis(delta), qlogis(h50 / H), w_bar / W))) {
a <- anova(suppressMessages(lmer(y ~ quarter * variant + (1 | asset), d)), type = 3)
cat(sprintf("%.17g %.17g\n", a[["F value"]], a$DenDF)) }`)
	cmd.Stdin = bytes.NewReader(changingOutput(r, Models, "", dag.Result("cells.csv")))
	theirs := bytes.NewReader(must(cmd.Output()))
	for _, m := range changingOutput(r, Models, "", findingsOut).Tables.Models[:3] {
		for _, term := range []string{"quarter", "variant", "quarter:variant"} {
			var f, df float64
			must(fmt.Fscan(theirs, &f, &df))
			row := m.Rows[slices.IndexFunc(m.Rows, func(row factorial.Row) bool { return row.Term == term })]
			if !(math.Abs(*row.Statistic/f-1) < 1e-4 && math.Abs(*row.DenDF/df-1) < 1e-4) {
				t.Errorf("%s, %s: F = %g on %g df, and lme4 has %g on %g", m.Measure, term, *row.Statistic, *row.DenDF, f, df)
			}
		}
	}
}

func signalAlone(s *study.Study) {
	s.Variants, s.Fits, s.Signals = nil, study.Off, map[string]study.Signal{"alphabet": {Go: true}}
}

func TestADelistingsLossCounts(t *testing.T) {
	// The signal likes ZGONE best, which has too few bars in 2025 for a cell.
	earned := func(loss float64) []float64 {
		books := changingOutput(newChangingRun(t, loss, signalAlone), earnStage, "2025/1d/alphabet", earningsOut).Books
		return books[slices.IndexFunc(books, func(b pooled.Book) bool { return b.Kind == "rank" && b.Hold == 1 })].Gross
	}
	none, some, much := earned(0), earned(0.3), earned(0.9)
	const last = 20 + 19 + 10 - 1 // the sessions of January, February and March up to the 14th
	if lost := none[last] - some[last]; lost <= 0 || math.Abs((none[last]-much[last])/lost-3) > 1e-9 {
		t.Errorf("the last day earns %g, %g and %g, want losses in proportion to the fall", none[last], some[last], much[last])
	}
	if much[last] = none[last]; !slices.Equal(none, much) {
		t.Error("the fall changed what other days earn")
	}
}

func TestSignalsWithoutFitsAddNoStepForAnAsset(t *testing.T) {
	r := newChangingRun(t, 0.5, signalAlone)
	for _, n := range r.graph.Nodes() {
		if strings.HasSuffix(n.Path, "/A") || n.Stage == Impute || n.Stage == Topology {
			t.Errorf("the run has the step %s", n.ID)
		}
	}
	if rows := changingOutput(r, Models, "", cellsOut); len(rows) > 0 || len(changingOutput(r, Report, "", dag.Result("report.html"))) == 0 {
		t.Errorf("the run has %d cells, or no report", len(rows))
	}
}
