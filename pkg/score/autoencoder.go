//dag:choice I II III IV

package score

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/topogrid/topogrid/pkg/topology"
	"github.com/topogrid/topogrid/pkg/vae"
)

// The paper's variants differ in what the decoder is told of an asset's peers.
const (
	I   Variant = "I"   // every peer's descriptor
	II  Variant = "II"  // summaries of the peers' descriptors
	III Variant = "III" // the peers' descriptors, weighted by learnt attention
)

func init() {
	register(I, autoencoderWith(vae.Raw, nil))
	register(II, autoencoderWith(vae.Aggregate, nil))
	register(III, autoencoderWith(vae.Attention, nil))
}

// collapsedKL is the mean KL divergence below which the posterior is taken to
// have collapsed onto the prior.
const collapsedKL = 0.01

type autoencoder struct {
	Network *vae.Model `json:"network"`
	// Order holds the assets as the network knows them, or is nil for the input's order.
	Order []int `json:"order,omitempty"`

	extra extension
}

// An extension gives two more descriptors for each row of Φ.
type extension func(Input) ([][2]float64, error)

func autoencoderWith(peers vae.Context, extra extension) definition {
	return definition{
		empty: func() scorer { return &autoencoder{extra: extra} },
		train: func(ctx context.Context, in Input, p vae.Params, seed uint64) (scorer, error) {
			a := &autoencoder{extra: extra}
			if in.Topology.Cover == topology.Farthest {
				a.Order = topology.Order(in.Returns) // Training shuffles from the order that it is given.
			}
			d, err := a.data(in)
			if err != nil {
				return nil, err
			}
			a.Network, err = vae.Train(ctx, d, peers, p, seed)
			return a, err
		},
	}
}

func (a *autoencoder) data(in Input) (d vae.Data, err error) {
	d = vae.Data{Assets: in.Shape.Assets, Market: in.Shape.Market, Stock: reorder(in.Shape.Stock, a.Order)}
	if a.extra != nil {
		d.Extra, err = a.extra(in)
		d.Extra = reorder(d.Extra, a.Order)
	}
	return d, err
}

// reorder puts the rows of each snapshot in the given order, if there is one.
func reorder[T any](rows []T, order []int) []T {
	if order == nil {
		return rows
	}
	out := make([]T, 0, len(rows))
	for snapshot := range slices.Chunk(rows, len(order)) {
		for _, i := range order {
			out = append(out, snapshot[i])
		}
	}
	return out
}

func (a *autoencoder) score(in Input, out *Scores) error {
	n := in.Shape.Assets
	if a.Network == nil {
		return errors.New("the model holds no network; train it again")
	}
	if a.Order != nil && (len(a.Order) != n || slices.Min(a.Order) < 0 || slices.Max(a.Order) >= n) {
		return errors.New("the model's order of assets is damaged; train it again")
	}
	d, err := a.data(in)
	if err != nil {
		return err
	}
	surprise, irregularity, err := a.Network.Score(d)
	if err != nil {
		return err
	}
	for place := range n {
		i := place
		if a.Order != nil {
			i = a.Order[place]
		}
		for k := range in.snapshots() {
			out.Surprise[i][k], out.Irregularity[i][k] = surprise[k*n+place], irregularity[k*n+place]
		}
	}
	return nil
}

// sees returns Φ, by row.
func (a *autoencoder) sees(in Input) ([][]float64, error) {
	d, err := (&autoencoder{extra: a.extra}).data(in)
	rows := make([][]float64, len(d.Stock))
	for r := range rows {
		rows[r] = slices.Clone(d.Stock[r][:])
		if d.Extra != nil {
			rows[r] = append(rows[r], d.Extra[r][:]...)
		}
	}
	return rows, err
}

func (a *autoencoder) training() *vae.Training { return &a.Network.Training }

func (a *autoencoder) warnings() []string {
	if kl := a.training().MeanKL; kl < collapsedKL {
		return []string{fmt.Sprintf("the posterior has collapsed (mean KL %.2g, below %g), "+
			"so the score is the reconstruction error alone; lower vae.beta", kl, collapsedKL)}
	}
	return nil
}
