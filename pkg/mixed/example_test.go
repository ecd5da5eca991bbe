package mixed_test

import (
	"fmt"
	"log"

	"github.com/topogrid/topogrid/pkg/mixed"
)

// With one factor of two levels, the F test is the paired t test.
func ExampleDesign_LMM() {
	assets := []string{"A", "B", "C", "A", "B", "C"}
	quarter := mixed.Factor{Name: "quarter", Values: []string{"Q1", "Q1", "Q1", "Q2", "Q2", "Q2"}}
	design, err := mixed.NewDesign(assets, quarter)
	if err != nil {
		log.Fatal(err)
	}
	fit, err := design.LMM([]float64{0, 10, 20, 1, 12, 26})
	if err != nil {
		log.Fatal(err)
	}
	r := fit.Terms[0].Result
	fmt.Printf("%s: F(%d, %.0f) = %.2f, p = %.3f\n", fit.Terms[0].Term, r.NumDF, r.DenDF, r.Statistic, r.P)
	// Output: quarter: F(1, 2) = 3.86, p = 0.188
}
