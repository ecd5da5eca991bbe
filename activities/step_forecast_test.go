package activities

import (
	"slices"
	"testing"

	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/synth"
	"github.com/topogrid/topogrid/pkg/score"
	"github.com/topogrid/topogrid/pkg/study"
	"github.com/topogrid/topogrid/pkg/topology"
)

// From the bars as they come to the scores that a forecast trades on, nothing may
// depend on a later bar. The change starts where a gap ends, which an imputation
// that looked ahead would bridge.
func TestLaterBarsNeverChangeAForecastsScores(t *testing.T) {
	s := study.Default()
	s.VAE.Epochs, s.VAE.MinSteps = 1, 20
	cal, q := must(market.NewCalendar(s.Calendar)), must(market.ParseQuarter("2025Q2"))
	all := must(synth.Generate(synth.Params{Assets: 4, From: q, Quarters: 1, Seed: 1, Gaps: true}))
	all[0].Bars = slices.Delete(all[0].Bars, 2030, 2050)
	change := all[0].Bars[2030].Time
	causal := func() panel {
		filled, _, err := market.ImputeCausal(all, q, cal, s.Impute)
		return must(panel{must(filled, err)}.arrange(15, filled.Assets))
	}
	before := causal()
	for _, series := range all {
		for i := range series.Bars {
			if b := &series.Bars[i]; b.Time >= change {
				by := 1.01 + float64(i%7)/100
				b.Open, b.High, b.Low, b.Close = by*b.Open, by*b.High, by*b.Low, by*b.Close
			}
		}
	}
	after := causal()
	earlier := slices.IndexFunc(before.Times, func(open int64) bool { return open+15*60 > change }) - s.Topology.Offset()

	epsilon := must(topology.Radius(before.Returns(), s.Topology))
	in := score.Input{Returns: before.Returns(), Shape: must(topology.Describe(before.Returns(), s.Topology, epsilon))}
	for _, v := range score.Variants() {
		model := must(score.Train(t.Context(), v, in, s.VAE, 1))
		was := must(model.Score(must(describeWith(epsilon, before.Panel, s.Topology))))
		is := must(model.Score(must(describeWith(epsilon, after.Panel, s.Topology))))
		for i, asset := range before.Assets {
			if !slices.Equal(was.Total[i][:earlier], is.Total[i][:earlier]) || slices.Equal(was.Total[i], is.Total[i]) {
				t.Errorf("%s, %s: the change must show in the later scores, and only there", v, asset)
			}
		}
	}
}
