package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"time"
)

// grid adds, under --quick, the flags that cut a study down.
func (b *bench) grid(args ...string) []string {
	return append(args, size(b, nil, []string{"--quarters", "2025Q2", "--timeframes", "60m"})...)
}

func (b *bench) demoOnce(ctx context.Context) (_ *outcome, err error) {
	if b.demo == nil {
		b.demo, err = medianRun(size(b, 3, 1), func() (*outcome, error) { return b.runCold(ctx, b.grid("--demo")...) })
	}
	return b.demo, err
}

func (b *bench) cold(ctx context.Context) ([]line, error) {
	fit, err := b.fitOnce(ctx)
	if err != nil {
		return nil, err
	}
	o, err := b.demoOnce(ctx)
	if err != nil {
		return nil, err
	}
	l := race(fmt.Sprintf("the cold demo, %d cells", o.Cells.OK), o.wall, fit.theirs, "one cell in mgcv", 2, "")
	l.ours, l.target, l.met = o.String(), l.target+", < 1 GB", l.met && o.fitsIn(gigabyte)
	return []line{l}, nil
}

func (b *bench) cached(ctx context.Context) ([]line, error) {
	first, err := b.demoOnce(ctx)
	if err != nil {
		return nil, err
	}
	o, err := medianRun(size(b, 3, 1), func() (*outcome, error) {
		o, err := b.runIn(ctx, first.dir, b.grid("--demo")...)
		if err == nil && o.computed() > 0 {
			err = fmt.Errorf("the second run computed %d steps: %v", o.computed(), o.Steps)
		}
		return o, err
	})
	if err != nil {
		return nil, err
	}
	return []line{{what: "the demo again, all cached", ours: duration(o.wall), target: "< 2 s", met: o.wall < 2*time.Second}}, nil
}

func (b *bench) evidence(ctx context.Context) ([]line, error) {
	o, err := b.runCold(ctx, b.grid("--demo", "--evidence")...)
	if err != nil {
		return nil, err
	}
	return []line{{what: fmt.Sprintf("the cold demo with `--evidence`, %s steps", count(o.computed())), ours: o.String()}}, nil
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
	o, err := b.runAssets(ctx, assets, 1)
	if err != nil {
		return nil, err
	}
	b.notes = append(b.notes, "`index`: where the run's time goes.\n")
	l := line{what: describeAssets(assets, o), ours: o.String(), target: "< 8 GB", met: o.fitsIn(8 * gigabyte)}
	return []line{l}, b.noteStages(ctx, o)
}

func describeAssets(assets int, o *outcome) string {
	return fmt.Sprintf("%d assets, variants II and III, %s cells", assets, count(o.Cells.OK))
}

// runAssets studies a synthetic market from its files. Writing them is not timed.
func (b *bench) runAssets(ctx context.Context, assets, repeats int) (*outcome, error) {
	starter, err := b.binary(ctx, "starter", &b.starter)
	if err != nil {
		return nil, err
	}
	data := filepath.Join(b.dir, "market")
	defer os.RemoveAll(data)
	if _, err := output(command(ctx, b.dir, starter, "synth", "--out", data,
		"--assets", strconv.Itoa(assets), "--quarters", size(b, "4", "1"))); err != nil {
		return nil, err
	}
	return medianRun(repeats, func() (*outcome, error) { return b.runCold(ctx, b.grid("--data", data, "--variants", "II,III")...) })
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
