package report

import (
	"slices"
	"strings"

	"github.com/topogrid/topogrid/pkg/factorial"
)

// terms names the rows of Tables 7 and 8. Beside each are the p-values that the
// paper prints for its six models, with 0 for "< .001".
var terms = map[string]struct {
	label string
	paper [paperMeasures]float64
}{
	factorial.TermIntercept:     {"Intercept", [6]float64{0, 0.216, 0, 0, 0.977, 0}},
	"quarter":                   {"Quarter", [6]float64{0.025, 0.001, 0.024, 0.481, 0.008, 0.006}},
	"timeframe":                 {"Timeframe", [6]float64{0.718, 0.094, 0, 0, 0.028, 0.079}},
	"variant":                   {"Variant", [6]float64{0.238, 0.740, 0.377, 0.040, 0.797, 0.024}},
	"quarter:timeframe":         {"Quarter × timeframe", [6]float64{0.023, 0.009, 0.035, 0.425, 0.681, 0.574}},
	"quarter:variant":           {"Quarter × variant", [6]float64{0.939, 0.501, 0.583, 0.104, 0.224, 0.807}},
	"timeframe:variant":         {"Timeframe × variant", [6]float64{0.084, 0.227, 0.210, 0.013, 0.129, 0.656}},
	"quarter:timeframe:variant": {"All three", [6]float64{0.931, 0.853, 0.637, 0.088, 0.944, 0.590}},
	factorial.TermLRT:           {"Overall LRT", [6]float64{0.119, 0.009, 0.003, 0, 0.008, 0.037}},
}

// modelTables returns the paper's Tables 7 and 8 for this study.
func modelTables(tables *factorial.Tables, period string) []*table {
	all := []*table{
		modelTable("table7", "Mixed-model p-values for the shape of the effect (the paper’s Table 7)", period, tables.Models, 0, 4),
		modelTable("table8", "Mixed-model p-values for reversals (the paper’s Table 8)", period, tables.Models, 4, paperMeasures),
	}
	if n := len(tables.Models); n > paperMeasures {
		all = append(all, modelTable("added", "Mixed-model p-values for the added measures", period, tables.Models, paperMeasures, n))
	}
	return all
}

func modelTable(name, caption, period string, models []factorial.Model, from, to int) *table {
	t := &table{Name: name, Caption: caption, Head: []string{"Term"}}
	calibrated := slices.ContainsFunc(models, func(m factorial.Model) bool {
		return slices.ContainsFunc(m.Rows, func(r factorial.Row) bool { return r.PPlacebo != nil })
	})
	t.explain("Bold is 0.05 or less, and a p-value in brackets is unreliable. A note on the number of cells concerns its whole column. " +
		"The models take one asset’s cells as independent but for a shared mean. They are fitted to the same prices, so the models’ p-values are often too small.")
	if calibrated {
		t.explain("Rely on those by placebo, which compare each statistic with its values in markets with no link. Only they are set in bold.")
	}
	sizes := plain("Cells")
	for j := from; j < to; j++ {
		t.Head = append(t.Head, measureLabel(measures[j]))
		sizes = append(sizes, entry{Text: count(models[j].N), Marks: t.footnotes(models[j].Notes...)})
	}
	t.add(sizes)
	for i, first := range models[from].Rows {
		term := terms[first.Term]
		row, byPlacebo := plain(strings.Replace(term.label, "Quarter", capital(period), 1)), []entry{{Text: "by placebo", Under: true}}
		for j := from; j < to; j++ {
			r := models[j].Rows[i]
			e := tested(r.P)
			if r.Unreliable && r.P != nil {
				e = entry{Text: "(" + e.Text + ")"}
			}
			if j < len(term.paper) {
				e.Aside = pValue(term.paper[j])
			}
			e.Marks = t.footnotes(ownNote(r, models[j].Notes))
			e.Strong = e.Strong && !calibrated
			row, byPlacebo = append(row, e), append(byPlacebo, tested(r.PPlacebo))
		}
		if t.add(row); slices.ContainsFunc(byPlacebo[1:], func(e entry) bool { return e.Text != missing }) {
			t.add(byPlacebo)
		}
	}
	return t
}

// ownNote returns a row's note, less what the notes of its whole model say. A row
// with no figure keeps its reason.
func ownNote(r factorial.Row, shared []string) string {
	if r.P == nil {
		return r.Note
	}
	return strings.Join(where(strings.Split(r.Note, "; "), func(part string) bool {
		return !slices.ContainsFunc(shared, func(s string) bool { return s == part || strings.HasPrefix(s, part+":") })
	}), "; ")
}

// effectPlots returns each measure's means by quarter, timeframe and variant.
func effectPlots(effects []factorial.Effect) []dotPlot {
	var plots []dotPlot
	for _, m := range measures {
		p := dotPlot{Title: measureLabel(m), Gloss: m.Meaning}
		for _, e := range where(effects, func(e factorial.Effect) bool { return e.Measure == m.Name }) {
			for i, l := range sample(e.Levels, maxRows) {
				p.Rows = append(p.Rows, dotRow{Label: l.Level, Value: &l.Mean, Low: l.Low, High: l.High, First: i == 0})
			}
		}
		if p.fit(); len(p.Rows) > 0 {
			plots = append(plots, p)
		}
	}
	return plots
}
