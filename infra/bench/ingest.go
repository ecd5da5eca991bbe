package main

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strconv"

	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/barfile"
	"github.com/topogrid/topogrid/pkg/market/synth"
)

var pandas = peer{"ingest.py", []library{{"pandas", "python3-pandas"}}}

func (b *bench) ingest(ctx context.Context) ([]line, error) {
	p := synth.DefaultParams()
	p.Quarters = size(b, p.Quarters, 1)
	paths, err := writeMarket(b.dir, p)
	if err != nil {
		return nil, err
	}
	entries, _, err := barfile.Find(paths)
	if err != nil {
		return nil, err
	}
	cal, err := market.NewCalendar(market.DefaultCalendar())
	if err != nil {
		return nil, err
	}
	var files []*barfile.File
	repeats := size(b, 5, 1)
	ours, err := timeAlone(repeats, func() (err error) {
		files, err = barfile.ReadAll(entries, barfile.DefaultOptions(), cal)
		return err
	})
	if err != nil {
		return nil, err
	}
	theirs, err := b.ask(ctx, pandas, append([]string{strconv.Itoa(repeats)}, paths...)...)
	if err != nil {
		return nil, err
	}

	var times, prices, volumes []float64
	for _, f := range files {
		for _, bar := range f.Series[0].Bars {
			times, volumes = append(times, float64(bar.Time)), append(volumes, bar.Volume)
			prices = append(prices, bar.Open, bar.High, bar.Low, bar.Close)
		}
	}
	agreement, err := agree(
		check{"times", times, theirs["times"], 0},
		check{"prices", prices, theirs["prices"], 1e-14}, // pandas may round the last digit.
		check{"volumes", volumes, theirs["volumes"], 0},
	)
	if err != nil {
		return nil, err
	}
	what := fmt.Sprintf("reading %s rows of CSV", count(len(times)))
	return []line{race(what, ours, theirs.time(), "pandas", 2, agreement)}, nil
}

// writeMarket writes a CSV file for each asset, and returns their paths.
func writeMarket(dir string, p synth.Params) (paths []string, err error) {
	series, err := synth.Generate(p)
	if err != nil {
		return nil, err
	}
	for _, s := range series {
		var text bytes.Buffer
		if err := barfile.WriteCSV(&text, s); err != nil {
			return nil, err
		}
		path := filepath.Join(dir, s.Asset+".csv")
		if err := os.WriteFile(path, text.Bytes(), 0o600); err != nil {
			return nil, err
		}
		paths = append(paths, path)
	}
	return paths, nil
}
