package topology_test

import (
	"fmt"
	"log"

	"github.com/topogrid/topogrid/pkg/topology"
)

func Example() {
	returns := [][]float64{ // Three bars make one snapshot.
		{0.001, 0.002, -0.001},
		{0.002, 0.002, -0.001},
		{0.001, 0.001, -0.002},
		{0.002, 0.001, -0.001},
		{-0.020, 0.015, 0.030},
	}
	p := topology.DefaultParams()
	epsilon, err := topology.Radius(returns, p)
	if err != nil {
		log.Fatal(err)
	}
	d, err := topology.Describe(returns, p, epsilon)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("balls:", topology.BallMapper(topology.Cloud(returns, p, 0), epsilon).Balls)
	fmt.Println("B, Z, C, mean degree:", d.Market[0])
	// Output:
	// balls: [[0 1 2 3] [4]]
	// B, Z, C, mean degree: [2 2 0 0]
}
