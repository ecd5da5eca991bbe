package findings

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/topogrid/topogrid/pkg/evidence/verdict"
	"github.com/topogrid/topogrid/starter/internal/display"
)

// Verdict writes the run's verdict and each signal's, in a few lines.
func Verdict(b *strings.Builder, e *verdict.Evidence) {
	display.Paragraph(b, "Verdict: ", e.Verdict.Text)
	if len(e.Signals) > 0 {
		signals(b, e)
	}
	if d := e.Discoveries; d.Cells > 0 {
		text := fmt.Sprintf("%d of %d are discoveries", d.Discovered, d.Cells)
		if e.Placebo != nil {
			text += fmt.Sprintf("; placebo p = %.2g", e.Placebo.P)
		}
		if e.OutOfSample != nil {
			text += fmt.Sprintf("; out of sample p = %.2g", e.OutOfSample.P)
		}
		display.Paragraph(b, "  Cell by cell: ", text+".")
	}
}

// signals writes a row for each signal, and the reasons of the run's verdict.
func signals(b *strings.Builder, e *verdict.Evidence) {
	const shown = 8
	leads := func(s verdict.Signal) bool {
		return s.Code == e.Verdict.Code && strings.HasPrefix(s.Text, e.Verdict.Text)
	}
	all := slices.Clone(e.Signals)
	if len(all) > shown {
		slices.SortStableFunc(all, func(x, y verdict.Signal) int { return cmp.Compare(pFamily(x), pFamily(y)) })
	}
	rows := [][]string{{"  signal", "verdict", "p_family", "ruled out, for one standard deviation"}}
	for _, s := range all[:min(shown, len(all))] {
		row := []string{"  " + s.Name, string(s.Code), missing, missing}
		if s.Baseline {
			row[0] += " (baseline)"
		}
		if s.Best != nil {
			row[2], row[3] = pValue(&s.Best.PFamily), "more than "+s.RuledOut()
		}
		rows = append(rows, row)
	}
	display.Columns(b, rows)
	if len(all) > shown {
		fmt.Fprintf(b, "  and %d more in signals.csv\n", len(all)-shown)
	}
	if i := slices.IndexFunc(e.Signals, leads); i >= 0 && e.Verdict.Code != verdict.NoEvidence {
		display.Paragraph(b, "  ", strings.TrimSpace(strings.TrimPrefix(e.Signals[i].Text, e.Verdict.Text)))
	}
}

func pFamily(s verdict.Signal) float64 {
	if s.Best == nil {
		return 2 // After all that were tested.
	}
	return s.Best.PFamily
}

// Checks writes what each check of the cells found.
func Checks(b *strings.Builder, v verdict.Verdict) {
	for _, reason := range v.Reasons {
		display.Paragraph(b, "- ", reason)
	}
	if len(v.NotChecked) > 0 {
		display.Paragraph(b, "- ", "Not checked: "+strings.Join(v.NotChecked, ", ")+".")
	}
	b.WriteString("\n")
}
