package fofr

// reversal returns measure 5: h*, the first horizon at which β̄(h), linear
// between whole h, changes sign. Touching zero is no change.
func (m marginals) reversal() (hStar float64, crosses bool) {
	last := -1 // The latest point that is not zero.
	for i, v := range m.byHorizon {
		if v == 0 {
			continue
		}
		if last >= 0 && (v < 0) != (m.byHorizon[last] < 0) {
			from, to := m.byHorizon[last], m.byHorizon[last+1]
			return float64(last+1) + from/(from-to), true
		}
		last = i
	}
	return 0, false
}
