package findings

import (
	"fmt"
	"slices"
	"strings"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/starter/internal/display"
)

// maxMarks is the most assets that get a mark each. More are counted.
const maxMarks = 24

var marks = map[dag.State]string{dag.Computed: "#", dag.Cached: "=", dag.Failed: "X", dag.Skipped: "x", dag.Pending: "."}

// Grid draws a run's cells: a row for each quarter and timeframe, a column for
// each variant, and within that a mark for each asset.
func Grid(b *strings.Builder, m *activities.Manifest) {
	var panels, variants, assets []string
	cells := map[[2]string][]dag.State{}
	for _, e := range m.Steps {
		if !e.IsCell() {
			continue
		}
		panel, variant := e.Place.Quarter.String()+"/"+e.Place.Timeframe.String(), string(e.Place.Variant)
		if !slices.Contains(panels, panel) {
			panels = append(panels, panel)
		}
		if !slices.Contains(variants, variant) {
			variants = append(variants, variant)
		}
		if len(panels) == 1 && len(variants) == 1 {
			assets = append(assets, e.Place.Asset)
		}
		cells[[2]string{panel, variant}] = append(cells[[2]string{panel, variant}], e.State)
	}
	if len(panels) == 0 {
		return
	}
	rows := [][]string{append([]string{""}, variants...)}
	for _, panel := range panels {
		row := []string{panel}
		for _, variant := range variants {
			row = append(row, states(cells[[2]string{panel, variant}]))
		}
		rows = append(rows, row)
	}
	display.Columns(b, rows)
	if len(assets) <= maxMarks {
		b.WriteString("# computed  = cached  X failed  x skipped  . pending\n")
		display.Paragraph(b, "in the order ", strings.Join(assets, " "))
	}
}

func states(all []dag.State) string {
	var text strings.Builder
	done, failed := 0, 0
	for _, s := range all {
		text.WriteString(marks[s])
		if s.Done() {
			done++
		} else if s != dag.Pending {
			failed++
		}
	}
	switch {
	case len(all) <= maxMarks:
		return text.String()
	case failed > 0:
		return fmt.Sprintf("%d/%d, %d failed", done, len(all), failed)
	default:
		return fmt.Sprintf("%d/%d", done, len(all))
	}
}
