package report

import (
	"slices"
	"strings"

	"github.com/topogrid/topogrid/pkg/evidence"
	"github.com/topogrid/topogrid/pkg/evidence/verdict"
	"github.com/topogrid/topogrid/pkg/factorial"
)

// Each function here returns nil if its check was not made.

func discoveriesTable(d verdict.Discoveries) *table {
	if d.Cells == 0 {
		return nil
	}
	t := &table{
		Name: "tests", Caption: "Share of cells in which each test rejects at 5%",
		Head: []string{"Timeframe", "Cells", "Paper’s test", "Robust test", "Discoveries"},
	}
	for _, row := range append(slices.Clone(d.ByTimeframe), verdict.TimeframeCounts{Timeframe: "All", Counts: d.Counts}) {
		t.add(plain(row.Timeframe), countEntries(row.Counts))
	}
	t.explain("On pure noise the paper’s test rejects in nearly 100% of cells, and the robust test in about 5%. " +
		"Discoveries are selected from the robust test by the Benjamini–Hochberg procedure, at a false discovery rate of 5%.")
	return t
}

func countEntries(c verdict.Counts) []entry {
	return append(plain(count(c.Cells), percent(c.PaperShare), percent(c.RobustShare)), entry{Text: count(c.Discovered), Strong: c.Discovered > 0})
}

func linksPlot(p *verdict.Placebo) *dotPlot {
	if p == nil {
		return nil
	}
	links := &dotPlot{Title: "Strength of the link (about 1 with no link)"}
	for _, r := range p.Links {
		links.Rows = append(links.Rows, dotRow{Label: r.Name, Value: &r.Observed, Low: &r.Low, High: &r.High, P: &r.P})
	}
	links.fit()
	return links
}

func hypothesesTable(p *verdict.Placebo) *table {
	if p == nil {
		return nil
	}
	t := &table{
		Name: "hypotheses", Caption: "The paper’s three hypotheses, here and in the placebo markets",
		Head: []string{"Hypothesis", "Holds here", "Holds in placebos", "Share of cells", "Placebo range", "p"},
	}
	symbols := strings.NewReplacer("delta", "δ", "h50", "h₅₀", "w_bar", "w̄", ">=", "≥")
	for _, h := range p.Hypotheses {
		claim, rule, _ := strings.Cut(h.Claim, ": ")
		holds := "no"
		if h.Holds {
			holds = "yes"
		}
		t.add([]entry{{Text: h.Name + ": " + claim, Marks: t.footnotes(h.Name + " means that " + symbols.Replace(rule))}},
			plain(holds, percent(h.PlaceboHolds), percent(h.Observed), percent(h.Low)+"–"+percent(h.High)), []entry{tested(&h.P)})
	}
	t.explain("The first two columns judge the grand means, and the last three count single cells. " +
		"A hypothesis that holds in most placebo markets describes the estimator, and says nothing about the score.")
	return t
}

func forecastTable(o *verdict.OutOfSample, period string) *table {
	if o == nil {
		return nil
	}
	t := &table{
		Name: "out-of-sample", Caption: "Forecasts of the next " + period,
		Head: []string{"Timeframe", "Cells", "Unadjusted p", "p", "R², 1 bar", "R², H/2", "R², H", "Gross (bp)", "Net (bp)", "Standard error"},
	}
	add := func(name string, s evidence.Skill, adjusted *float64) {
		r2 := func(i int) string { return optional(s.Horizons[i].R2, rSquared) }
		t.add(plain(name, count(s.Cells), pValue(s.P)), []entry{tested(adjusted)},
			plain(r2(0), r2(2), r2(4), oneDecimal(s.GrossBps), oneDecimal(s.NetBps), oneDecimal(s.NetSEBps)))
	}
	for _, s := range o.ByTimeframe {
		add(s.Timeframe, s.Skill, new(min(1, s.P*float64(len(o.ByTimeframe)))))
	}
	add("All", o.All, &o.P)
	t.explain("Both p-values test whether higher forecasts go with higher returns. The unadjusted one pools the cells of its row. " +
		"The other allows for the number of timeframes, and in the last row is the smallest of theirs: that is the p quoted elsewhere. " +
		"R² below 0 means a larger error than forecasting the earlier " + period + "’s mean. " +
		"Gross and net are what a rule that trades on the forecasts earns in a session, in basis points, before and after costs.")
	return t
}

func baselinesTable(rows []verdict.Comparison) *table {
	if rows == nil {
		return nil
	}
	t := &table{
		Name: "baselines", Caption: "Each score, tested as if it were the whole study",
		Head: []string{"Score", "Cells", "Paper’s test", "Robust test", "Discoveries", "Placebo p", "Forecast p", "R², H", "Net (bp)"},
	}
	for _, r := range rows {
		name := r.Variant
		if r.Baseline {
			name += " (baseline)"
		}
		t.add(plain(name), countEntries(r.Counts), []entry{tested(r.PPlacebo), tested(r.POutOfSample)},
			plain(optional(r.R2, rSquared), optional(r.NetBps, oneDecimal)))
	}
	t.explain("The two tests give the share of cells that reject at 5%. The p-values do not allow for the number of scores.")
	return t
}

// sweepTables returns the tests and the fingerprint at each point of a sweep.
func sweepTables(s Sweep) []*table {
	if len(s.Points) == 0 {
		return nil
	}
	tests := &table{Name: "sweep", Caption: "The tests at each point of the sweep", Labels: len(s.Keys), Head: slices.Concat(s.Keys, []string{
		"Verdict", "p_family", "Cells fitted", "Paper’s test", "Robust test", "Discoveries", "Placebo p", "Forecast p",
	})}
	shapes := &table{
		Name: "sweep-fingerprint", Caption: "The shape of the effect at each point of the sweep",
		Labels: len(s.Keys) - 1, Head: slices.Concat(s.Keys, each(measures, measureLabel)),
	}
	for _, p := range s.Points {
		tests.add(plain(p.Values...),
			plain(verdictWords(p.Verdict)), []entry{tested(p.PFamily)}, plain(count(p.Fitted)+"/"+count(p.Cells),
				optional(p.PaperShare, percent), optional(p.RobustShare, percent), count(p.Discovered)),
			[]entry{tested(p.PPlacebo), tested(p.POutOfSample)})
		shapes.add(plain(p.Values...), plain(each(measures, func(m factorial.Measure) string { return optional(m.In(p.Fingerprint), twoDecimals) })...))
	}
	tests.explain("p_family allows for every point of the sweep.")
	if !slices.ContainsFunc(s.Points, func(p SweepPoint) bool { return p.Cells > 0 }) {
		columns := len(s.Keys) + 2
		tests.Head, tests.Rows = tests.Head[:columns], each(tests.Rows, func(row []entry) []entry { return row[:columns] })
		return []*table{tests}
	}
	tests.explain("On pure noise the paper’s test rejects in nearly 100% of cells, and the robust test in about 5%. " +
		"Each other p-value holds for its own row: the best of many rows looks better than it is.")
	return []*table{tests, shapes}
}
