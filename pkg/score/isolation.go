//dag:choice IV

package score

import (
	"github.com/topogrid/topogrid/pkg/topology"
	"github.com/topogrid/topogrid/pkg/vae"
)

// IV is variant II with two more descriptors in Φ: the distance to the nearest
// peer over ε, and the share of peers within ε. So it sees a stock that moves
// alone, which has the same paper's Φ as one in the middle of a herd.
const IV Variant = "IV"

func init() { register(IV, autoencoderWith(vae.Aggregate, isolation)) }

func isolation(in Input) ([][2]float64, error) {
	p := in.Topology
	if p == (topology.Params{}) {
		p = topology.DefaultParams()
		p.Dimension = in.Shape.Offset + 1
	}
	all, err := topology.Isolations(in.Returns, p, in.Shape.Epsilon)
	extra := make([][2]float64, len(all))
	for r, s := range all {
		extra[r] = [2]float64{s.Nearest, s.Within}
	}
	return extra, err
}
