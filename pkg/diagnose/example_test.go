package diagnose_test

import (
	"fmt"
	"math/rand/v2"

	"github.com/topogrid/topogrid/pkg/diagnose"
)

func ExampleSeries() {
	rng := rand.New(rand.NewPCG(1, 1))
	steps, walk := make([]float64, 2000), make([]float64, 2000)
	for t := 1; t < len(walk); t++ {
		steps[t] = rng.NormFloat64()
		walk[t] = walk[t-1] + steps[t]
	}
	fmt.Println("steps are stationary:", diagnose.Series(steps).ADF.P < 0.05)
	fmt.Println("their sum is stationary:", diagnose.Series(walk).ADF.P < 0.05)
	fmt.Println(diagnose.Series(make([]float64, 100)).Note)
	// Output:
	// steps are stationary: true
	// their sum is stationary: false
	// constant series
}
