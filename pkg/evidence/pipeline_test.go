package evidence

import (
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/topogrid/topogrid/pkg/fofr"
	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/synth"
	"github.com/topogrid/topogrid/pkg/score"
	"github.com/topogrid/topogrid/pkg/topology"
	"github.com/topogrid/topogrid/pkg/vae"
)

// twoQuarters returns a small market with gaps, and its first quarter.
func twoQuarters(t *testing.T) ([]market.Series, market.Quarter) {
	t.Helper()
	p := synth.DefaultParams()
	p.Assets, p.Quarters = 5, 2
	series, err := synth.Generate(p)
	must(t, err)
	return series, p.From
}

type imputer func([]market.Series, market.Quarter, *market.Calendar, market.ImputeParams) (*market.Panel, *market.ImputeReport, error)

func prepare(t *testing.T, impute imputer, series []market.Series, q market.Quarter, tf market.Timeframe) *market.Panel {
	t.Helper()
	cal, err := market.NewCalendar(market.DefaultCalendar())
	must(t, err)
	panel, _, err := impute(series, q, cal, market.DefaultImputeParams())
	must(t, err)
	panel, err = panel.Aggregate(tf)
	must(t, err)
	return panel
}

func describe(t *testing.T, returns [][]float64, epsilon float64) score.Input {
	t.Helper()
	shape, err := topology.Describe(returns, topology.DefaultParams(), epsilon)
	must(t, err)
	return score.Input{Returns: returns, Shape: shape}
}

// learn takes the radius and then a briefly trained model from returns.
func learn(t *testing.T, v score.Variant, returns [][]float64) (score.Input, *score.Model) {
	t.Helper()
	epsilon, err := topology.Radius(returns, topology.DefaultParams())
	must(t, err)
	in, p := describe(t, returns, epsilon), vae.DefaultParams()
	p.Epochs, p.MinSteps = 2, 20
	model, err := score.Train(t.Context(), v, in, p, 1)
	must(t, err)
	return in, model
}

func totals(t *testing.T, model *score.Model, in score.Input) [][]float64 {
	t.Helper()
	scores, err := model.Score(in)
	must(t, err)
	return scores.Total
}

// Placebo reuses the observed score in every market. Running the whole method
// on flipped returns must give that same score, to the last bit.
func TestFlipsLeaveGraphsAndScoresAlone(t *testing.T) {
	series, q := twoQuarters(t)
	for _, tf := range []market.Timeframe{30, 45, 60} {
		panel := prepare(t, market.Impute, series, q, tf)
		signs := newCoins(Bars{Times: panel.Times, SessionOpen: panel.SessionOpen}, 1).toss()
		if !slices.Contains(signs, -1) || !slices.Contains(signs, 1) {
			t.Fatal("all signs are equal")
		}
		var flipped [][]float64
		for _, r := range panel.Returns() {
			flipped = append(flipped, floats.MulTo(make([]float64, len(r)), r, signs))
		}
		for _, v := range score.Variants() {
			in, model := learn(t, v, panel.Returns())
			flippedIn, flippedModel := learn(t, v, flipped)
			if a, b := in.Shape, flippedIn.Shape; a.Epsilon != b.Epsilon || !slices.Equal(a.Market, b.Market) || !slices.Equal(a.Stock, b.Stock) {
				t.Fatalf("%v: the flips changed the radius or a graph", tf)
			}
			if !slices.EqualFunc(totals(t, model, in), totals(t, flippedModel, flippedIn), slices.Equal) {
				t.Errorf("%v, %s: the flips changed a score", tf, v)
			}
		}
	}
}

// rewrite returns the series with every price from the time cut on changed.
func rewrite(series []market.Series, cut int64) []market.Series {
	rng := seeded(10)
	out := slices.Clone(series)
	for i := range out {
		out[i].Bars = slices.Clone(out[i].Bars)
		for j := range out[i].Bars {
			if b := &out[i].Bars[j]; b.Time >= cut {
				b.Open *= 1 + rng.NormFloat64()/100
				b.Close *= 1 + rng.NormFloat64()/100
				b.High, b.Low = max(b.Open, b.Close), min(b.Open, b.Close)
			}
		}
	}
	return out
}

func TestLaterBarsNeverChangeAnEarlierForecast(t *testing.T) {
	const tf, offset = 15, 2
	series, q := twoQuarters(t)
	earlier, later := prepare(t, market.Impute, series, q, tf), prepare(t, market.ImputeCausal, series, q.Next(), tf)

	// Cut where it is most tempting to look ahead: after a short gap and within a long one.
	for _, gap := range []int{3, 9} {
		kept := len(later.Times)/2 + 7*gap
		for later.Times[kept]-later.SessionOpen[kept] < 3600 {
			kept++
		}
		cut := later.Times[kept]
		holed := slices.Clone(series)
		holed[0].Bars = slices.DeleteFunc(slices.Clone(holed[0].Bars), func(b market.Bar) bool {
			return b.Time >= cut-900 && b.Time < cut+int64(300*(gap-3))
		})
		for _, v := range score.Variants() {
			in, model := learn(t, v, earlier.Returns())
			fit, err := fofr.Fit(totals(t, model, in)[0], earlier.Close[0][offset:], window, horizon)
			must(t, err)

			// past returns everything known at the cut, and the sum of the later scores.
			past := func(series []market.Series) (known [][]float64, rest float64) {
				panel := prepare(t, market.ImputeCausal, series, q.Next(), tf)
				scores := totals(t, model, describe(t, panel.Returns(), in.Shape.Epsilon))
				for _, s := range scores {
					known = append(known, s[:kept-offset])
				}
				curves := fit.Surface.Forecast(scores[0])
				for row := range kept - offset - window {
					known = append(known, curves.RawRowView(row))
				}
				bars := Bars{panel.Times[offset:], panel.SessionOpen[offset:], panel.Close[0][offset:]}
				result, err := Forecast(fit.Surface, earlier.Close[0][offset:], scores[0], bars, 1)
				must(t, err)
				closed := slices.Index(result.Sessions, panel.SessionOpen[kept])
				return append(known, result.NetBps[:closed], panel.Close[0][:kept]), floats.Sum(scores[0][kept:])
			}
			want, rest := past(holed)
			got, changedRest := past(rewrite(holed, cut))
			if !slices.EqualFunc(want, got, slices.Equal) {
				t.Errorf("%s, gap of %d: later bars changed the past", v, gap)
			}
			if rest == changedRest {
				t.Errorf("%s: the changed bars left the later scores alone", v)
			}
		}
	}
}
