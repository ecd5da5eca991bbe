package activities

import (
	"context"
	"errors"
	"slices"

	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/table"
	"github.com/topogrid/topogrid/pkg/topology"
)

// topologyStep describes the BallMapper graph of every snapshot (eqs. 2 to 4).
type topologyStep struct {
	Bars     dag.Input[panel]
	Topology topology.Params
}

const (
	shapeOut  dag.Output[shape]   = "topology"
	radiusOut dag.Output[float64] = "epsilon"
)

func (s topologyStep) Run(ctx context.Context, job *dag.Job) error {
	bars, err := s.Bars.Load(ctx, job)
	if err != nil {
		return err
	}
	returns := bars.Returns()
	epsilon, err := topology.Radius(returns, s.Topology)
	if err != nil {
		return err
	}
	d, err := topology.Describe(returns, s.Topology, epsilon)
	if err != nil {
		return err
	}
	if err := radiusOut.Save(ctx, job, epsilon); err != nil {
		return err
	}
	return shapeOut.Save(ctx, job, shape{d, bars.Assets, bars.Times[d.Offset:]})
}

// shape is Γ and Φ as a Parquet table.
type shape struct {
	*topology.Descriptors
	names []string
	times []int64
}

var (
	marketColumns = [4]string{"B", "Z", "C", "mean_degree"}
	stockColumns  = [4]string{"M", "I", "D_max", "D_mean"}
)

func component(rows [][4]float64, j int) []float64 {
	return each(rows, func(row [4]float64) float64 { return row[j] })
}

// SharedBytes lets steps share a shape, so none may change it.
func (s shape) SharedBytes() int { return 32 * len(s.Stock) }

func (s shape) MarshalBinary() ([]byte, error) {
	return inStretches(len(s.times), s.Assets, s.long).MarshalBinary()
}

// long returns a row for each asset at each of these snapshots.
func (s shape) long(from, to int) table.Table {
	stocks := s.Stock[from*s.Assets : to*s.Assets]
	t := table.Table{
		table.Times("time", spread(s.times[from:to], s.Assets)),
		table.Texts("asset", slices.Repeat(s.names, to-from)),
		table.Floats("epsilon", repeat(s.Epsilon, len(stocks))),
	}
	for j, name := range marketColumns {
		t = append(t, table.Floats(name, spread(component(s.Market[from:to], j), s.Assets)))
	}
	for j, name := range stockColumns {
		t = append(t, table.Floats(name, component(stocks, j)))
	}
	bar := make([]int64, to-from)
	for k := range bar {
		bar[k] = int64(s.Offset + from + k)
	}
	return append(t, table.Ints("bar", spread(bar, s.Assets)))
}

func (s *shape) UnmarshalBinary(data []byte) error {
	var t table.Table
	if err := t.UnmarshalBinary(data); err != nil {
		return err
	}
	if t.Len() == 0 {
		return errors.New("no snapshots")
	}
	s.names = assetsOf(t)
	n := len(s.names)
	s.times = every(t.Ints("time"), n)
	s.Descriptors = &topology.Descriptors{
		Epsilon: t.Floats("epsilon")[0], Offset: int(t.Ints("bar")[0]), Assets: n,
		Market: make([][4]float64, len(s.times)), Stock: make([][4]float64, t.Len()),
	}
	for j := range 4 {
		for k, v := range every(t.Floats(marketColumns[j]), n) {
			s.Market[k][j] = v
		}
		for row, v := range t.Floats(stockColumns[j]) {
			s.Stock[row][j] = v
		}
	}
	return nil
}
