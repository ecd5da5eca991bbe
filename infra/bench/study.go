package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
)

// grid adds, under --quick, the flags that cut a study down.
func (b *bench) grid(args ...string) []string {
	return append(args, size(b, nil, []string{"--quarters", "2025Q2", "--timeframes", "60m"})...)
}

func (b *bench) demoOnce(ctx context.Context) (_ *outcome, err error) {
	if b.demo == nil {
		b.demo, err = b.runCold(ctx, b.grid("--demo")...)
	}
	return b.demo, err
}

// beside times a run, and the same run with the earlier starter if there is one.
// limit is the share of the earlier one's time that it may take.
func (b *bench) beside(what string, limit float64, repeats int, run func(*bench) (*outcome, error)) (l line, ours, theirs *outcome, err error) {
	benches := []*bench{b}
	if b.earlier != nil {
		benches = append(benches, b.earlier)
	}
	medians, err := inTurn(size(b, repeats, 1), run, benches...)
	if err != nil {
		return l, nil, nil, err
	}
	ours = medians[0]
	l = line{what: what, ours: ours.String()}
	if b.earlier == nil {
		return l, ours, nil, nil
	}
	theirs = medians[1]
	l.peer, l.ratio = "earlier release "+theirs.String(), ours.wall.Seconds()/theirs.wall.Seconds()
	l.target, l.met = fmt.Sprintf("≤ %g×", limit), l.ratio <= limit
	l.agreement = "cells.csv 0"
	return l, ours, theirs, sameCells(ours, theirs)
}

func (b *bench) cold(ctx context.Context) ([]line, error) {
	l, ours, _, err := b.beside("the cold demo", 0.6, 7, func(b *bench) (*outcome, error) { return b.runCold(ctx, b.grid("--demo")...) })
	b.demo = ours
	return []line{l}, err
}

func (b *bench) cached(ctx context.Context) ([]line, error) {
	l, _, _, err := b.beside("the demo again, all cached", 1, 15, func(b *bench) (*outcome, error) {
		first, err := b.demoOnce(ctx)
		if err != nil {
			return nil, err
		}
		o, err := b.runIn(ctx, first.dir, b.grid("--demo")...)
		if err == nil && o.computed() > 0 {
			err = fmt.Errorf("the second run computed %d steps: %v", o.computed(), o.Steps)
		}
		return o, err
	})
	return []line{l}, err
}

func (b *bench) evidence(ctx context.Context) ([]line, error) {
	l, _, _, err := b.beside("the cold demo with `--evidence`", 0.5, 3, func(b *bench) (*outcome, error) {
		return b.runCold(ctx, b.grid("--demo", "--evidence")...)
	})
	return []line{l}, err
}

func (b *bench) scale(ctx context.Context) ([]line, error) {
	few, many := size(b, 10, 3), size(b, 100, 30)
	small, err := b.runAssets(ctx, few, size(b, 3, 1))
	if err != nil {
		return nil, err
	}
	large, err := b.runAssets(ctx, many, 1)
	if err != nil {
		return nil, err
	}
	ratio := large.wall.Seconds() / small.wall.Seconds()
	return []line{{
		what: describeAssets(many, large), ours: large.String(), peer: fmt.Sprintf("%d assets %s", few, duration(small.wall)),
		ratio: ratio, target: "≤ 12×", met: ratio <= 12,
	}}, nil
}

func (b *bench) index(ctx context.Context) ([]line, error) {
	assets := size(b, 500, 20)
	l, o, earlier, err := b.beside("", 0.5, 1, func(b *bench) (*outcome, error) { return b.runAssets(ctx, assets, 1) })
	if err != nil {
		return nil, err
	}
	if l.what = describeAssets(assets, o); earlier != nil {
		l.target, l.met = l.target+", no more memory", l.met && o.peak <= earlier.peak
	}
	b.notes = append(b.notes, "`index`: where the run's time goes.\n")
	return []line{l}, b.noteStages(ctx, o)
}

func describeAssets(assets int, o *outcome) string {
	return fmt.Sprintf("%d assets, variants II and III, %s cells", assets, count(o.Cells.OK))
}

// runAssets studies a synthetic market from its files.
func (b *bench) runAssets(ctx context.Context, assets, repeats int) (*outcome, error) {
	study, err := b.market(ctx, assets)
	if err != nil {
		return nil, err
	}
	medians, err := inTurn(repeats, func(b *bench) (*outcome, error) { return b.runCold(ctx, study...) }, b)
	if err != nil {
		return nil, err
	}
	return medians[0], nil
}

// market writes a synthetic market unless it is there, and returns the flags that study it.
func (b *bench) market(ctx context.Context, assets int) ([]string, error) {
	starter, err := b.binary(ctx, "starter", &b.starter)
	if err != nil {
		return nil, err
	}
	data := filepath.Join(b.dir, fmt.Sprint("market-", assets))
	if _, err = os.Stat(data); err != nil {
		_, err = output(command(ctx, b.dir, starter, "synth", "--out", data, "--assets", strconv.Itoa(assets), "--quarters", size(b, "4", "1")))
	}
	return b.grid("--data", data, "--variants", "II,III"), err
}

// sameCells checks that two runs wrote the same cells.csv.
func sameCells(a, b *outcome) error {
	first, errFirst := os.ReadFile(filepath.Join(a.dir, "results", "cells.csv"))
	second, errSecond := os.ReadFile(filepath.Join(b.dir, "results", "cells.csv"))
	if err := errors.Join(errFirst, errSecond); err != nil {
		return err
	}
	if !bytes.Equal(first, second) {
		return errors.New("two runs of one study wrote different cells.csv")
	}
	return nil
}
