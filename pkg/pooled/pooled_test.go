package pooled

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/topogrid/topogrid/pkg/fofr"
)

func (w world) earn(values [][]float64) *Earnings {
	return NewMarket(w.opens, w.closes).Earn(values, w.H)
}

func mapped(values [][]float64, f func(asset, bar int, x float64) float64) [][]float64 {
	out := table(len(values), len(values[0]))
	for i := range out {
		for t := range out[i] {
			out[i][t] = f(i, t, values[i][t])
		}
	}
	return out
}

func TestSizeAndPower(t *testing.T) {
	// At 5%, eight or more of 40 have a probability of 0.0007.
	if r := calibrate(gappy, 40); r.family > 7 || slices.Max(r.bySignal) > 7 || slices.Max(r.surface) > 7 || !slices.Equal(r.band, r.bySignal) {
		t.Errorf("of 40 markets with no link, these rejected: %+v", r)
	}
	if found := power(0.1, 20); found < 0.95 {
		t.Errorf("a strong effect was found in %.0f%% of the markets", 100*found)
	}
}

func TestEarningsOweNothingToLaterBars(t *testing.T) {
	const sessions = 40
	w := simulate(gappy, 1)
	values, short := w.signals()[3], w
	short.opens, short.closes = w.opens[:sessions*w.bars], nil
	for _, closes := range w.closes {
		short.closes = append(short.closes, closes[:sessions*w.bars])
	}
	all, early := w.earn(values), short.earn(values)
	for b, book := range early.Books {
		if !slices.Equal(book.Gross, all.Books[b].Gross[:sessions]) || floats.Norm(book.Gross, 1) == 0 {
			t.Errorf("%s at hold %d: later bars changed the P&L, or there is none", book.Kind, book.Hold)
		}
	}
}

// A value that is known only within a gap could trade only at an imputed price.
func TestKnowingTheCloseAfterAGapEarnsNothing(t *testing.T) {
	w := simulate(gappy, 2)
	w.H = 1
	m := NewMarket(w.opens, w.closes)
	oracle := mapped(m.moves, func(i, t int, _ float64) float64 {
		if !math.IsNaN(w.closes[i][t]) || t+1 == len(w.opens) {
			return math.NaN()
		}
		return m.moves[i][t+1]
	})
	if row := NewFamily(1).Test("", w.earn(oracle)); row.Tested || row.Sessions != 0 {
		t.Errorf("it traded: %+v", row)
	}
}

// Worked by hand. Two assets move by ±1% a day, so σ = 0.01 from session 11 on.
// Their ranks load ∓√3/2, so the weights are ∓50√3.
func TestRankBookByHand(t *testing.T) {
	const days = 14
	opens, closes, values := make([]int64, days), table(2, days), table(2, days)
	for d := range days {
		opens[d], values[1][d] = int64(d)*secondsPerDay, 1
		closes[0][d], closes[1][d] = math.Pow(0.99, float64(d)), math.Pow(1.01, float64(d))
	}
	closes[0][13] = closes[0][12] / 2 // The loss at an asset's last bar counts.
	w := 50 * math.Sqrt(3)
	want := Book{
		Kind: Rank, Hold: 1, Gross: make([]float64, days), Delayed: make([]float64, days), Traded: make([]float64, days),
		Held: 4 * w, Exposure: 3 * math.Sqrt(3) * w,
	}
	want.Gross[12], want.Gross[13], want.Delayed[13] = 0.02*w, 0.51*w, 0.51*w
	want.Traded[12], want.Traded[13] = 2*w, 2*w
	got := NewMarket(opens, closes).Earn(values, 1).Books[2]
	if diff := cmp.Diff(want, got, cmpopts.EquateApprox(1e-9, 1e-9)); diff != "" {
		t.Error(diff)
	}
}

// The values are too many for a plain sort, and some are too close, large or small for a float32.
func TestRanksCountTheValuesBelow(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	const assets = 300
	values, inverse, u := table(assets, 1), table(assets, 1), table(assets, 1)
	for i := range values {
		sign, step := float64(1-2*rng.IntN(2)), float64(rng.IntN(20))
		values[i][0], inverse[i][0] = sign*[]float64{0, step, 1 + 1e-12*step, 1e300 * step, 1e-300 * step, rng.Float64()}[i%6], 1
	}
	(&reading{&stretch{session: []int{0}}, values, inverse}).rank(u)
	for i, own := range values {
		var net float64 // Those below, less those above.
		for _, other := range values {
			if own[0] != other[0] {
				net += math.Copysign(1, own[0]-other[0])
			}
		}
		if want := math.Sqrt(3) * net / assets; math.Abs(u[i][0]-want) > 1e-12 {
			t.Errorf("the value %g has the loading %g, want %g", own[0], u[i][0], want)
		}
	}
}

func TestUnitsOfTheSignalDoNotMatter(t *testing.T) {
	w := simulate(hourly, 3)
	want := NewFamily(1).Test("", w.earn(w.unrelated))
	got := NewFamily(1).Test("", w.earn(mapped(w.unrelated, func(_, _ int, x float64) float64 { return 1e9 + 1e4*x })))
	if diff := cmp.Diff(want, got, cmpopts.EquateApprox(1e-6, 0)); diff != "" {
		t.Error(diff)
	}
}

func TestSignalsThatCannotTrade(t *testing.T) {
	w := simulate(hourly, 4)
	for name, x := range map[string]float64{"constant": 0.1, "missing": math.NaN(), "infinite": math.Inf(1)} {
		values := mapped(w.unrelated, func(int, int, float64) float64 { return x })
		e := w.earn(values)
		e.Surface = NewMarket(w.opens, w.closes).Regress(values, w.W, w.H)
		if row := NewFamily(1).Test("60m", e); !cmp.Equal(row, &Row{Timeframe: "60m"}) {
			t.Errorf("%s: %+v", name, row)
		}
	}
	shared := mapped(w.unrelated, func(_, t int, _ float64) float64 { return w.unrelated[0][t] })
	for _, p := range NewFamily(1).Test("", w.earn(shared)).Probes {
		if traded := p.SE > 0; traded != (p.Kind == Timing) {
			t.Errorf("a signal that all assets share gives %+v", p)
		}
	}
}

func TestFamilyPaysForWhatIsNew(t *testing.T) {
	w := simulate(hourly, 5)
	family := NewFamily(1)
	first := family.Test("", w.earn(w.unrelated))
	family.Test("", w.earn(mapped(w.unrelated, func(_, _ int, x float64) float64 { return -x })))
	if first.PFamily != first.P {
		t.Errorf("a mirror image raised p_family from %v to %v", first.P, first.PFamily)
	}
	alone := NewFamily(1).Test("", w.earn(w.signals()[1]))
	if second := family.Test("", w.earn(w.signals()[1])); second.P != alone.P || first.PFamily <= first.P {
		t.Errorf("another signal has p = %v, and %v alone; the first has p = %v and p_family = %v", second.P, alone.P, first.P, first.PFamily)
	}
}

func TestLongPeriodRestartsEachJanuary(t *testing.T) {
	d := daily
	d.sessions = 400
	w := simulate(d, 6)
	january := slices.IndexFunc(w.opens, func(open int64) bool { return open >= 365*secondsPerDay })
	var years []*Earnings
	for _, part := range [][2]int{{0, january}, {january, d.sessions}} {
		s := stretch{start: part[0], session: make([]int, part[1]-part[0])}
		years = append(years, NewMarket(w.opens[part[0]:part[1]], s.cut(w.closes)).Earn(s.cut(w.unrelated), d.H))
	}
	if diff := cmp.Diff(NewFamily(1).Test("", years...), NewFamily(1).Test("", w.earn(w.unrelated)), cmpopts.EquateApprox(1e-12, 0)); diff != "" {
		t.Error(diff)
	}
}

// The surface must be that of least squares on the full design, a row for each
// asset, anchor and horizon.
func TestSurfaceIsLeastSquares(t *testing.T) {
	d := design{sessions: 40, bars: 3, assets: 3, W: 9, H: 6}
	w := simulate(d, 7)
	m := NewMarket(w.opens, w.closes)
	e := m.Earn(w.unrelated, d.H)
	e.Surface = m.Regress(w.unrelated, d.W, d.H)
	got := NewFamily(1).Test("", e).Surface

	s := m.stretches()[0]
	r, own := &reading{s, w.unrelated, s.inverseVolatility()}, table(d.assets, s.bars())
	r.timing(own)
	lag, horizon := fofr.Surface{W: d.W, H: d.H}.Bases()
	var x, y []float64
	for i := range own {
		for k := range s.bars() - d.H {
			if !known(own[i][k]) {
				continue
			}
			window := mat.NewVecDense(5, nil)
			for j := range d.W + 1 {
				if v := own[i][k-d.W+j]; known(v) {
					window.AddScaledVec(window, v/float64(1+one(j == 0 || j == d.W)), lag.RowView(j))
				}
			}
			root := math.Sqrt(r.inverse[i][s.session[k]])
			for h := range d.H {
				var row mat.Dense
				row.Outer(root, window, horizon.RowView(h))
				x, y = append(x, row.RawMatrix().Data...), append(y, root*floats.Sum(m.moves[i][k+1:k+h+2]))
			}
		}
	}
	var coef mat.VecDense
	must(t, coef.SolveVec(mat.NewDense(len(y), 25, x), mat.NewVecDense(len(y), y)))
	for a, at := range got.Lags {
		for b, h := range got.Horizons {
			want := mat.Inner(lag.RowView(at), mat.NewDense(5, 5, coef.RawVector().Data), horizon.RowView(h-1))
			if math.Abs(got.Beta[a][b]-want) > 1e-8*got.SE[a][b] {
				t.Errorf("β(%d, %d) = %v, want %v", at, h, got.Beta[a][b], want)
			}
		}
	}
}
