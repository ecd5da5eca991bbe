package fofr_test

import (
	"fmt"
	"log"
	"math"
	"math/rand/v2"

	"github.com/topogrid/topogrid/pkg/fofr"
)

// Two prices share their noise, and one also drifts with the score of the last
// day. The paper's test finds a link in both; the robust test tells them apart.
func ExampleDesign() {
	const snapshots, day = 800, 13
	rng := rand.New(rand.NewPCG(1, 2))
	score := make([]float64, snapshots)
	unlinked, linked := make([]float64, snapshots), make([]float64, snapshots)
	var noise, drift float64
	for k := range score {
		for _, past := range score[max(0, k-day):k] {
			drift += 0.0003 * (past - 1)
		}
		noise += 0.003 * rng.NormFloat64()
		score[k] = rng.ExpFloat64()
		unlinked[k], linked[k] = 100*math.Exp(noise), 100*math.Exp(noise+drift)
	}

	W, H := fofr.DefaultParams().Bars(390, 30)
	design, err := fofr.NewDesign(score, W, H)
	if err != nil {
		log.Fatal(err)
	}
	for _, closes := range [][]float64{unlinked, linked} {
		fit, err := design.Fit(closes)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("paper's test rejects: %t, robust test rejects: %t\n", fit.PPaper < 0.05, fit.PRobust < 0.05)
	}
	// Output:
	// paper's test rejects: true, robust test rejects: false
	// paper's test rejects: true, robust test rejects: true
}
