package report

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/topogrid/topogrid/pkg/signal"
)

// returns describe a signal at one timeframe as a trader would, with no tests.
type returns struct {
	// Reading says where the values came from, and how they were checked.
	Reading   string
	Charts    []*chart
	Facts     []fact
	ByHorizon *table
}

type fact struct{ Name, Value string }

// newReturns shows the quantiles at the first horizon that reaches hold.
func newReturns(p signal.Profile, hold int) *returns {
	r := &returns{}
	var reading []string
	for _, s := range []string{p.Source, p.Audit} {
		if s != "" {
			reading = append(reading, sentence(s))
		}
	}
	if p.Bars > 0 {
		reading = append(reading, fmt.Sprintf("%s of %s have a value.", percent(float64(p.Valued)/float64(p.Bars)), plural(p.Bars, "bar")))
	}
	r.Reading = strings.Join(reading, " ")
	if ranked := where(p.Horizons, func(h signal.Horizon) bool { return h.IC != nil && len(h.Quantiles) > 0 }); len(ranked) > 0 {
		at := slices.IndexFunc(ranked, func(h signal.Horizon) bool { return h.Bars >= hold })
		if at < 0 {
			at = len(ranked) - 1
		}
		r.Charts = []*chart{icChart(ranked, p.Timeframe), quantileChart(ranked[at], p.Timeframe)}
		r.ByHorizon = horizonTable(p, ranked)
	}
	if b := p.Book; b != nil && len(b.Days) > 0 {
		r.Charts = append(r.Charts, profitChart(b))
		r.Facts = []fact{
			{"Gross, a session", signedBp(mean(b.Gross)) + " bp"}, {"Net, a session", signedBp(mean(b.Net)) + " bp"},
			{"Turnover, a session", significant(b.Turnover) + "×"}, {"Break-even cost", significant(b.BreakEvenBps) + " bp"},
		}
	}
	return r
}

// columnChart draws a bar from 0 to each value.
func columnChart(names []string, values []float64) *chart {
	c := &chart{X: namedAxis(names, 6)}
	c.add("", barPen, each(curve(0, values), func(p point) []point { return box(p.X-0.32, p.X+0.32, 0, p.Y) })...)
	c.addZero()
	fitY(c)
	return c
}

func icChart(horizons []signal.Horizon, timeframe string) *chart {
	c := columnChart(each(horizons, func(h signal.Horizon) string { return count(h.Bars) }), each(horizons, func(h signal.Horizon) float64 { return 100 * *h.IC }))
	c.Title, c.Gloss = "Rank IC by horizon", "How well the signal orders the assets’ next returns"
	c.XLabel, c.YLabel = barsLabel("Horizon", timeframe), "Mean rank correlation, %"
	return c
}

func quantileChart(h signal.Horizon, timeframe string) *chart {
	c := columnChart(numbered("", len(h.Quantiles)), each(h.Quantiles, func(r float64) float64 { return 1e4 * r }))
	c.Title, c.Gloss = "Return by quantile", "Beyond the mean of all assets"
	c.XLabel, c.YLabel = "Lowest signal to highest", "bp over "+holdSpan(h.Bars, timeframe)
	return c
}

func profitChart(b *signal.Book) *chart {
	c := &chart{
		Title: "Cumulative P&L", YLabel: "% of the position", X: dateAxis(b.Days),
		Gloss: fmt.Sprintf("The %s rule, held %s", b.Kind, plural(b.Hold, "bar")),
	}
	if b.Reversed {
		c.Gloss += ", selling when the signal is high"
	}
	total := func(bySession []float64) []point {
		sums := floats.CumSum(make([]float64, len(bySession)), bySession)
		floats.Scale(100, sums)
		return sample(curve(0, slices.Insert(sums, 0, 0)), maxPoints)
	}
	c.addZero()
	c.add("Gross", linePen, total(b.Gross))
	c.add(fmt.Sprintf("Net of %g bp", b.CostBps), otherPen, total(b.Net))
	fitY(c)
	return c
}

// dateAxis sets the end of the first session at 1, of the second at 2, and so on.
func dateAxis(days []int64) axis {
	a, layout := axis{high: float64(len(days))}, dateLayout(days)
	for _, share := range []float64{0.1, 0.5, 0.9} {
		i := int(share * float64(len(days)))
		a.Ticks = append(a.Ticks, tick{float64(i + 1), time.Unix(days[i], 0).UTC().Format(layout)})
	}
	return a
}

func horizonTable(p signal.Profile, horizons []signal.Horizon) *table {
	groups := len(horizons[0].Quantiles)
	t := &table{
		Name: "quantiles-" + fileName(p.Signal), Caption: fmt.Sprintf("Rank IC and mean return by quantile of %s at %s", p.Signal, p.Timeframe),
		Head: slices.Concat([]string{"Bars", "Rank IC"}, numbered("Q", groups), []string{fmt.Sprintf("Q%d − Q1", groups)}),
	}
	for _, h := range horizons {
		t.add(plain(count(h.Bars), fixed(*h.IC, 4)), plain(each(h.Quantiles, bp)...), plain(bp(h.Quantiles[groups-1]-h.Quantiles[0])))
	}
	t.explain("Returns are in basis points, beyond the mean of all assets. Q1 has the lowest signal.")
	return t
}
