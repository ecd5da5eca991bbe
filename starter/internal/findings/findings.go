// Package findings writes what a study found, for people to read.
package findings

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/evidence/verdict"
	"github.com/topogrid/topogrid/pkg/factorial"
	"github.com/topogrid/topogrid/starter/internal/display"
)

// A Measure is one figure of the fingerprint.
type Measure struct {
	Name, Label string
	Get         func(factorial.Fingerprint) *float64
}

// Measures lists the fingerprint in the paper's order.
var Measures = []Measure{
	{factorial.MeasureDelta, "δ(H/4)", func(f factorial.Fingerprint) *float64 { return f.Delta }},
	{factorial.MeasureH50, "h50/H", func(f factorial.Fingerprint) *float64 { return f.H50 }},
	{factorial.MeasureWBar, "w_bar/W", func(f factorial.Fingerprint) *float64 { return f.WBar }},
	{factorial.MeasureU, "U", func(f factorial.Fingerprint) *float64 { return f.U }},
	{factorial.MeasureCrossing, "crossing", func(f factorial.Fingerprint) *float64 { return f.Crossing }},
	{factorial.MeasureHStar, "h*/H", func(f factorial.Fingerprint) *float64 { return f.HStar }},
}

// Show writes a value of the measure.
func (m Measure) Show(x *float64) string {
	if m.Name == factorial.MeasureCrossing {
		return percent(x)
	}
	return number("%.3f", x)
}

// Fingerprint sets a run's grand means and rejection rates beside the paper's.
func Fingerprint(b *strings.Builder, f factorial.Fingerprint, e *verdict.Evidence) {
	rows := [][]string{{"Fingerprint", "this run", "paper", ""}}
	if e.Placebo != nil {
		rows[0][3] = "placebo, 95% range"
	}
	for _, m := range Measures {
		row := []string{"  " + m.Label, m.Show(m.Get(f)), m.Show(m.Get(factorial.Paper())), ""}
		if e.Placebo != nil {
			if i := slices.IndexFunc(e.Placebo.Measures, func(r verdict.Range) bool { return r.Name == m.Name }); i >= 0 {
				row[3] = m.Show(&e.Placebo.Measures[i].Low) + " to " + m.Show(&e.Placebo.Measures[i].High)
			}
		}
		rows = append(rows, row)
	}
	display.Columns(b, append(rows,
		[]string{"  cells with p_paper < 0.05", percent(&e.Discoveries.PaperShare), "100.0%", "pure noise gives about 100%"},
		[]string{"  cells with p_robust < 0.05", percent(&e.Discoveries.RobustShare), missing, "pure noise gives about 5%"},
	))
	b.WriteString("\n")
}

// Models writes the p-values of the paper's Tables 7 and 8 side by side.
func Models(b *strings.Builder, t *factorial.Tables) {
	rows := [][]string{{"Mixed models, p-values", "Table 7", "", "", "", "Table 8", ""}, {""}, {"  cells"}}
	for _, row := range t.Models[0].Rows {
		rows = append(rows, []string{"  " + row.Term})
	}
	var notes strings.Builder
	unreliable := false
	for i, m := range t.Models {
		rows[1], rows[2] = append(rows[1], Measures[i].Label), append(rows[2], strconv.Itoa(m.N))
		for j, row := range m.Rows {
			text := pValue(row.P)
			if row.Unreliable && row.P != nil {
				text, unreliable = "("+text+")", true
			}
			rows[3+j] = append(rows[3+j], text)
		}
		if len(m.Notes) > 0 {
			display.Paragraph(&notes, fmt.Sprintf("  %s: ", Measures[i].Label), strings.Join(m.Notes, "; "))
		}
	}
	display.Columns(b, rows)
	b.WriteString("  These compare shapes and test no link. Cells share prices, so noise gives small ones too.\n")
	if unreliable {
		b.WriteString("  A p-value in brackets is unreliable. models.csv has each statistic and reason.\n")
	}
	b.WriteString(notes.String() + "\n")
}

// Baselines compares the paper's scores with the simple ones.
func Baselines(b *strings.Builder, all []verdict.Comparison) {
	if !slices.ContainsFunc(all, func(c verdict.Comparison) bool { return c.Baseline }) {
		return
	}
	rows := [][]string{{"By score", "p_robust < 0.05", "discoveries", "placebo p", "forecast p", "R² at H", "gross bp", "net bp"}}
	for _, c := range all {
		rows = append(rows, []string{
			"  " + c.Variant, percent(&c.RobustShare), strconv.Itoa(c.Discovered), pValue(c.PPlacebo), pValue(c.POutOfSample),
			number("%.3f", c.R2), number("%.1f", c.GrossBps), number("%.1f", c.NetBps),
		})
	}
	display.Columns(b, rows)
	b.WriteString("\n")
}

// Sweep shows how the fingerprint and the verdict move with the settings.
func Sweep(b *strings.Builder, s *activities.SweepTable) {
	const shown = 24
	header := slices.Clone(s.Keys)
	for _, m := range Measures {
		header = append(header, m.Label)
	}
	rows := [][]string{append(header, "p_robust < 0.05", "verdict")}
	for _, r := range s.Rows[:min(len(s.Rows), shown)] {
		row := slices.Clone(r.Values)
		for _, m := range Measures {
			row = append(row, m.Show(m.Get(r.Fingerprint)))
		}
		rows = append(rows, append(row, percent(r.RobustShare), string(r.Verdict)))
	}
	for _, row := range rows {
		row[0] = "  " + row[0]
	}
	b.WriteString("Sweep\n")
	display.Columns(b, rows)
	if len(s.Rows) > shown {
		fmt.Fprintf(b, "  and %d more in sweep.csv\n", len(s.Rows)-shown)
	}
	b.WriteString("\n")
}

// Verdict writes the verdict and its reasons.
func Verdict(b *strings.Builder, v verdict.Verdict) {
	display.Paragraph(b, "Verdict: ", v.Text)
	for _, reason := range v.Reasons {
		display.Paragraph(b, "  - ", reason)
	}
	if len(v.NotChecked) > 0 {
		display.Paragraph(b, "  - ", "Not checked: "+strings.Join(v.NotChecked, ", ")+".")
	}
}

const missing = "–"

// number writes a figure that may be missing.
func number(format string, x *float64) string {
	if x == nil {
		return missing
	}
	return fmt.Sprintf(format, *x)
}

func percent(x *float64) string {
	if x == nil {
		return missing
	}
	return fmt.Sprintf("%.1f%%", 100**x)
}

func pValue(p *float64) string {
	if p != nil && *p < 0.001 {
		return "<0.001"
	}
	return number("%.3f", p)
}
