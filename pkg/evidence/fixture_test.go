package evidence

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"
)

const (
	window, horizon = 20, 8
	day             = 86400
	firstOpen       = 1743514200 // 2025-04-01 09:30 in New York
)

// grid returns bars of the given length in sessions of 390 minutes, without prices.
func grid(sessions, minutes int) Bars {
	var b Bars
	for s := range sessions {
		open := int64(firstOpen + s*day)
		for m := 0; m < 390; m += minutes {
			b.Times, b.SessionOpen = append(b.Times, open+int64(60*m)), append(b.SessionOpen, open)
		}
	}
	return b
}

// A process simulates an asset with GARCH(1,1) volatility. Its score is the size
// of the latest shock, raised after a fall.
type process struct {
	drift float64 // a bar's expected return, in standard deviations
	link  float64 // the same for each unit of the trailing mean score above 1
	level float64 // added to the score
}

// simulate returns a quarter of hourly bars.
func (p process) simulate(rng *rand.Rand) ([]float64, Bars) {
	bars := grid(62, 60)
	score := make([]float64, len(bars.Times))
	variance, trailing, logPrice := 1.0, 1.0, 0.0
	for k := range score {
		shock := math.Sqrt(variance) * rng.NormFloat64()
		logPrice += (p.drift + p.link*(trailing-1) + shock) / 200
		bars.Close = append(bars.Close, 100*math.Exp(logPrice))
		size := math.Abs(shock) + 0.5*max(0, -shock)
		score[k] = p.level + size
		trailing += (size - trailing) / 10
		variance = 0.05 + 0.08*shock*shock + 0.87*variance
	}
	return score, bars
}

func seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 0)) }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func checkError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("error = %v, want one with %q", err, want)
	}
}

// checkSize fails unless the share of p-values at or below 5% is within three
// binomial standard errors of 5%.
func checkSize(t *testing.T, name string, ps []float64) {
	t.Helper()
	n, rejected := float64(len(ps)), 0.0
	for _, p := range ps {
		if p <= 0.05 {
			rejected++
		}
	}
	t.Logf("%s: rejected %.1f%% of %v", name, 100*rejected/n, n)
	if math.Abs(rejected/n-0.05) > 3*math.Sqrt(0.05*0.95/n) {
		t.Errorf("%s: rejected %v of %v markets with no link, want about 5%%", name, rejected, n)
	}
}
