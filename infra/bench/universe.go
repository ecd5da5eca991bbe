package main

import (
	"bufio"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"github.com/topogrid/topogrid/pkg/market"
)

var pandasIC = peer{"universe.py", pandas.needs}

func (b *bench) universe(ctx context.Context) ([]line, error) {
	assets, years := size(b, 3000, 60), size(b, 20, 3)
	dir := filepath.Join(b.dir, "universe")
	defer os.RemoveAll(dir)
	bars, err := writeUniverse(dir, assets, years)
	if err != nil {
		return nil, err
	}
	o, err := b.runCold(ctx, "--data", filepath.Join(dir, "bars"), "--signal", "slow="+filepath.Join(dir, "slow.csv"),
		"--set", "universe=changing", "--set", "fits=false")
	if err != nil {
		return nil, err
	}
	ours, err := firstIC(filepath.Join(o.dir, "results", "ic.csv"))
	if err != nil {
		return nil, err
	}
	theirs, err := b.ask(ctx, pandasIC, dir)
	if err != nil {
		return nil, err
	}
	agreement, err := agree(check{"rank IC", []float64{ours}, theirs["ic"], 1e-6})
	if err != nil {
		return nil, err
	}
	return []line{{
		what: fmt.Sprintf("a daily signal on %s changing assets over %d years, %s bars", count(assets), years, count(bars)),
		ours: o.String(), peer: fmt.Sprintf("one rank IC in pandas %s, %s", duration(theirs.time()), memory(int64(theirs["bytes"][0]))),
		target: "< 2 min, < 4 GB", met: o.wall < 2*time.Minute && o.fitsIn(4*gigabyte), agreement: agreement,
	}}, nil
}

// firstIC returns the rank IC at the shortest horizon.
func firstIC(path string) (float64, error) {
	f, err := os.Open(path)
	if err != nil {
		return 0, err
	}
	defer f.Close()
	rows, err := csv.NewReader(f).ReadAll()
	if err != nil || len(rows) < 2 || !slices.Contains(rows[0], "ic") {
		return 0, errors.Join(fmt.Errorf("%s holds no rank IC", path), err)
	}
	return strconv.ParseFloat(rows[1][slices.Index(rows[0], "ic")], 64)
}

// writeUniverse writes a file of daily bars for each asset, and one long file of
// a signal that weakly predicts them. A third of the assets list in the first
// half of the years, and a third delist in the second, with a loss of 30%.
func writeUniverse(dir string, assets, years int) (bars int, err error) {
	dates, err := newYorkDates(years)
	if err != nil {
		return 0, err
	}
	if err := os.MkdirAll(filepath.Join(dir, "bars"), 0o700); err != nil {
		return 0, err
	}
	f, err := os.Create(filepath.Join(dir, "slow.csv"))
	if err != nil {
		return 0, err
	}
	defer f.Close()
	signal, rng := bufio.NewWriter(f), rand.New(rand.NewPCG(1, 1))
	fmt.Fprintln(signal, "time,asset,value")
	common := make([]float64, len(dates))
	for t := range common {
		common[t] = 0.008 * rng.NormFloat64()
	}
	var text []byte
	for i := range assets {
		from, to := 0, len(dates)
		switch i % 3 {
		case 1:
			from = rng.IntN(len(dates) / 2)
		case 2:
			to -= 1 + rng.IntN(len(dates)/2)
		}
		name, price, value := fmt.Sprintf("SYN%04d", i+1), 100.0, 0.0
		text = append(text[:0], "date,open,high,low,close,volume\n"...)
		for t := from; t < to; t++ {
			open := price * (1 + 0.003*rng.NormFloat64())
			price = open * (1 + common[t] + 0.012*(rng.NormFloat64()+0.01*value))
			if t == to-1 && to < len(dates) {
				price *= 0.7
			}
			value = 0.9*value + math.Sqrt(1-0.9*0.9)*rng.NormFloat64()
			text = fmt.Appendf(text, "%s,%.4f,%.4f,%.4f,%.4f,%d\n", dates[t], open, max(open, price)*1.004, min(open, price)/1.004, price, 50_000+rng.IntN(100_000))
			fmt.Fprintf(signal, "%s,%s,%.5f\n", dates[t], name, value)
		}
		bars += to - from
		if err := os.WriteFile(filepath.Join(dir, "bars", name+".csv"), text, 0o600); err != nil {
			return 0, err
		}
	}
	return bars, errors.Join(signal.Flush(), f.Close())
}

// newYorkDates lists the sessions of so many years, up to the end of 2025.
func newYorkDates(years int) (dates []string, err error) {
	cal, err := market.NewCalendar(market.DefaultCalendar())
	if err != nil {
		return nil, err
	}
	periods, err := market.ParsePeriods(fmt.Sprintf("%d..2025", 2026-years))
	if err != nil {
		return nil, err
	}
	for _, year := range periods {
		sessions, err := cal.Sessions(year)
		if err != nil {
			return nil, err
		}
		for _, s := range sessions {
			dates = append(dates, cal.Date(s.Open))
		}
	}
	return dates, nil
}
