package fofr

import (
	"flag"
	"math/rand/v2"
	"testing"
)

var (
	calibrationCells     = flag.Int("cells", 500, "null cells in each calibration scenario")
	calibrationTimeframe = flag.String("timeframe", "60m", "timeframe of the calibration cells")
)

// rejections returns the share of cells in which each test rejects at 5%.
func rejections(t *testing.T, s shape, cells int, cell func(i int) (score, returns []float64)) (robust, paper float64) {
	t.Helper()
	for i := range cells {
		score, returns := cell(i)
		r, err := Fit(score, prices(returns), s.W, s.H)
		must(t, err)
		if r.PRobust < 0.05 {
			robust++
		}
		if r.PPaper < 0.05 {
			paper++
		}
	}
	return robust / float64(cells), paper / float64(cells)
}

// No return here can be predicted, so a test at 5% should reject about 5% of cells.
func TestCalibrationSize(t *testing.T) {
	for stream, null := range []struct {
		name    string
		returns func(*rand.Rand, int) []float64
		driven  bool
	}{
		{"independent", gaussianReturns, false},
		{"GARCH", garchReturns, false},
		{"heavy tails", heavyReturns, false},
		{"GARCH, score from past returns", garchReturns, true},
	} {
		t.Run(null.name, func(t *testing.T) {
			t.Parallel()
			s, cells := calibrationShape(t), *calibrationCells
			robust, paper := rejections(t, s, cells, func(i int) (score, returns []float64) {
				rng := seeded(100+stream, i)
				returns = null.returns(rng, s.snapshots)
				if null.driven {
					return drivenScore(returns), returns
				}
				return spikyScore(rng, s.snapshots), returns
			})
			t.Logf("%d cells at %s: p_robust rejects %.1f%%, p_paper %.1f%%", cells, s.name, 100*robust, 100*paper)
			if robust < 0.02 || robust > 0.08 {
				t.Errorf("p_robust rejects %.1f%% of null cells, want 2%% to 8%%", 100*robust)
			}
			if paper < 0.9 {
				t.Errorf("p_paper rejects %.1f%% of null cells, but is documented to reject nearly all", 100*paper)
			}
		})
	}
}

func TestCalibrationPower(t *testing.T) {
	s, cells := calibrationShape(t), *calibrationCells/4
	var power float64
	for _, strength := range []float64{0.05, 0.1, 0.2, 0.3} {
		weaker := power
		power, _ = rejections(t, s, cells, func(i int) (score, returns []float64) {
			rng := seeded(200, i)
			score, returns = spikyScore(rng, s.snapshots), garchReturns(rng, s.snapshots)
			plant(returns, score, s.H, strength)
			return score, returns
		})
		t.Logf("%d cells at %s, strength %.2f: p_robust rejects %.1f%%", cells, s.name, strength, 100*power)
		if power < weaker {
			t.Errorf("power falls from %.2f to %.2f as the link grows", weaker, power)
		}
	}
	if power < 0.8 {
		t.Errorf("power against the strongest link is %.2f, want at least 0.8", power)
	}
}

func calibrationShape(t *testing.T) shape {
	t.Helper()
	for _, s := range shapes {
		if s.name == *calibrationTimeframe {
			return s
		}
	}
	t.Fatalf("-timeframe is %q, want 5m, 15m, 30m or 60m", *calibrationTimeframe)
	return shape{}
}
