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

// Show writes a value of a measure.
func Show(m factorial.Measure, x *float64) string {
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
	for _, m := range factorial.Measures() {
		row := []string{"  " + m.Label, Show(m, m.In(f)), Show(m, m.In(factorial.Paper())), ""}
		if e.Placebo != nil {
			if i := slices.IndexFunc(e.Placebo.Measures, func(r verdict.Range) bool { return r.Name == m.Name }); i >= 0 {
				row[3] = Show(m, &e.Placebo.Measures[i].Low) + " to " + Show(m, &e.Placebo.Measures[i].High)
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
	measures := factorial.Measures()
	var notes strings.Builder
	for _, m := range t.Models {
		label := m.Measure
		if j := slices.IndexFunc(measures, func(known factorial.Measure) bool { return known.Name == label }); j >= 0 {
			label = measures[j].Label
		}
		rows[1], rows[2] = append(rows[1], label), append(rows[2], strconv.Itoa(m.N))
		if len(m.Notes) > 0 {
			display.Paragraph(&notes, fmt.Sprintf("  %s: ", label), strings.Join(m.Notes, "; "))
		}
	}
	var unreliable, calibrated bool
	for j, first := range t.Models[0].Rows {
		own, byPlacebo, hasPlacebo := []string{"  " + first.Term}, []string{"    by placebo"}, false
		for _, m := range t.Models {
			row := m.Rows[j]
			text := pValue(row.P)
			if row.Unreliable && row.P != nil {
				text, unreliable = "("+text+")", true
			}
			own, byPlacebo, hasPlacebo = append(own, text), append(byPlacebo, pValue(row.PPlacebo)), hasPlacebo || row.PPlacebo != nil
		}
		if rows = append(rows, own); hasPlacebo {
			rows, calibrated = append(rows, byPlacebo), true
		}
	}
	display.Columns(b, rows)
	b.WriteString("  These compare shapes and test no link. Cells share prices, so noise gives small ones too.\n")
	if calibrated {
		b.WriteString("  Rely on those by placebo, which allow for that.\n")
	}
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
	for _, m := range factorial.Measures() {
		header = append(header, m.Label)
	}
	rows := [][]string{append(header, "p_robust < 0.05", "verdict")}
	for _, r := range s.Rows[:min(len(s.Rows), shown)] {
		row := slices.Clone(r.Values)
		for _, m := range factorial.Measures() {
			row = append(row, Show(m, m.In(r.Fingerprint)))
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
