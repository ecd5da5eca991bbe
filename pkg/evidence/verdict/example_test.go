package verdict_test

import (
	"fmt"
	"log"
	"strings"

	"github.com/topogrid/topogrid/pkg/evidence/verdict"
)

func ExampleJudge() {
	// The paper's test rejects everywhere, and the robust one by chance.
	var cells []verdict.Cell
	for _, p := range []float64{0.03, 0.21, 0.48, 0.66, 0.93} {
		cells = append(cells, verdict.Cell{PPaper: 0, PRobust: p})
	}
	e, err := verdict.Judge(cells)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(e.Verdict.Text)
	fmt.Println("Not checked:", strings.Join(e.Verdict.NotChecked, ", "))
	// Output:
	// No evidence that the score predicts returns.
	// Not checked: placebo, baselines, out of sample
}
