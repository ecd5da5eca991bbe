package vae

import (
	"fmt"

	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"
)

// The operations fail only on a mismatch of shapes, which is a bug here.

func add(a, b *G.Node) *G.Node     { return G.Must(G.Add(a, b)) }
func sub(a, b *G.Node) *G.Node     { return G.Must(G.Sub(a, b)) }
func mul(a, b *G.Node) *G.Node     { return G.Must(G.HadamardProd(a, b)) }
func div(a, b *G.Node) *G.Node     { return G.Must(G.HadamardDiv(a, b)) }
func product(a, b *G.Node) *G.Node { return G.Must(G.Mul(a, b)) }
func square(a *G.Node) *G.Node     { return G.Must(G.Square(a)) }
func exp(a *G.Node) *G.Node        { return G.Must(G.Exp(a)) }
func relu(a *G.Node) *G.Node       { return G.Must(G.Rectify(a)) }

// dense returns (x, 1)·Wᵀ.
func (e *graph) dense(W, x *G.Node) *G.Node {
	return affine(W, e.insert(e.inputs(fmt.Sprint("bias", W.Name()), x.Shape()[1]), 0, x))
}

// affine returns x·Wᵀ, for an x whose last column is 1.
func affine(W, x *G.Node) *G.Node { return product(x, G.Must(G.Transpose(W))) }

// inputs returns room for a layer's n inputs: n columns of 0, and one of 1 for the bias.
func (e *graph) inputs(name string, n int) *G.Node {
	node := e.matrix(name, e.rows, n+1)
	for r := range e.rows {
		rowOf(node, r)[n] = 1
	}
	return node
}

// halfMean returns half the mean over the batch of each row's sum.
func (e *graph) halfMean(x *G.Node) *G.Node {
	weighted := mul(x, product(e.share, e.ones(1, x.Shape()[1])))
	return mul(G.Must(G.Sum(weighted)), G.NewConstant(0.5))
}

// columns returns n columns of x. gorgonia's Slice drops an axis of length 1,
// so this multiplies by a matrix of zeros and ones instead.
func (e *graph) columns(x *G.Node, from, n int) *G.Node {
	pick := e.matrix(fmt.Sprint("pick", x.Shape()[1], from, n), x.Shape()[1], n)
	for j := range n {
		rowOf(pick, from+j)[j] = 1
	}
	return product(x, pick)
}

// insert adds x to the columns of dst from the given one on. It is several times faster than Concat.
func (e *graph) insert(dst *G.Node, from int, x *G.Node) *G.Node {
	n, width := x.Shape()[1], dst.Shape()[1]
	place := e.matrix(fmt.Sprint("place", n, from, width), n, width)
	for j := range n {
		rowOf(place, j)[from+j] = 1
	}
	return add(dst, product(x, place))
}

func (e *graph) ones(rows, columns int) *G.Node {
	node := e.matrix(fmt.Sprint("ones", rows, columns), rows, columns)
	for j := range values(node) {
		values(node)[j] = 1
	}
	return node
}

// matrix returns an input of zeros. A name and a shape identify one node.
func (e *graph) matrix(name string, rows, columns int) *G.Node {
	value := tensor.New(tensor.WithShape(rows, columns), tensor.Of(tensor.Float64))
	return G.NewMatrix(e.g, tensor.Float64, G.WithName(name), G.WithShape(rows, columns), G.WithValue(value))
}

// values returns an input's numbers, row by row, for writing.
func values(input *G.Node) []float64 { return input.Value().(*tensor.Dense).Float64s() }

func rowOf(input *G.Node, r int) []float64 {
	n := input.Shape()[1]
	return values(input)[r*n : (r+1)*n]
}
