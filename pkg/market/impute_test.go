package market

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

const twoWeeks = "2025-07-15 00:00"

func TestTiersFollowTheLengthOfTheGap(t *testing.T) {
	for end, want := range map[string]Tier{"12:05": Carried, "12:10": Smoothed, "12:25": Smoothed, "12:30": Regressed} {
		series := walks(3, 5, twoWeeks)
		series[0] = without(series[0], "2025-07-08 12:00", "2025-07-08 "+end)
		p, report := mustImpute(t, series...)
		from, to := p.index("2025-07-08 12:00"), p.index("2025-07-08 "+end)
		for k := from; k < to; k++ {
			if p.Imputed[0][k] != want || p.Open[0][k] != p.Close[0][k-1] || p.Volume[0][k] != p.Volume[0][from-1] {
				t.Errorf("gap to %s: tier %d bar %v follows %v", end, p.Imputed[0][k], p.bar(0, k), p.bar(0, k-1))
			}
		}
		wantClose := p.Open[0][to]
		if want == Carried {
			wantClose = p.Close[0][from-1]
		}
		if !near(p.Close[0][to-1], wantClose) || report.Assets[0].Filled.Total() != to-from || len(report.Warnings) > 0 {
			t.Errorf("gap to %s ends at %g, want %g; report %+v", end, p.Close[0][to-1], wantClose, report)
		}
		if got := must(p.Aggregate(60)).Imputed[0]; slices.Max(got) != want {
			t.Errorf("gap to %s: hourly tiers are %v", end, got)
		}
	}
}

func TestAGapToTheCloseLeavesTheOvernightMove(t *testing.T) {
	for _, from := range []string{"15:45", "14:00"} {
		series := walks(3, 5, twoWeeks)
		series[0] = without(series[0], "2025-07-08 "+from, "2025-07-08 16:00")
		before, _ := mustImpute(t, series...)
		series[0] = scaled(series[0], at("2025-07-09 00:00"), 1.1, 1)
		after, _ := mustImpute(t, series...)
		if k := before.index("2025-07-08 15:55"); !near(after.Close[0][k], before.Close[0][k]) {
			t.Errorf("gap from %s: the next morning moved the close from %g to %g", from, before.Close[0][k], after.Close[0][k])
		}
	}
}

// follower returns a series whose close log returns are a mix of its peers'.
func follower(peers []Series, weights ...float64) Series {
	s := Series{Asset: "F", Interval: 5}
	for k, b := range peers[0].Bars {
		c := 1.0
		for j, w := range weights {
			c *= math.Pow(peers[j].Bars[k].Close, w)
		}
		open := c
		if k > 0 {
			open = s.Bars[k-1].Close
		}
		s.Bars = append(s.Bars, Bar{b.Time, open, max(open, c), min(open, c), c, 1})
	}
	return s
}

func TestRegressionRecoversAnExactMix(t *testing.T) {
	peers := walks(14, 5, twoWeeks)
	whole := follower(peers, 0.7, 0.5)
	twin := peers[0]
	twin.Asset = "TWIN"
	// A peer that is missing too must be passed over, and a constant or a repeated one do no harm.
	peers[2] = without(peers[2], "2025-07-08 15:00", "2025-07-09 10:00")
	peers = append(peers, twin, steady(at("2025-07-01 00:00"), at(twoWeeks), 5))
	for _, gap := range [][2]string{
		{"2025-07-08 11:00", "2025-07-08 13:00"},
		{"2025-07-08 14:00", "2025-07-10 11:00"},
		{"2025-07-01 00:00", "2025-07-02 11:00"},
		{"2025-07-14 11:00", twoWeeks},
	} {
		p, _ := mustImpute(t, append([]Series{without(whole, gap[0], gap[1])}, peers...)...)
		for k, b := range whole.Bars {
			if !near(p.Close[0][k], b.Close) {
				t.Fatalf("gap %v: the close at %s is %v, want %v", gap, xnys.clock(b.Time), p.Close[0][k], b.Close)
			}
		}
	}
}

func TestTheRemainderIsSpreadEvenly(t *testing.T) {
	peers := walks(2, 5, twoWeeks)
	whole := follower(peers, 0.7, 0.5)
	s := scaled(without(whole, "2025-07-08 11:00", "2025-07-08 12:00"), at("2025-07-08 12:00"), math.Exp(0.012), 1)
	p, _ := mustImpute(t, s, peers[0], peers[1])
	for n := range 12 {
		k := p.index("2025-07-08 11:00") + n
		if want := whole.Bars[k].Close * math.Exp(0.001*float64(n+1)); !near(p.Close[0][k], want) {
			t.Errorf("bar %d of the gap closes at %v, want %v", n, p.Close[0][k], want)
		}
	}
}

func TestWhatNoAssetHas(t *testing.T) {
	series := walks(3, 5, twoWeeks)
	for i := range series {
		series[i] = without(series[i], "2025-07-01 00:00", "2025-07-02 00:00")
		series[i] = without(series[i], "2025-07-08 12:00", "2025-07-08 13:00")
		series[i] = without(series[i], "2025-07-10 00:00", "2025-07-11 00:00")
	}
	p, report := mustImpute(t, series...)
	if p.Times[0] != at("2025-07-02 09:30") || p.index("2025-07-10 12:00") >= 0 || !slices.Equal(report.Skipped, []string{"2025-07-10"}) {
		t.Errorf("the grid starts at %s and skips %v", xnys.clock(p.Times[0]), report.Skipped)
	}
	if a := report.Assets[0]; a.WithoutPeers != 12 || a.Filled != (TierCounts{Smoothed: 12}) {
		t.Errorf("an hour that no asset has gives %+v", a)
	}
	wantText(t, strings.Join(report.Warnings, "\n"), "left out: 2025-07-10", "no peer", "S0 (12)")
}

func TestSmootherMinimisesPenalisedSquares(t *testing.T) {
	// With a diffuse start, the smoothed level minimises Σ (r − μ)² + Σ (Δμ)²/q.
	const n, q = 40, 0.3
	rng := rand.New(rand.NewPCG(3, 4))
	h := &history{returns: make([]float64, n), known: make([]bool, n)}
	a := mat.NewDense(n, n, nil)
	add := func(i, j int, v float64) { a.Set(i, j, a.At(i, j)+v) }
	for k := range n {
		if h.known[k] = k%10 > 2; h.known[k] {
			h.returns[k] = rng.NormFloat64()
			add(k, k, 1)
		}
		if k > 0 {
			add(k, k, 1/q)
			add(k-1, k-1, 1/q)
			add(k, k-1, -1/q)
			add(k-1, k, -1/q)
		}
	}
	var want mat.VecDense
	if err := want.SolveVec(a, mat.NewVecDense(n, h.returns)); err != nil {
		t.Fatal(err)
	}
	if got := smoothWith(h, q); !floats.EqualApprox(got, want.RawVector().Data, 1e-12) {
		t.Errorf("level = %v, want %v", got, want.RawVector().Data)
	}
}

func TestSmootherFollowsALevelButNotNoise(t *testing.T) {
	for _, amplitude := range []float64{0, 3} {
		rng, h := rand.New(rand.NewPCG(5, 6)), &history{}
		var want []float64
		for k := range 2000 {
			want = append(want, amplitude*math.Sin(float64(k)/50))
			h.returns, h.known = append(h.returns, want[k]+rng.NormFloat64()), append(h.known, true)
		}
		if rms := floats.Distance(smooth(h), want, 2) / math.Sqrt(2000); rms > 0.1+amplitude/15 {
			t.Errorf("amplitude %g: the level is off by %g in noise of 1", amplitude, rms)
		}
	}
}

func TestRepair(t *testing.T) {
	s := steady(at("2025-07-07 09:30"), at("2025-07-07 16:00"), 5)
	s.Bars[1].Close = 102
	s.Bars[2].High, s.Bars[2].Low = 99, 101
	p, report := mustImpute(t, s)
	if p.High[0][1] != 102 || p.High[0][2] != 101 || p.Low[0][2] != 99 || report.Assets[0].Repaired != 2 || s.Bars[1].High != 101 {
		t.Errorf("repaired bars are %v and %v; report %+v", p.bar(0, 1), p.bar(0, 2), report)
	}
}

func TestMixedIntervals(t *testing.T) {
	fine := without(steady(at("2025-07-07 09:30"), at("2025-07-07 16:00"), 1), "2025-07-07 09:36", "2025-07-07 09:45")
	coarse := steady(at("2025-07-07 09:30"), at("2025-07-07 16:00"), 5)
	coarse.Asset = "B"
	p, report := mustImpute(t, fine, coarse)
	if p.Interval != 5 || !slices.Equal(p.Volume[0][:4], []float64{5, 1, 1, 5}) || !slices.Equal(p.Imputed[0][:4], []Tier{0, 0, Carried, 0}) {
		t.Errorf("%s bars with volumes %v and tiers %v", p.Interval, p.Volume[0][:4], p.Imputed[0][:4])
	}
	wantText(t, strings.Join(report.Warnings, "\n"), "merged to 5m for A (1m)")
}

func TestImputeErrors(t *testing.T) {
	s := walks(1, 5, twoWeeks)[0]
	for want, series := range map[string][]Series{
		"no assets":              nil,
		"S0 is given twice":      {s, s},
		"A has no bar in 2025Q3": {s, steady(at("2025-06-02 09:30"), at("2025-06-02 16:00"), 5)},
		"share no grid":          {s, steady(at("2025-07-02 09:30"), at("2025-07-02 16:00"), 97)},
	} {
		_, _, err := Impute(series, q3, xnys, DefaultImputeParams())
		wantError(t, err, want)
	}
}

func BenchmarkImpute500(b *testing.B) {
	whole := walks(500, 5, "2025-10-01 00:00")
	gappy, rng := slices.Clone(whole), rand.New(rand.NewPCG(7, 8))
	for i := range gappy {
		from := rng.IntN(4000)
		gappy[i].Bars = slices.Delete(slices.Delete(slices.Clone(whole[i].Bars), from, from+20), from+100, from+103)
	}
	for name, series := range map[string][]Series{"whole": whole, "gaps in every asset": gappy} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				mustImpute(b, series...)
			}
		})
	}
}

func BenchmarkAggregate500(b *testing.B) {
	p, _ := mustImpute(b, walks(500, 5, "2025-10-01 00:00")...)
	for b.Loop() {
		must(p.Aggregate(15))
	}
}
