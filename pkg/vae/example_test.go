package vae_test

import (
	"context"
	"fmt"
	"log"
	"slices"

	"github.com/topogrid/topogrid/pkg/vae"
)

func Example() {
	// Five assets switch together between two states, except once.
	const assets = 5
	states := [][4]float64{{1, 1, 0, 0}, {2, 0.5, 3, 2}}
	d := vae.Data{Assets: assets, Market: make([][4]float64, 200)}
	for k := range d.Market {
		d.Stock = append(d.Stock, slices.Repeat([][4]float64{states[k%2]}, assets)...)
	}
	d.Stock[120*assets+3] = states[1]

	model, err := vae.Train(context.Background(), d, vae.Aggregate, vae.DefaultParams(), 1)
	if err != nil {
		log.Fatal(err)
	}
	surprise, _, err := model.Score(d)
	if err != nil {
		log.Fatal(err)
	}
	row := slices.Index(surprise, slices.Max(surprise))
	fmt.Println("most surprising: snapshot", row/assets, "asset", row%assets)
	// Output: most surprising: snapshot 120 asset 3
}
