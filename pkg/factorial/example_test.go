package factorial_test

import (
	"fmt"

	"github.com/topogrid/topogrid/pkg/factorial"
)

func ExampleAnalyse() {
	var cells []factorial.Cell
	for quarter, centres := range [][]float64{{40, 50, 60}, {41, 52, 66}} {
		for asset, wBar := range centres {
			cells = append(cells, factorial.Cell{
				Quarter: fmt.Sprint("2025Q", quarter+1), Timeframe: "15m", Variant: "II", Asset: fmt.Sprint("A", asset),
				W: 100, H: 40, Delta: 0.2, H50: 20, WBar: wBar, U: 0.9,
			})
		}
	}
	tables := factorial.Analyse(cells)
	fmt.Printf("w_bar/W = %.3f\n", *tables.Fingerprint.WBar)
	rows := tables.Models[2].Rows
	fmt.Printf("%s: p = %.3f\n", rows[1].Term, *rows[1].P)
	fmt.Printf("%s: %s\n", rows[2].Term, rows[2].Note)
	// Output:
	// w_bar/W = 0.515
	// quarter: p = 0.188
	// timeframe: only one timeframe
}
