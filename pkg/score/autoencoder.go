package score

import (
	"context"
	"errors"
	"fmt"

	"github.com/topogrid/topogrid/pkg/vae"
)

// The paper's variants differ in what the decoder is told of an asset's peers.
const (
	I   Variant = "I"   // every peer's descriptor
	II  Variant = "II"  // summaries of the peers' descriptors
	III Variant = "III" // the peers' descriptors, weighted by learnt attention
)

func init() {
	register(I, autoencoderWith(vae.Raw))
	register(II, autoencoderWith(vae.Aggregate))
	register(III, autoencoderWith(vae.Attention))
}

// collapsedKL is the mean KL divergence below which the posterior is taken to
// have collapsed onto the prior.
const collapsedKL = 0.01

type autoencoder struct {
	Network *vae.Model `json:"network"`
}

func autoencoderWith(peers vae.Context) definition {
	return definition{
		empty: func() scorer { return new(autoencoder) },
		train: func(ctx context.Context, in Input, p vae.Params, seed uint64) (scorer, error) {
			network, err := vae.Train(ctx, descriptors(in), peers, p, seed)
			if err != nil {
				return nil, err
			}
			return &autoencoder{network}, nil
		},
	}
}

func descriptors(in Input) vae.Data {
	return vae.Data{Assets: in.Shape.Assets, Market: in.Shape.Market, Stock: in.Shape.Stock}
}

func (a *autoencoder) score(in Input, out *Scores) error {
	if a.Network == nil {
		return errors.New("the model holds no network; train it again")
	}
	surprise, irregularity, err := a.Network.Score(descriptors(in))
	if err != nil {
		return err
	}
	n := in.Shape.Assets
	for k := range in.snapshots() {
		for i := range n {
			out.Surprise[i][k], out.Irregularity[i][k] = surprise[k*n+i], irregularity[k*n+i]
		}
	}
	return nil
}

func (a *autoencoder) training() *vae.Training { return &a.Network.Training }

func (a *autoencoder) warnings() []string {
	if kl := a.training().MeanKL; kl < collapsedKL {
		return []string{fmt.Sprintf("the posterior has collapsed (mean KL %.2g, below %g), "+
			"so the score is the reconstruction error alone; lower vae.beta", kl, collapsedKL)}
	}
	return nil
}
