package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/plot/vg"

	"github.com/topogrid/topogrid/pkg/evidence/verdict"
	"github.com/topogrid/topogrid/pkg/pooled"
	"github.com/topogrid/topogrid/pkg/signal"
)

// A signalPart is all that the report says of one signal.
type signalPart struct {
	answer
	Text string
	// Open marks the signal that is unfolded at the start: the strongest.
	Open       bool
	Timeframes *table
	// Views holds the timeframes that are drawn, the strongest first.
	Views []*view
	// Saved marks a signal whose first view is also saved as figures.
	Saved bool
}

// A view shows one signal at one timeframe.
type view struct {
	Timeframe string
	Decay     []*chart
	Surface   *chart
	Returns   *returns
}

// newSignals draws each signal's strongest timeframe, and then its others, as
// far as the budget goes.
func newSignals(in *Input) []*signalPart {
	all := in.Evidence.Signals
	parts, order := make([]*signalPart, len(all)), make([]int, len(all))
	for i, s := range all {
		a := newAnswer(in, i)
		parts[i], order[i] = &signalPart{answer: a, Text: s.Text, Timeframes: timeframesTable(s, a.Title)}, i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(weakness(all[a]), weakness(all[b])) })
	views := 0
	draw := func(i int, row pooled.Row) {
		if views++; views <= maxViews {
			parts[i].Views = append(parts[i].Views, newView(all[i].Name, row, in.Profiles))
		}
	}
	for rank, i := range order {
		parts[i].Open = rank == 0
		if j := slices.IndexFunc(all[i].Timeframes, isBest(all[i])); j >= 0 {
			draw(i, all[i].Timeframes[j])
			parts[i].Saved = rank < maxSaved && (rank == 0 || !all[i].Baseline)
		}
	}
	for _, i := range order {
		for _, row := range all[i].Timeframes {
			if row.Tested && !isBest(all[i])(row) {
				draw(i, row)
			}
		}
	}
	return parts
}

func isBest(s verdict.Signal) func(pooled.Row) bool {
	return func(r pooled.Row) bool { return s.Best != nil && r.Timeframe == s.Best.Timeframe }
}

// weakness orders signals by p_family, with the predictive ones first, and the
// untested and then the baselines last.
func weakness(s verdict.Signal) float64 {
	p := 2.0
	if s.Best != nil {
		p = s.Best.PFamily
	}
	if verdicts[s.Code].tone == "yes" {
		p--
	}
	if s.Baseline {
		p += 4
	}
	return p
}

func timeframesTable(s verdict.Signal, title string) *table {
	if s.Best == nil {
		return nil
	}
	t := &table{
		Name: "signal-" + fileName(s.Name), Caption: title + ": the pooled test at each timeframe", Labels: 1,
		Head: []string{"Timeframe", "Strongest rule", "Sessions", "p_family", "p", "p, delayed", "Effect (bp)", "Detectable (bp)", "Ruled out (bp)", "Break-even (bp)"},
	}
	for _, r := range s.Timeframes {
		if !r.Tested {
			t.add(plain(r.Timeframe, "too few sessions", count(r.Sessions)), plain(slices.Repeat([]string{missing}, 7)...))
			continue
		}
		t.add(plain(r.Timeframe, fmt.Sprintf("%s, %s", r.Best.Kind, plural(r.Best.Hold, "bar")), count(r.Sessions)), []entry{tested(&r.PFamily)},
			plain(pValue(r.P), pValue(r.PDelayed), signedBp(r.Best.Effect), bp(r.Detectable), bp(r.RuledOut), bp(r.Best.BreakEven)))
	}
	t.explain("p allows only for the rules of its row. Delayed, every trade is made one bar later, which bid–ask bounce does not survive. " +
		"The other figures are the strongest rule’s: an effect of the detectable size would have shown four times in five, and another rule may break even at a higher cost.")
	return t
}

// kinds are the ways in which the pooled test reads a signal.
var kinds = []struct {
	kind  pooled.Kind
	gloss string
}{
	{pooled.Timing, "Does an asset rise when its signal is high for it?"},
	{pooled.Relative, "Does it beat the other assets then?"},
	{pooled.Rank, "Do assets with high values beat those with low?"},
}

func newView(name string, row pooled.Row, profiles []signal.Profile) *view {
	v := &view{Timeframe: row.Timeframe}
	for _, k := range kinds {
		probes := where(row.Probes, func(p pooled.Probe) bool { return p.Kind == k.kind })
		if !slices.ContainsFunc(probes, func(p pooled.Probe) bool { return p.SE > 0 }) {
			continue // It never traded, as when all assets have one value.
		}
		c := decayChart(probes, row.Critical, row.Timeframe)
		c.Title, c.Gloss = capital(string(k.kind)), k.gloss
		v.Decay = append(v.Decay, c)
	}
	if row.Surface != nil {
		v.Surface = pooledChart(row.Surface)
	}
	if i := slices.IndexFunc(profiles, func(p signal.Profile) bool { return p.Signal == name && p.Timeframe == row.Timeframe }); i >= 0 {
		v.Returns = newReturns(profiles[i], row.Best.Hold)
	}
	return v
}

func barsLabel(what, timeframe string) string {
	if timeframe == "1d" {
		return what + ", days"
	}
	return what + ", bars of " + timeframe
}

func decayChart(probes []pooled.Probe, critical float64, timeframe string) *chart {
	c := &chart{XLabel: barsLabel("Held", timeframe), YLabel: "Effect, bp", X: namedAxis(each(probes, func(p pooled.Probe) string { return count(p.Hold) }), 6)}
	var effect, lower, upper, sure []point
	for i, p := range probes {
		x := float64(i)
		low, high := band(p, critical)
		effect, lower, upper = append(effect, point{x, 1e4 * p.Effect}), append(lower, point{x, low}), append(upper, point{x, high})
		if low > 0 || high < 0 {
			sure = append(sure, effect[i])
		}
	}
	if len(probes) == 1 {
		c.add("", bandPen, box(-0.2, 0.2, lower[0].Y, upper[0].Y))
	} else {
		c.add("", bandPen, between(lower, upper))
	}
	c.addZero()
	c.add("", linePen, effect)
	c.add("", pointPen, effect)
	if len(sure) > 0 {
		c.add("Band excludes 0", pen{dots, orange, 9}, sure)
	}
	fitY(c)
	return c
}

// pooledChart draws the surface on a scale that reaches the half-width of its
// band, so that noise is pale.
func pooledChart(s *pooled.Surface) *chart {
	c := &chart{
		Title: "Pooled surface β(w,h)", Gloss: "One regression over all assets and periods", XLabel: lagLabel, YLabel: horizonLabel,
		X: barAxis(s.Lags[0], s.Lags[len(s.Lags)-1]), Y: barAxis(s.Horizons[0], s.Horizons[len(s.Horizons)-1]),
	}
	const steps = 48
	beta := mat.NewDense(steps, steps, nil)
	beta.Apply(func(x, y int, _ float64) float64 {
		i, u := locate(s.Lags, c.X.value((float64(x)+0.5)/steps))
		j, v := locate(s.Horizons, c.Y.value((float64(y)+0.5)/steps))
		row := func(b []float64) float64 { return b[j]*(1-v) + b[j+1]*v }
		return 1e4 * (row(s.Beta[i])*(1-u) + row(s.Beta[i+1])*u)
	}, beta)
	var unsure []point
	var widths []float64
	for i, w := range s.Lags {
		for j, h := range s.Horizons {
			width := s.Critical * s.SE[i][j]
			if widths = append(widths, 1e4*width); math.Abs(s.Beta[i][j]) <= width {
				unsure = append(unsure, point{float64(w), float64(h)})
			}
		}
	}
	c.Heat = newHeat(beta, slices.Max(widths), "bp")
	c.add("", veilPen, unsure)
	if c.Note = "Dots: the 95% band, which holds at all points at once, includes zero."; len(unsure) == len(widths) {
		c.Note = strings.TrimSuffix(c.Note, ".") + " everywhere."
	}
	return c
}

// locate returns the point before x, and how far x lies from it to the next.
func locate(points []int, x float64) (i int, share float64) {
	for i < len(points)-2 && float64(points[i+1]) < x {
		i++
	}
	return i, (x - float64(points[i])) / float64(points[i+1]-points[i])
}

func (s *signalPart) figures() []figure {
	if !s.Saved {
		return nil
	}
	v, name := s.Views[0], fileName(s.Name)
	title := s.Title + " at " + v.Timeframe
	all := []figure{chartsFigure("decay-"+name, title+": the effect of one standard deviation, with its simultaneous 95% band", textWidth, 2.3*vg.Inch, v.Decay...)}
	if v.Surface != nil {
		all = append(all, chartsFigure("pooled-surface-"+name, title+". Dots: the simultaneous 95% band includes zero.", 0.6*textWidth, 3*vg.Inch, v.Surface))
	}
	if v.Returns != nil && len(v.Returns.Charts) > 0 {
		all = append(all, chartsFigure("returns-"+name, title+". The rule of the P&L was chosen with hindsight.", textWidth, 2.3*vg.Inch, v.Returns.Charts...))
	}
	return all
}

func (s *signalPart) tables() []*table {
	switch {
	case !s.Saved:
		return nil
	case s.Views[0].Returns == nil:
		return []*table{s.Timeframes}
	}
	return []*table{s.Timeframes, s.Views[0].Returns.ByHorizon}
}
