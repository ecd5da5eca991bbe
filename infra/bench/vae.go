package main

import (
	"context"
	"fmt"
	"time"

	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/vae"
)

var torch = peer{"train.py", []library{{"torch", "python3-torch"}}}

var variants = []struct {
	name    string
	context vae.Context
}{{"I", vae.Raw}, {"II", vae.Aggregate}, {"III", vae.Attention}}

// A training is a model with the time that it took.
type training struct {
	*vae.Model
	time time.Duration
	rows int // over all epochs
}

func train(ctx context.Context, d vae.Data, c vae.Context, p vae.Params, repeats int) (t training, err error) {
	t.time, err = timeAlone(repeats, func() (err error) {
		t.Model, err = vae.Train(ctx, d, c, p, 1)
		return err
	})
	if err == nil {
		t.rows = len(d.Stock) * len(t.Training.Loss)
	}
	return t, err
}

func (b *bench) vae(ctx context.Context) ([]line, error) {
	q, err := newQuarter(10, size[market.Timeframe](b, 15, 60))
	if err != nil {
		return nil, err
	}
	var records [][]string
	for r, phi := range q.Stock {
		records = append(records, append(exact(q.Market[r/q.Assets][:]...), exact(phi[:]...)...))
	}
	if err := b.writeCSV("descriptors.csv", records); err != nil {
		return nil, err
	}
	var lines []line
	for _, v := range variants {
		l, err := b.raceTorch(ctx, q.Data, v.name, v.context)
		if err != nil {
			return nil, fmt.Errorf("variant %s: %w", v.name, err)
		}
		lines = append(lines, l)
	}
	return lines, nil
}

func (b *bench) raceTorch(ctx context.Context, d vae.Data, variant string, c vae.Context) (line, error) {
	p := vae.DefaultParams()
	ours, err := train(ctx, d, c, p, size(b, 9, 1))
	if err != nil {
		return line{}, err
	}
	surprise, irregularity, err := ours.Score(d)
	if err != nil {
		return line{}, err
	}
	if err := b.writeCSV("weights.csv", [][]string{exact(ours.Weights...)}); err != nil {
		return line{}, err
	}
	t := ours.Training
	theirs, err := b.ask(ctx, torch, variant,
		fmt.Sprint("--assets=", d.Assets), fmt.Sprint("--latent=", t.Latent), fmt.Sprint("--hidden=", t.Hidden),
		fmt.Sprint("--beta=", t.Beta), fmt.Sprint("--rate=", p.LearningRate), fmt.Sprint("--batch=", p.Batch),
		fmt.Sprint("--epochs=", len(t.Loss)), fmt.Sprint("--repeats=", size(b, 3, 1)))
	if err != nil {
		return line{}, err
	}
	agreement, err := agree(
		check{"residual", surprise, theirs["surprise"], 1e-4},
		check{"KL", irregularity, theirs["irregularity"], 1e-4},
		// Each side draws its own weights, order and noise.
		check{"final loss", t.Loss[len(t.Loss)-1:], theirs["loss"], 0.1},
	)
	if err != nil {
		return line{}, err
	}
	speed := func(d time.Duration) string { return figure(float64(ours.rows)/d.Seconds()/1e6) + " M rows/s" }
	l := race("training, variant "+variant, ours.time, theirs.time(), "PyTorch", 6, agreement)
	l.ours, l.peer = speed(ours.time), "PyTorch "+speed(theirs.time())
	return l, nil
}

// width shows what variant I pays for a context of 4N columns.
func (b *bench) width(ctx context.Context) ([]line, error) {
	p := vae.DefaultParams()
	p.Epochs = 5 // The cost of a row is the same in every epoch.
	var cells [][]string
	for _, assets := range size(b, []int{10, 100, 500}, []int{10, 30}) {
		q, err := newQuarter(assets, 60)
		if err != nil {
			return nil, err
		}
		costs := []string{count(assets)}
		for _, v := range variants {
			t, err := train(ctx, q.Data, v.context, p, 1)
			if err != nil {
				return nil, err
			}
			costs = append(costs, figure(float64(t.time.Nanoseconds())/float64(t.rows))+" ns")
		}
		cells = append(cells, costs)
	}
	b.notes = append(b.notes, "`width`: the time to train on one row once.\n", table([]string{"assets", "I", "II", "III"}, cells))
	return nil, nil
}
