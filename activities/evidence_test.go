package activities

import (
	"bytes"
	"encoding/csv"
	"slices"
	"strings"
	"testing"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/evidence/verdict"
	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/barfile"
	"github.com/topogrid/topogrid/pkg/market/synth"
	"github.com/topogrid/topogrid/pkg/score"
	"github.com/topogrid/topogrid/pkg/study"
	"github.com/topogrid/topogrid/pkg/topology"
)

// A trialRun computes the steps of a study, and of its sweep, in this process.
type trialRun struct {
	testing.TB
	graph   *dag.Graph
	session *dag.Session
}

func newTrialRun(t testing.TB, bars []market.Series, points ...study.Study) trialRun {
	store := must(artifact.Open(t.Context(), t.TempDir()))
	t.Cleanup(func() { store.Close() })
	var file bytes.Buffer
	must(0, barfile.WriteCSV(&file, bars...))
	names := each(bars, func(s market.Series) string { return s.Asset })
	unit := Unit{Name: "all", Assets: names, Files: []File{{barfile.Source{Name: "all.csv"}, must(store.Put(t.Context(), file.Bytes()))}}}
	var plan Plan
	for _, s := range points {
		if s.Assets == nil {
			s.Assets = names
		}
		plan.Points = append(plan.Points, Point{Study: s, Units: []Unit{unit}})
	}
	return trialRun{t, must(plan.graph()), &dag.Session{Store: store, Run: "trial", Attempt: 1}}
}

func trialOutput[T any](r trialRun, stage dag.Stage, path string, out dag.Output[T]) T {
	status := must(r.session.Execute(r.Context(), r.graph.Find(stage, path), artifact.Origin{}))
	return must(out.Read(r.Context(), r.session.Store, status.Step))
}

func (r trialRun) evidence() *verdict.Evidence {
	return trialOutput(r, Evidence, "", findingsOut).Evidence
}

// oneQuarter returns a market of four assets, and an hourly study of it.
func oneQuarter(gaps bool, variants ...score.Variant) ([]market.Series, study.Study) {
	p, s := synth.DefaultParams(), study.Default()
	p.Assets, p.Quarters, p.Gaps = 4, 1, gaps
	s.Quarters, s.Timeframes, s.Variants = []market.Quarter{p.From}, []market.Timeframe{60}, variants
	s.VAE.Epochs, s.VAE.MinSteps = 2, 20
	return must(synth.Generate(p)), s
}

func TestThePriceAfterAGapReachesNoTestedScore(t *testing.T) {
	const from, to = 30*78 + 10, 30*78 + 50 // The gap holds the second, third and fourth hours of session 30.
	withLaterPrices := func(factor float64) (paper, tested scored) {
		bars, s := oneQuarter(false, score.ZScore)
		s.Evidence.Enabled = true
		for k := range bars[0].Bars[to:] {
			b := &bars[0].Bars[to+k]
			b.Open, b.High, b.Low, b.Close = factor*b.Open, factor*b.High, factor*b.Low, factor*b.Close
		}
		bars[0].Bars = slices.Delete(bars[0].Bars, from, to)
		r, out := newTrialRun(t, bars, s), scoresOut(bars[0].Asset)
		return trialOutput(r, Score, "2025Q2/60m/zscore", out), trialOutput(r, earnStage, "2025Q2/60m/zscore", out)
	}
	sameInGap := func(a, b scored) bool {
		const end = 30*7 + 4 - 2 // in snapshots
		return slices.Equal(a.total[:end], b.total[:end]) && slices.Equal(a.closes[:end], b.closes[:end])
	}
	paper, tested := withLaterPrices(1)
	paperAfterJump, testedAfterJump := withLaterPrices(1.03)
	if sameInGap(paper, paperAfterJump) {
		t.Error("the paper's series should look ahead here, or this test shows nothing")
	}
	if !sameInGap(tested, testedAfterJump) {
		t.Error("a later price changed a score or a close that is tested")
	}
}

func TestPFamilyPaysForASweepButNotForBaselines(t *testing.T) {
	bars, s := oneQuarter(true, score.II)
	other, withBaselines := s, s
	other.Topology.Dimension, withBaselines.Variants = 6, []score.Variant{score.II, score.ZScore}
	alone := newTrialRun(t, bars, s).evidence().Signals[0].Best
	if beside := newTrialRun(t, bars, withBaselines).evidence().Signals[0].Best; alone.PFamily != alone.P || beside.PFamily != alone.P {
		t.Errorf("p = %v, but p_family is %v alone and %v beside a baseline", alone.P, alone.PFamily, beside.PFamily)
	}
	r := newTrialRun(t, bars, s, s, other)
	if swept := r.evidence().Signals[0].Best; swept.P != alone.P || swept.PFamily <= alone.P {
		t.Errorf("p = %v alone, but with a sweep p = %v and p_family = %v", alone.P, swept.P, swept.PFamily)
	}
	rows := must(csv.NewReader(bytes.NewReader(trialOutput(r, Evidence, "", dag.Result("signals.csv")))).ReadAll())
	const header = "signal,timeframe,sessions,z,p,p_family,p_delayed,kind,hold,effect,detectable,ruled_out,verdict,point"
	if len(rows) != 4 || strings.Join(rows[0], ",") != header || !slices.Equal(rows[1][:13], rows[2][:13]) || rows[3][13] != "2" {
		t.Errorf("signals.csv should hold the study, its copy and one more point: %q", rows)
	}
}

func TestFarthestCoverGivesTheSameCellsInAnyOrder(t *testing.T) {
	bars, s := oneQuarter(true, score.I, score.IV)
	s.Topology.Cover = topology.Farthest
	shuffled := s
	shuffled.Assets, shuffled.ShuffleAssets = each(bars, func(s market.Series) string { return s.Asset }), 3
	if slices.IsSorted(shuffled.CoverOrder()) {
		t.Fatal("this seed shuffles nothing")
	}
	want, got := trialOutput(newTrialRun(t, bars, s), Models, "", cellsOut), trialOutput(newTrialRun(t, bars, shuffled), Models, "", cellsOut)
	if !slices.Equal(got, want) || want[0].Error != "" {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

// BenchmarkNullMarkets runs the whole study, with its evidence, on 40 synthetic
// markets with gaps and no link. It fails if over five get a verdict in the
// score's favour.
func BenchmarkNullMarkets(b *testing.B) {
	for b.Loop() {
		codes := map[verdict.Code]int{}
		for seed := range uint64(40) {
			p, s := synth.DefaultParams(), study.Default()
			p.Seed, p.Quarters = seed+1, 2
			s.Quarters, s.Timeframes, s.Variants = []market.Quarter{p.From, p.From.Next()}, []market.Timeframe{15, 60}, []score.Variant{score.II}
			s.Evidence.Enabled = true
			e := newTrialRun(b, must(synth.Generate(p)), s).evidence()
			if codes[e.Verdict.Code]++; e.Verdict.Code != verdict.NoEvidence {
				b.Logf("seed %d: %s", p.Seed, e.Signals[0].Text)
			}
		}
		if b.Log(codes); codes[verdict.NoEvidence] < 35 {
			b.Fail()
		}
	}
}
