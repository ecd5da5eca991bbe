package score

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/topogrid/topogrid/pkg/topology"
	"github.com/topogrid/topogrid/pkg/vae"
)

// Input is a stretch of bars to learn from or to score.
type Input struct {
	// Returns is indexed [asset][bar].
	Returns [][]float64
	// Shape holds the descriptors of those returns.
	Shape *topology.Descriptors
	// Topology holds the settings that gave them. Zero stands for the paper's
	// cover and delay.
	Topology topology.Params
}

func (in Input) snapshots() int { return len(in.Shape.Market) }

// latest returns the return of an asset at each snapshot's own bar.
func (in Input) latest(asset int) []float64 { return in.Returns[asset][in.Shape.Offset:] }

func (in Input) check() error {
	if in.Shape == nil || in.snapshots() == 0 {
		return errors.New("the input has no descriptors; get them from topology.Describe")
	}
	n, bars := in.Shape.Assets, in.snapshots()+in.Shape.Offset
	if n < 2 {
		return fmt.Errorf("a score compares an asset with its peers, but the descriptors have %d assets; use 2 or more", n)
	}
	if len(in.Returns) != n {
		return fmt.Errorf("the returns have %d assets, but the descriptors have %d; take both from the same bars", len(in.Returns), n)
	}
	for i, series := range in.Returns {
		if len(series) != bars {
			return fmt.Errorf("asset %d has %d returns, but the descriptors span %d bars; take both from the same bars", i, len(series), bars)
		}
		for t, r := range series {
			if math.IsNaN(r) || math.IsInf(r, 0) {
				return fmt.Errorf("asset %d has the return %g at bar %d, but a score needs finite values; correct or impute that bar", i, r, t)
			}
		}
	}
	return nil
}

// Scores are indexed [asset][snapshot].
type Scores struct {
	// Total is the score of eq. (5): Surprise + Irregularity.
	Total [][]float64 `json:"total"`
	// Surprise is the reconstruction error, or the whole score of a baseline.
	Surprise [][]float64 `json:"surprise"`
	// Irregularity is β times the KL divergence, or 0 for a baseline.
	Irregularity [][]float64 `json:"irregularity"`
}

// A Model is a trained variant. It survives encoding/json exactly.
type Model struct {
	variant Variant
	assets  int
	scorer  scorer
}

// Train learns a variant from in. Equal arguments give an equal model.
func Train(ctx context.Context, v Variant, in Input, p vae.Params, seed uint64) (*Model, error) {
	d, err := v.definition()
	if err != nil {
		return nil, err
	}
	if err := in.check(); err != nil {
		return nil, err
	}
	s, err := d.train(ctx, in, p, seed)
	if err != nil {
		return nil, err
	}
	return &Model{variant: v, assets: in.Shape.Assets, scorer: s}, nil
}

// Score scores every snapshot of in, which must hold the assets that the model
// was trained on, in the same order.
func (m *Model) Score(in Input) (*Scores, error) {
	if err := in.check(); err != nil {
		return nil, err
	}
	n, k := in.Shape.Assets, in.snapshots()
	if n != m.assets {
		return nil, fmt.Errorf("the model was trained on %d assets, but the bars have %d; give the same assets in the same order", m.assets, n)
	}
	out := &Scores{Total: table(n, k), Surprise: table(n, k), Irregularity: table(n, k)}
	if err := m.scorer.score(in, out); err != nil {
		return nil, err
	}
	for i, total := range out.Total {
		for k := range total {
			total[k] = out.Surprise[i][k] + out.Irregularity[i][k]
		}
	}
	return out, nil
}

func table(rows, columns int) [][]float64 {
	t := make([][]float64, rows)
	for i := range t {
		t[i] = make([]float64, columns)
	}
	return t
}

// Alike groups the assets by what the model sees of them in the last snapshot of
// in. It cannot tell those of one group apart: where their scores differ, they
// do so by each asset's past, and not by its present. Groups are in order of
// their first asset.
func (m *Model) Alike(in Input) ([][]int, error) {
	if err := in.check(); err != nil {
		return nil, err
	}
	last := *in.Shape
	last.Market, last.Stock = last.Market[len(last.Market)-1:], last.Stock[len(last.Stock)-last.Assets:]
	returns := make([][]float64, len(in.Returns))
	for i, r := range in.Returns {
		returns[i] = r[in.snapshots()-1:]
	}
	in.Returns, in.Shape = returns, &last
	scores, err := m.Score(in)
	if err != nil {
		return nil, err
	}
	seen := scores.Total
	if s, ok := m.scorer.(interface {
		sees(Input) ([][]float64, error)
	}); ok {
		if seen, err = s.sees(in); err != nil {
			return nil, err
		}
	}
	var groups [][]int
	for i := range seen {
		g := slices.IndexFunc(groups, func(group []int) bool { return slices.Equal(seen[group[0]], seen[i]) })
		if g < 0 {
			g, groups = len(groups), append(groups, nil)
		}
		groups[g] = append(groups[g], i)
	}
	return groups, nil
}

// Training returns the record of the network's training, or nil if the variant
// has no network.
func (m *Model) Training() *vae.Training {
	if s, ok := m.scorer.(interface{ training() *vae.Training }); ok {
		return s.training()
	}
	return nil
}

// Warnings returns what a reader of the model's scores should know.
func (m *Model) Warnings() []string {
	if s, ok := m.scorer.(interface{ warnings() []string }); ok {
		return s.warnings()
	}
	return nil
}

type storedModel struct {
	Variant Variant         `json:"variant"`
	Assets  int             `json:"assets"`
	State   json.RawMessage `json:"state"`
}

// MarshalJSON implements json.Marshaler.
func (m Model) MarshalJSON() ([]byte, error) {
	state, err := json.Marshal(m.scorer)
	if err != nil {
		return nil, err
	}
	return json.Marshal(storedModel{m.variant, m.assets, state})
}

// UnmarshalJSON implements json.Unmarshaler.
func (m *Model) UnmarshalJSON(data []byte) error {
	var stored storedModel
	if err := json.Unmarshal(data, &stored); err != nil {
		return err
	}
	d, err := stored.Variant.definition()
	if err != nil {
		return err
	}
	s := d.empty()
	if err := json.Unmarshal(stored.State, s); err != nil {
		return fmt.Errorf("read the model of variant %s: %w", stored.Variant, err)
	}
	*m = Model{variant: stored.Variant, assets: stored.Assets, scorer: s}
	return nil
}
