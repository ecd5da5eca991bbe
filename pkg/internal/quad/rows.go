package quad

// AddScaled adds c·x[i] to each dst[i].
func AddScaled(dst []Row, c *Quad, x []Row) {
	if x = x[:len(dst)]; useAVX2 {
		addScaledAVX2(dst, c, x)
		return
	}
	for i := range dst {
		for j := range n {
			d, v := &dst[i][j], &x[i][j]
			d[0], d[1], d[2], d[3] = d[0]+c[0]*v[0], d[1]+c[1]*v[1], d[2]+c[2]*v[2], d[3]+c[3]*v[3]
		}
	}
}

// Scale multiplies each x[i][j] by c[j].
func Scale(x []Row, c *Row) {
	if useAVX2 {
		scaleAVX2(x, c)
		return
	}
	for i := range x {
		for j := range c {
			v, by := &x[i][j], &c[j]
			v[0], v[1], v[2], v[3] = v[0]*by[0], v[1]*by[1], v[2]*by[2], v[3]*by[3]
		}
	}
}

// Weigh adds Σⱼ aᵢⱼ(aᵢⱼ + cᵢxⱼ)·wⱼ to each sums[i].
func Weigh(sums []Quad, a []Row, c []Quad, x, w *Row) {
	if a, c = a[:len(sums)], c[:len(sums)]; useAVX2 {
		weighAVX2(sums, a, c, x, w)
		return
	}
	for i := range sums {
		for l, sum := range sums[i] {
			for j := range n {
				v := a[i][j][l]
				sum += v * (v + c[i][l]*x[j][l]) * w[j][l]
			}
			sums[i][l] = sum
		}
	}
}
