package factorial

import (
	"math/rand/v2"
	"testing"
)

// An asset's variants are near copies in each quarter, as they share its prices.
// The models do not know that, and the placebo markets have it too.
func TestPlaceboHoldsTheSizeThatTheModelsMiss(t *testing.T) {
	market := func(rng *rand.Rand) *Tables {
		cells := shape{3, 1, 3, 6, 0}.cells(rng)
		for i := range cells {
			cells[i].WBar = cells[i-i%3].WBar + rng.Float64()
		}
		return Analyse(cells)
	}
	const markets, quarter = 100, 1
	rng, all := seeded(), make([]*Tables, markets)
	for i := range all {
		all[i] = market(rng)
	}
	var plain, calibrated int
	for i := range all {
		all[0], all[i] = all[i], all[0]
		all[0].Calibrate(all[1:])
		row := all[0].Models[2].Rows[quarter]
		if *row.P <= 0.05 {
			plain++
		}
		if *row.PPlacebo <= 0.05 {
			calibrated++
		}
		if untested := all[0].Models[2].Rows[2]; untested.PPlacebo != nil {
			t.Fatalf("%s has one level, but a p-value", untested.Term)
		}
	}
	// Each market is ranked among the same hundred, so exactly five are in the top 5%.
	if plain < 20 || calibrated != 5 {
		t.Errorf("of %d markets with no effect, p rejects in %d and p_placebo in %d", markets, plain, calibrated)
	}
}
