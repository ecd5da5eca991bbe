package quad

import "gonum.org/v1/gonum/floats"

// Dots sets each dst[i] to floats.Dot of x and ys[i], cut to the shorter one.
func Dots(dst, x []float64, ys [][]float64) {
	for ; useAVX2 && len(ys) >= Lanes; dst, ys = dst[Lanes:], ys[Lanes:] {
		// On amd64, gonum keeps a sum for every fourth product, and gives the last few to the first sum.
		var sums [Lanes]Quad
		common := min(len(x), len(ys[0]), len(ys[1]), len(ys[2]), len(ys[3]))
		dotsAVX2(&sums, x, (*[Lanes][]float64)(ys), common/Lanes)
		for i := range sums {
			s, y := &sums[i], ys[i][:min(len(x), len(ys[i]))]
			for t := common &^ 3; t < len(y); t++ {
				if t < len(y)&^3 {
					s[t&3] += x[t] * y[t]
				} else {
					s[0] += x[t] * y[t]
				}
			}
			dst[i] = (s[0] + s[2]) + (s[1] + s[3])
		}
	}
	for i, y := range ys {
		common := min(len(x), len(y))
		dst[i] = floats.Dot(x[:common], y[:common])
	}
}
