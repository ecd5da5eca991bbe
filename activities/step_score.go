package activities

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"fmt"

	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/score"
	"github.com/topogrid/topogrid/pkg/table"
	"github.com/topogrid/topogrid/pkg/topology"
	"github.com/topogrid/topogrid/pkg/vae"
)

// scoreStep trains one variant and scores every asset (eq. 5). Each asset gets
// a blob of its own, so that a cell reads only its own series.
type scoreStep struct {
	Bars     dag.Input[panel]
	Topology dag.Input[shape]
	Settings topology.Params `json:"topology"`
	Variant  score.Variant

	// A baseline has no network, and leaves these unset.
	VAE      *vae.Params
	Seed     uint64
	Identity string // quarter, timeframe and variant, so that no two networks share a seed
}

const modelOut dag.Output[score.Model] = "model"

func scoresOut(asset string) dag.Output[scored] { return dag.Output[scored]("scores/" + asset) }

// Choice keeps the other variants' code out of the key.
func (s scoreStep) Choice() string { return string(s.Variant) }

func (s scoreStep) Run(ctx context.Context, job *dag.Job) error {
	bars, err := s.Bars.Load(ctx, job)
	if err != nil {
		return err
	}
	graphs, err := s.Topology.Load(ctx, job)
	if err != nil {
		return err
	}
	var params vae.Params
	if s.VAE != nil {
		params = *s.VAE
	}
	seed := sha256.Sum256(fmt.Appendf(nil, "%d %s", s.Seed, s.Identity))
	in := score.Input{Returns: bars.Returns(), Shape: graphs.Descriptors, Topology: s.Settings}
	model, err := score.Train(ctx, s.Variant, in, params, binary.BigEndian.Uint64(seed[:]))
	if err != nil {
		return err
	}
	scores, err := model.Score(in)
	if err != nil {
		return err
	}
	job.Warn(model.Warnings()...)
	if err := saveScores(ctx, job, bars.Panel, graphs.Offset, scores); err != nil {
		return err
	}
	return modelOut.Save(ctx, job, *model)
}

// saveScores saves each asset's series. Snapshot k is bar first+k.
func saveScores(ctx context.Context, job *dag.Job, bars *market.Panel, first int, scores *score.Scores) error {
	for i, asset := range bars.Assets {
		from, to := bars.Listed(i) // No cell is fitted on filler.
		from, to = max(from, first), max(to, first)
		listed := func(bySnapshot [][]float64) []float64 { return bySnapshot[i][from-first : to-first] }
		out := scored{bars.Times[from:to], bars.SessionOpen[from:to], bars.Close[i][from:to], listed(scores.Total), listed(scores.Surprise), listed(scores.Irregularity)}
		if err := scoresOut(asset).Save(ctx, job, out); err != nil {
			return err
		}
	}
	return nil
}

// applyModel scores bars with a radius and a model that were learnt on others.
func applyModel(ctx context.Context, job *dag.Job, radius dag.Input[float64], learnt dag.Input[score.Model], bars *market.Panel, p topology.Params) (*score.Scores, error) {
	epsilon, err := radius.Load(ctx, job)
	if err != nil {
		return nil, err
	}
	model, err := learnt.Load(ctx, job)
	if err != nil {
		return nil, err
	}
	in, err := describeWith(epsilon, bars, p)
	if err != nil {
		return nil, err
	}
	return model.Score(in)
}

// scored is one asset's score and price by snapshot, as a Parquet table.
type scored struct {
	times, sessionOpen                    []int64
	closes, total, surprise, irregularity []float64
}

func (s scored) SharedBytes() int { return 32 * len(s.times) }

func (s scored) MarshalBinary() ([]byte, error) {
	return table.Table{
		table.Times("time", s.times),
		table.Floats("score", s.total),
		table.Floats("close", s.closes),
		table.Floats("surprise", s.surprise),
		table.Floats("irregularity", s.irregularity),
		table.Times("session_open", s.sessionOpen),
	}.MarshalBinary()
}

func (s *scored) UnmarshalBinary(data []byte) error {
	var t table.Table
	if err := t.UnmarshalBinary(data); err != nil {
		return err
	}
	*s = scored{t.Ints("time"), t.Ints("session_open"), t.Floats("close"), t.Floats("score"), t.Floats("surprise"), t.Floats("irregularity")}
	return nil
}
