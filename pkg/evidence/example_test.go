package evidence_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/rand/v2"

	"github.com/topogrid/topogrid/pkg/evidence"
	"github.com/topogrid/topogrid/pkg/fofr"
)

// quarter returns 60 sessions of hourly bars whose price follows a slow score.
func quarter(seed uint64) (score []float64, bars evidence.Bars) {
	rng := rand.New(rand.NewPCG(seed, 0))
	price, level := 100.0, 0.0
	for k := range int64(420) {
		price *= math.Exp((level + rng.NormFloat64()) / 1000)
		level = 0.9*level + 0.4*rng.NormFloat64()
		score = append(score, level)
		bars.SessionOpen = append(bars.SessionOpen, k/7*86400)
		bars.Times = append(bars.Times, k/7*86400+k%7*3600)
		bars.Close = append(bars.Close, price)
	}
	return score, bars
}

func Example() {
	const W, H = 14, 7
	score, bars := quarter(1)
	placebo, err := evidence.Placebo(context.Background(), score, bars, W, H, 1, 99)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("placebo p:", placebo.P)

	fit, err := fofr.Fit(score, bars.Close, W, H)
	if err != nil {
		log.Fatal(err)
	}
	laterScore, laterBars := quarter(2)
	forecast, err := evidence.Forecast(fit.Surface, bars.Close, laterScore, laterBars, 1)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("holds in the next quarter:", evidence.Pool(forecast).P < 0.05)
	// Output:
	// placebo p: 0.01
	// holds in the next quarter: true
}
