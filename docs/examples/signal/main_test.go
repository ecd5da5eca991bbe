package main

import (
	"bytes"
	"context"
	"errors"
	"log"
	"os"
	"path/filepath"

	"github.com/topogrid/topogrid/pkg/market/barfile"
	"github.com/topogrid/topogrid/pkg/market/synth"
	"github.com/topogrid/topogrid/starter/launch"
)

// The synthetic prices are random walks, which nothing predicts.
func Example() {
	dir, err := os.MkdirTemp("", "signal")
	defer os.RemoveAll(dir)
	params := synth.DefaultParams()
	params.Assets, params.Quarters = 3, 1
	assets, failed := synth.Generate(params)
	var csv bytes.Buffer
	path := filepath.Join(dir, "bars.csv")
	err = errors.Join(err, failed, barfile.WriteCSV(&csv, assets...), os.WriteFile(path, csv.Bytes(), 0o600),
		run(context.Background(), []string{path}, launch.Options{Dir: dir, Temporal: launch.Local}))
	if err != nil {
		log.Print(err)
	}
	// Output: No evidence that reversal predicts returns.
}
