package quad

// Slide adds Σₚ mₚ·coef[p] to each out[k], where mₚ = Σⱼ C(j,p)·x[k+j] is summed
// over a window. binomials holds C(j,p) for j up to and including the window's
// length. The moments m slide from each k to the next by Pascal's rule.
func Slide(out [][n]float64, x []float64, binomials [][n]float64, coef *[n][n]float64) {
	length := len(binomials) - 1
	first, end := &out[0], &binomials[length]
	entering, leaving := x[length:][:len(out)-1], x[:length]
	if useAVX2 {
		slideAVX2(first, entering, leaving, binomials, coef)
		return
	}
	var m0, m1, m2, m3, m4 float64
	for j, v := range leaving {
		c := &binomials[j]
		m0, m1, m2, m3, m4 = m0+v*c[0], m1+v*c[1], m2+v*c[2], m3+v*c[3], m4+v*c[4]
	}
	for k := range out {
		if k > 0 {
			v := entering[k-1]
			m0 += v - x[k-1]
			m1 += v*end[1] - m0
			m2 += v*end[2] - m1
			m3 += v*end[3] - m2
			m4 += v*end[4] - m3
		}
		o := &out[k]
		o[0] += coef[0][0]*m0 + coef[1][0]*m1 + coef[2][0]*m2 + coef[3][0]*m3 + coef[4][0]*m4
		o[1] += coef[0][1]*m0 + coef[1][1]*m1 + coef[2][1]*m2 + coef[3][1]*m3 + coef[4][1]*m4
		o[2] += coef[0][2]*m0 + coef[1][2]*m1 + coef[2][2]*m2 + coef[3][2]*m3 + coef[4][2]*m4
		o[3] += coef[0][3]*m0 + coef[1][3]*m1 + coef[2][3]*m2 + coef[3][3]*m3 + coef[4][3]*m4
		o[4] += coef[0][4]*m0 + coef[1][4]*m1 + coef[2][4]*m2 + coef[3][4]*m3 + coef[4][4]*m4
	}
}

// AddCross adds Σₜ (w[t]·a[t])·b[t]ᵀ to dst.
func AddCross(dst *[n][n]float64, w []float64, a, b [][n]float64) {
	if a, b = a[:len(w)], b[:len(w)]; useAVX2 {
		addCrossAVX2(dst, w, a, b)
		return
	}
	for i := range dst {
		d := &dst[i]
		s0, s1, s2, s3, s4 := d[0], d[1], d[2], d[3], d[4]
		for t := range w {
			v, r := w[t]*a[t][i], &b[t]
			s0, s1, s2, s3, s4 = s0+v*r[0], s1+v*r[1], s2+v*r[2], s3+v*r[3], s4+v*r[4]
		}
		*d = [n]float64{s0, s1, s2, s3, s4}
	}
}

// AddPicked adds table[picks[i]] to each sums[i].
func AddPicked(sums [][8]float64, table *[256][8]float64, picks []byte) {
	if picks = picks[:len(sums)]; useAVX2 {
		addPickedAVX2(sums, table, picks)
		return
	}
	for i, pick := range picks {
		a, b := &sums[i], &table[pick]
		a[0], a[1], a[2], a[3] = a[0]+b[0], a[1]+b[1], a[2]+b[2], a[3]+b[3]
		a[4], a[5], a[6], a[7] = a[4]+b[4], a[5]+b[5], a[6]+b[6], a[7]+b[7]
	}
}
