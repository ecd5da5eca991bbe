package factorial

// Calibrate sets PPlacebo in each row that has a P, from the tables of the same
// grid in placebo markets.
//
// The models take an asset's cells for independent, though they share its
// prices, so P is small on noise too. A placebo market keeps that dependence.
// Only those count in which the term has a test.
func (t *Tables) Calibrate(placebos []*Tables) {
	for m, model := range t.Models {
		for r, row := range model.Rows {
			markets, reached := 1, 1
			for _, placebo := range placebos {
				if other := placebo.Models[m].Rows[r]; row.P != nil && other.P != nil {
					markets++
					if !row.beats(other) {
						reached++
					}
				}
			}
			if markets > 1 {
				model.Rows[r].PPlacebo = new(float64(reached) / float64(markets))
			}
		}
	}
}

// beats reports whether r is the more extreme test. Tiny p-values round to 0,
// and the statistic then decides.
func (r Row) beats(other Row) bool {
	return *r.P < *other.P || *r.P == *other.P && *r.Statistic > *other.Statistic
}
