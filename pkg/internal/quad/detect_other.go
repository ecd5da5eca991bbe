//go:build !amd64

package quad

const useAVX2 = false

// These let the calls compile. None is ever made.

func addCrossAVX2(dst *[5][5]float64, w []float64, a, b [][5]float64)       {}
func addPickedAVX2(sums [][8]float64, table *[256][8]float64, picks []byte) {}
func addScaledAVX2(dst []Row, c *Quad, x []Row)                             {}
func backwardAVX2(b *Block, x []Row)                                        {}
func dotsAVX2(sums *[4]Quad, x []float64, ys *[4][]float64, quads int)      {}
func factoriseAVX2(b *Block)                                                {}
func forwardAVX2(b *Block, x []Row)                                         {}
func scaleAVX2(x []Row, c *Row)                                             {}
func slideAVX2(out *[5]float64, entering, window []float64, binomials [][5]float64, coef *[5][5]float64) {
}
func subMulAVX2(dst []Row, b *Block, x []Row)      {}
func subMulTransAVX2(dst []Row, b *Block, x []Row) {}
func tradeAVX2(sum *Tally, position *Quad, moves []float64, from []int, bought []float64, holds *[4]int) {
}
func transposeAVX2(b, other *Block)                       {}
func weighAVX2(sums []Quad, a []Row, c []Quad, x, w *Row) {}
