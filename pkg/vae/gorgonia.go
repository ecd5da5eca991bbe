package vae

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// graph is the gorgonia engine, and the definition of the network: a graph in
// float64, with a matrix row for each row of the batch.
type graph struct {
	net   network
	table *table
	rows  int // the largest batch
	g     *G.ExprGraph

	// Inputs.
	phi, noise *G.Node
	share      *G.Node           // a column of 1/batch, and 0 past the batch's end
	known      *G.Node           // the decoder's input, with 0 for z and for a learned context
	peers      [features]*G.Node // Attention: one feature of each of the N−1 peers
	top        *G.Node           // Attention: a column of each row's largest logit

	weights G.Nodes // laid out as network says
	fit, kl G.Value
	machine G.VM
}

func newGraph(net network, t *table, beta float64, rows int) (*graph, error) {
	// gorgonia treats a matrix of one row as a vector, so there are at least two.
	e := &graph{net: net, table: t, rows: max(rows, 2), g: G.NewGraph()}
	for n, l := range net.layers() {
		e.weights = append(e.weights, e.matrix(fmt.Sprint("layer", n), l.out, l.in+1))
	}
	encode, code, decode, reconstruct := e.weights[0], e.weights[1], e.weights[2], e.weights[3]
	e.phi, e.noise, e.share = e.matrix("phi", e.rows, net.encode.in), e.matrix("noise", e.rows, net.latent), e.matrix("share", e.rows, 1)

	posterior := e.dense(code, relu(e.dense(encode, e.phi)))
	mu, logVar := e.columns(posterior, 0, net.latent), e.columns(posterior, net.latent, net.latent)
	z := add(mu, mul(exp(mul(logVar, G.NewConstant(0.5))), e.noise))
	fitted := e.dense(reconstruct, relu(affine(decode, e.insert(e.context(), 0, z))))

	fit := e.halfMean(square(sub(e.phi, fitted)))
	kl := e.halfMean(sub(add(square(mu), exp(logVar)), add(logVar, G.NewConstant(1.0))))
	G.Read(fit, &e.fit)
	G.Read(kl, &e.kl)
	if _, err := G.Grad(add(fit, mul(kl, G.NewConstant(beta))), e.weights...); err != nil {
		return nil, fmt.Errorf("gorgonia: differentiate the loss: %w", err)
	}
	e.machine = G.NewTapeMachine(e.g, G.BindDualValues(e.weights...))
	return e, nil
}

// context returns the decoder's input but for z: (0, Γ, c, 1).
// For Attention, c = Σⱼ softmax(wᵀΦⱼ)·Φⱼ over the peers.
func (e *graph) context() *G.Node {
	e.known = e.inputs("known", e.net.decode.in)
	if e.net.context != Attention {
		return e.known
	}
	e.top = e.matrix("top", e.rows, 1)
	n := e.net.assets - 1
	logits := G.Must(G.Neg(product(e.top, e.ones(1, n)))) // The shift keeps exp from overflowing.
	for f := range e.peers {
		w := G.NewScalar(e.g, tensor.Float64, G.WithName(fmt.Sprint("w", f)), G.WithValue(0.0))
		e.weights, e.peers[f] = append(e.weights, w), e.matrix(fmt.Sprint("peers", f), e.rows, n)
		logits = add(logits, mul(e.peers[f], w))
	}
	context, mass := e.known, exp(logits)
	for f, x := range e.peers {
		mean := div(product(mul(mass, x), e.ones(n, 1)), product(mass, e.ones(n, 1)))
		context = e.insert(context, e.net.latent+features+f, mean)
	}
	return context
}

func (e *graph) gradient(grad, weights []float32, b batch) (loss, error) {
	defer e.machine.Reset()
	for n, l := range e.net.layers() {
		for j, w := range l.of(weights) {
			values(e.weights[n])[j] = float64(w)
		}
	}
	var w []float64
	for f, v := range e.net.attention(weights) {
		w = append(w, float64(v))
		if err := G.Let(e.weights[len(e.net.layers())+f], w[f]); err != nil {
			return loss{}, fmt.Errorf("gorgonia: set the attention vector: %w", err)
		}
	}
	e.load(b, w)
	if err := e.machine.RunAll(); err != nil {
		return loss{}, fmt.Errorf("gorgonia: %w", err)
	}
	grad = grad[:0]
	for _, node := range e.weights {
		d, err := node.Grad()
		if err != nil {
			return loss{}, fmt.Errorf("gorgonia: %w", err)
		}
		switch d := d.(type) {
		case *G.F64:
			grad, *d = append(grad, float32(*d)), 0
		case *tensor.Dense:
			for _, v := range d.Float64s() {
				grad = append(grad, float32(v))
			}
			d.Zero() // The machine adds to what it finds.
		}
	}
	return loss{e.fit.Data().(float64), e.kl.Data().(float64)}, nil
}

// load sets the inputs. It builds each context from its definition, at O(N) a row.
func (e *graph) load(b batch, w []float64) {
	clear(values(e.share))
	var peers [features][]float64
	for r, at := range b.rows {
		values(e.share)[r] = 1 / float64(len(b.rows))
		for l, noise := range b.noise {
			rowOf(e.noise, r)[l] = float64(noise[r])
		}
		k, i := int(at)/e.net.assets, int(at)%e.net.assets
		known := rowOf(e.known, r)[e.net.latent:]
		for f, gamma := range e.table.market[k].Array() {
			known[f], peers[f] = float64(gamma), peers[f][:0]
			for j, phi := range e.table.snapshot(k) {
				if v := float64(phi.Array()[f]); j == i {
					rowOf(e.phi, r)[f] = v
				} else {
					peers[f] = append(peers[f], v)
				}
			}
		}
		switch e.net.context {
		case Raw:
			for f, x := range peers {
				for j, v := range x {
					known[features*(1+j)+f] = v
				}
			}
		case Aggregate:
			for f, x := range peers {
				known[features+f], known[2*features+f] = stat.PopMeanStdDev(x, nil)
			}
			if e.table.extra != nil {
				e.loadExtra(rowOf(e.phi, r)[features:], known[3*features:], k, i)
			}
		case Attention:
			logits := make([]float64, e.net.assets-1)
			for f, x := range peers {
				copy(rowOf(e.peers[f], r), x)
				floats.AddScaled(logits, w[f], x)
			}
			values(e.top)[r] = floats.Max(logits)
		}
	}
}

// loadExtra writes a row's extra descriptors to phi, and their means and
// standard deviations over its peers to context.
func (e *graph) loadExtra(phi, context []float64, k, i int) {
	for f := range extras {
		var x []float64
		for j := range e.net.assets {
			x = append(x, float64(e.table.extra[k*e.net.assets+j].Array()[f]))
		}
		phi[f] = x[i]
		context[f], context[extras+f] = stat.PopMeanStdDev(slices.Delete(x, i, i+1), nil)
	}
}
