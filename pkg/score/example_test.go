package score_test

import (
	"context"
	"fmt"
	"log"

	"github.com/topogrid/topogrid/pkg/score"
	"github.com/topogrid/topogrid/pkg/topology"
	"github.com/topogrid/topogrid/pkg/vae"
)

func Example() {
	returns := [][]float64{
		{0.001, -0.002, 0.001},
		{0.002, -0.001, 0.001},
		{0.001, -0.001, 0.001},
		{0.002, -0.002, 0.005},
	}
	shape, err := topology.Describe(returns, topology.DefaultParams(), 0.002)
	if err != nil {
		log.Fatal(err)
	}
	in := score.Input{Returns: returns, Shape: shape}
	model, err := score.Train(context.Background(), score.ZScore, in, vae.DefaultParams(), 1)
	if err != nil {
		log.Fatal(err)
	}
	scores, err := model.Score(in)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.1f\n", scores.Total)
	// Output: [[0.5] [0.5] [0.5] [1.5]]
}
