// Package quad holds the inner loops of the regression, the diagnostics and the
// pooled test, on four float64 at a time.
//
// Each kernel is written in Go, and hands over to AVX2 assembly where the
// processor has it. On amd64 the two give the same bits: they add in the same
// order, and neither fuses a multiplication with an addition.
package quad

//go:generate go run ./gen -out avx2_amd64.s -stubs avx2_amd64.go -pkg quad

const (
	// Lanes is the number of problems that are solved side by side.
	Lanes = 4
	n     = 5
)

// A Quad holds one number for each lane.
type Quad [Lanes]float64

// All returns x in every lane.
func All(x float64) Quad { return Quad{x, x, x, x} }

// A Row holds a vector of five numbers for each lane.
type Row [n]Quad

// Spread returns x in every lane.
func Spread(x [n]float64) Row { return Row{All(x[0]), All(x[1]), All(x[2]), All(x[3]), All(x[4])} }

// Lane copies the vector of lane l to dst.
func (r *Row) Lane(l int, dst *[n]float64) {
	dst[0], dst[1], dst[2], dst[3], dst[4] = r[0][l], r[1][l], r[2][l], r[3][l], r[4][l]
}

// SetLane sets the vector of lane l.
func (r *Row) SetLane(l int, x *[n]float64) {
	r[0][l], r[1][l], r[2][l], r[3][l], r[4][l] = x[0], x[1], x[2], x[3], x[4]
}
