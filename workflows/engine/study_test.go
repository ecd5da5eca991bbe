package engine

import (
	"bytes"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/artifact/storetest"
	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/barfile"
	"github.com/topogrid/topogrid/pkg/market/synth"
	"github.com/topogrid/topogrid/pkg/study"
)

var quarters = []market.Quarter{must(market.ParseQuarter("2025Q2")), must(market.ParseQuarter("2025Q3")), must(market.ParseQuarter("2025Q4"))}

// A lab runs the study. At first that is 2 quarters × 1 timeframe × 1 variant × 4 assets.
type lab struct {
	*rig
	study study.Study
	bars  []market.Series
}

func newLab(t *testing.T) *lab {
	l := &lab{rig: newRig(t, activities.Study), study: study.Default()}
	l.set("quarters=2025Q2,2025Q3", "timeframes=60m", "variants=II", "assets=SYN001,SYN002,SYN003,SYN004", "vae.epochs=1", "vae.min_steps=20", "input.timezone=UTC")
	l.generate(2)
	return l
}

// generate makes the market, and keeps each half hour's first bar for speed.
func (l *lab) generate(n int) {
	l.bars = must(synth.Generate(synth.Params{Assets: 4, From: quarters[0], Quarters: n, Seed: 1, Gaps: true}))
	for i, s := range l.bars {
		l.bars[i].Interval, l.bars[i].Bars = 30, slices.DeleteFunc(s.Bars, func(b market.Bar) bool { return b.Time%1800 != 0 })
	}
}

// during returns an asset's bars in one quarter, to be edited in place.
func (l *lab) during(asset, quarter int) []market.Bar {
	first := func(quarter int) int {
		start := time.Date(2025, time.Month(4+3*quarter), 1, 0, 0, 0, 0, time.UTC).Unix()
		i, _ := slices.BinarySearchFunc(l.bars[asset].Bars, start, func(b market.Bar, t int64) int { return int(b.Time - t) })
		return i
	}
	return l.bars[asset].Bars[first(quarter):first(quarter+1)]
}

func (l *lab) set(settings ...string) {
	for _, setting := range settings {
		key, value, _ := strings.Cut(setting, "=")
		must(0, l.study.Set("test", key, value))
	}
}

// plan does the starter's part: it stores the files, and lists the sweep's points.
func (l *lab) plan() *dag.Plan {
	var units []activities.Unit
	for _, s := range l.bars {
		var text bytes.Buffer
		must(0, barfile.WriteCSV(&text, s))
		file := activities.File{Source: barfile.Source{Name: s.Asset + ".csv", Asset: s.Asset}, Ref: must(l.store.Put(l.Context(), text.Bytes()))}
		units = append(units, activities.Unit{Name: s.Asset, Assets: []string{s.Asset}, Files: []activities.File{file}})
	}
	var plan activities.Plan
	for _, p := range append([]study.Point{{Study: l.study}}, must(l.study.Points())...) {
		plan.Points = append(plan.Points, activities.Point{Study: p.Study, Values: p.Values, Units: units})
	}
	return must(activities.Study.Plan(plan))
}

func (l *lab) run() *result { return l.execute(l.record(l.plan())) }

// want counts the stages of the paper's own study.
func (l *lab) want(r *result, status artifact.Status, computed string) {
	l.Helper()
	l.rig.want(r, status, computed, "ingest", "impute", "bars", "topology", "diagnose", "score", "fit", "placebo", "forecast", "models", "evidence", "sweep", "report")
}

func (r *result) study() activities.Archive { return activities.ArchiveOf(r.Archive) }

// The counts in these tests follow from the graph and the grid: 4 assets in each
// of 2 panels, with a diagnose step for each panel and one that joins them.
const everything = "ingest 4, impute 2, bars 2, topology 2, diagnose 3, score 2, fit 8, models 1, evidence 1, report 1"

var unbroken struct {
	once   sync.Once
	bucket *storetest.Bucket
	result *result
}

// warmLab returns a lab whose store holds one run of its study, and that run.
func warmLab(t *testing.T) (*lab, *result) {
	l := newLab(t)
	unbroken.once.Do(func() { unbroken.bucket, unbroken.result = l.bucket, l.run() })
	l.want(unbroken.result, artifact.OK, everything)
	l.store, l.bucket = unbroken.bucket.Fork(t)
	return l, unbroken.result
}

func (l *lab) wantSameResults(a, b *result) {
	l.Helper()
	if !maps.Equal(a.Run.Results, b.Run.Results) || a.Run.Results["cells.csv"].Size == 0 {
		l.Errorf("the results differ:\n%v\n%v", a.Run.Results, b.Run.Results)
	}
}

func TestASecondRunStartsNothing(t *testing.T) {
	l, first := warmLab(t)
	second := l.run()
	l.want(second, artifact.OK, "")
	l.wantSameResults(first, second)
	if len(second.tries) > 0 || len(second.children) > 0 {
		t.Errorf("it started the children %v, and the steps %v", second.children, second.tries)
	}
	if by := l.step(second, activities.Fit, "2025Q3/60m/II/SYN002").By; by.Run != "run1" || by.Workflow != "run1/2025Q3/60m/II" {
		t.Errorf("a cached cell was computed by %+v", by)
	}
}

func TestASettingRecomputesTheStageThatReadsItAndWhatFollows(t *testing.T) {
	for _, tt := range []struct {
		setting        string
		stage          dag.Stage
		path           string
		reason, counts string
	}{
		{"fofr.horizon_days=3", activities.Fit, "2025Q2/60m/II/SYN001", "fofr.horizon_days 2 → 3", "fit 8, models 1, evidence 1, report 1"},
		{"vae.beta=1", activities.Score, "2025Q2/60m/II", "vae.beta 0.5 → 1", "score 2, fit 8, models 1, evidence 1, report 1"},
		{"topology.dimension=4", activities.Topology, "2025Q2/60m", "topology.dimension 3 → 4", "topology 2, diagnose 3, score 2, fit 8, models 1, evidence 1, report 1"},
	} {
		t.Run(tt.setting, func(t *testing.T) {
			l, first := warmLab(t)
			l.set(tt.setting)
			second := l.run()
			l.want(second, artifact.OK, tt.counts)
			reasons := dag.Explain(l.step(first, tt.stage, tt.path).Recipe, l.step(second, tt.stage, tt.path).Recipe, true)
			if !slices.Equal(reasons, []string{tt.reason}) {
				t.Errorf("the reasons are %q, want %q", reasons, tt.reason)
			}
		})
	}
}

func scale(bars []market.Bar, by float64) {
	for i := range bars {
		b := &bars[i]
		b.Open, b.High, b.Low, b.Close = by*b.Open, by*b.High, by*b.Low, by*b.Close
	}
}

func TestACorrectedPriceRefitsItsQuarterAlone(t *testing.T) {
	l, _ := warmLab(t)
	scale(l.during(1, 0)[401:403], 1.01)
	l.want(l.run(), artifact.OK, "ingest 1, impute 1, bars 1, topology 1, diagnose 2, score 1, fit 4, models 1, evidence 1, report 1")
}

func TestAnAppendedQuarterIsFittedAlone(t *testing.T) {
	l, _ := warmLab(t)
	l.generate(3)
	l.study.Quarters = quarters
	l.want(l.run(), artifact.OK, "ingest 4, impute 1, bars 1, topology 1, diagnose 2, score 1, fit 4, models 1, evidence 1, report 1")
}

func TestSweepPointsShareSteps(t *testing.T) {
	l, _ := warmLab(t)
	l.set("sweep.vae.beta=0.5,1", "sweep.fofr.horizon_days=2,3")
	r := l.run()
	// The first point is the study itself, and the last two share their scores.
	l.want(r, artifact.OK, "score 2, fit 24, models 3, evidence 1, sweep 1, report 1")
	if started := slices.DeleteFunc(slices.Collect(maps.Keys(r.tries)), func(id string) bool { return !strings.HasPrefix(id, "score") }); len(started) != 2 {
		t.Errorf("it started %v", started)
	}
	var rows []string
	for _, row := range must(r.study().Sweep(t.Context())).Rows {
		if row.Fitted == 8 {
			rows = append(rows, strings.Join(row.Values, "/"))
		}
	}
	if got := strings.Join(rows, " "); got != "0.5/2 0.5/3 1/2 1/3" || r.Cells().Total != 8 {
		t.Errorf("the sweep fitted %s, and the study has %+v", got, r.Cells())
	}
}

func TestDamageIsNamedAndRebuilt(t *testing.T) {
	l, first := warmLab(t)
	record, table := l.step(first, activities.Fit, "2025Q2/60m/II/SYN001").Key.Object(), first.Run.Results["cells.csv"].Object()
	scores := l.step(first, activities.Score, "2025Q2/60m/II").Outputs["scores/SYN001"].Object() // which that fit will read
	bars := l.step(first, activities.Bars, "2025Q3/60m").Outputs["bars"].Object()
	for _, name := range []string{record, table, scores} {
		l.bucket.Damage(name)
	}
	must(0, l.store.Delete(t.Context(), bars))
	second := l.run()
	l.want(second, artifact.OK, "bars 1, score 1, fit 1, models 1")
	l.wantSameResults(first, second)
	for _, want := range []string{record + " is damaged", table + " is damaged", scores + " is damaged", bars + " is missing"} {
		if !strings.Contains(strings.Join(second.Warnings, "\n"), want+", and was rebuilt") {
			t.Errorf("the warnings %q lack %q", second.Warnings, want)
		}
	}
}

func TestOverlappingRunsOnAnEmptyStore(t *testing.T) {
	l, alone := warmLab(t)
	l.store, l.bucket = storetest.New(t)
	whole := l.record(l.plan())
	l.set("quarters=2025Q2")
	part := l.record(l.plan())
	other := make(chan *result)
	go func() { other <- l.execute(part) }()
	l.wantSameResults(alone, l.execute(whole))
	got := must((<-other).study().CellRows(t.Context()))
	if want := must(alone.study().CellRows(t.Context()))[:4]; !slices.Equal(got, want) {
		t.Errorf("the smaller study gave %v, want %v", got, want)
	}
}

// The forecast from the second quarter of 2025 is scored on the third, and must
// see nothing of the fourth.
func TestLaterQuartersNeverReachAForecast(t *testing.T) {
	l := newLab(t)
	l.generate(3)
	l.study.Quarters = quarters
	l.set("variants=zscore", "evidence.enabled=true", "evidence.replicates=19", "assets=SYN001,SYN002,SYN003")
	l.bars = l.bars[:3]
	first := l.run()
	n := len(l.study.GridVariants()) // every baseline joins
	l.want(first, artifact.OK, fmt.Sprintf("ingest 3, impute 3, bars 3, topology 3, diagnose 4, "+
		"score %d, fit %d, placebo %d, forecast %d, models 1, evidence 1, report 1", 3*n, 9*n, 9*n, 2*n))
	scale(l.during(0, 2)[:200], 1.02)
	plan := l.plan()
	second := l.execute(l.record(plan))
	for path, want := range map[string]dag.State{"2025Q2/60m/zscore": dag.Cached, "2025Q3/60m/zscore": dag.Computed} {
		if e, _ := second.Find(activities.Forecast, path); e.State != want {
			t.Errorf("forecast %s is %s, want %s", path, e.State, want)
		}
	}
	was, is := l.step(first, activities.Forecast, "2025Q3/60m/zscore"), l.step(second, activities.Forecast, "2025Q3/60m/zscore")
	if reasons := dag.Explain(was.Recipe, is.Recipe, true); !slices.Equal(reasons, []string{"input next changed"}) {
		t.Errorf("the later bars reached what was learnt: %q", reasons)
	}
}

func TestAConstantPriceFailsItsCellOnce(t *testing.T) {
	l, _ := warmLab(t)
	bars := l.during(2, 1)
	for i, b := range bars {
		price := bars[0].Close
		bars[i] = market.Bar{Time: b.Time, Open: price, High: price, Low: price, Close: price, Volume: b.Volume}
	}
	r := l.run()
	l.want(r, artifact.Partial, "ingest 1, impute 1, bars 1, topology 1, diagnose 2, score 1, fit 3, models 1, evidence 1, report 1")
	const path = "2025Q3/60m/II/SYN003"
	e, _ := r.Find(activities.Fit, path)
	if e.State != dag.Failed || !strings.Contains(e.Cause, "the close is constant") || r.tries["fit "+path] != 1 {
		t.Errorf("after %d tries the cell is %s: %s", r.tries["fit "+path], e.State, e.Cause)
	}
	for _, row := range must(r.study().CellRows(t.Context())) {
		if (row.Path() == path) != (row.Error == e.Cause) {
			t.Errorf("%s has the error %q", row.Path(), row.Error)
		}
	}
	if !slices.Contains(r.Warnings, "models: the models are fitted on the 7 of 8 cells that succeeded") {
		t.Errorf("the warnings are %q", r.Warnings)
	}
	if !Recorded(r.err) || !strings.HasPrefix(Cause(r.err), "7 of 8 cells succeeded") {
		t.Errorf("the workflow ended with %v", r.err)
	}
	for path, want := range map[string]string{"": "SYN003", "2025Q3/60m": "SYN003", "2025Q3/60m/II": "SYN003", "2025Q2/60m": ""} {
		if got := strings.Join(r.failedAssets[path], " "); got != want {
			t.Errorf("FailedAssets of %q is %q, want %q", path, got, want)
		}
	}

	again := l.resume(r)
	l.want(again, artifact.Partial, "")
	if tried := slices.Collect(maps.Keys(again.tries)); !slices.Equal(tried, []string{"fit " + path}) {
		t.Errorf("the resume started %q", tried)
	}
}
