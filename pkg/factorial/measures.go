package factorial

import "math"

// measure is one row of Table 6: a regressand and the way back from it.
type measure struct {
	name, response string
	// share returns the cell's value as a share of its range.
	share func(Cell) float64
	// Shares outside [low, high] are clamped, as clamping says.
	low, high float64
	clamping  string
	// forward takes a share to the regressand, in a study of n cells. back inverts it.
	forward, back func(x, n float64) float64
}

// edge keeps a share's logit finite. The paper uses it for h₀.₅₀/H.
const edge = 1e-4

var (
	delta = measure{
		name: MeasureDelta, response: "logit(delta)",
		share: func(c Cell) float64 { return c.Delta },
		low:   edge, high: 1 - edge, clamping: "to [0.0001, 0.9999]",
		forward: logit, back: logistic,
	}
	h50 = measure{
		name: MeasureH50, response: "logit(h50/H)",
		share: func(c Cell) float64 { return c.H50 / float64(c.H) },
		low:   edge, high: 1 - edge, clamping: "to [0.0001, 0.9999]",
		forward: logit, back: logistic,
	}
	wBar = measure{
		name: MeasureWBar, response: "w_bar/W",
		share: func(c Cell) float64 { return c.WBar / float64(c.W) },
		high:  1, clamping: "to 1",
		forward: identity, back: identity,
	}
	uniformity = measure{
		name: MeasureU, response: "logit(Smithson–Verkuilen U)",
		share: func(c Cell) float64 { return c.U },
		high:  1, clamping: "to 1",
		forward: squeezedLogit, back: squeezedLogistic,
	}
	hStar = measure{
		name: MeasureHStar, response: "log(h_star/H)",
		share: func(c Cell) float64 { return c.HStar / float64(c.H) },
		high:  1, clamping: "to 1",
		forward: func(x, _ float64) float64 { return math.Log(x) },
		back:    func(y, _ float64) float64 { return math.Exp(y) },
	}
)

func identity(x, _ float64) float64 { return x }
func logit(x, _ float64) float64    { return math.Log(x / (1 - x)) }
func logistic(y, _ float64) float64 { return 1 / (1 + math.Exp(-y)) }

// squeezedLogit is the logit of Smithson and Verkuilen's (x(n − 1) + ½)/n. That maps
// every x to ½ at n = 1, so a lone cell counts as two.
func squeezedLogit(x, n float64) float64 {
	n = max(n, 2)
	return logit((x*(n-1)+0.5)/n, n)
}

func squeezedLogistic(y, n float64) float64 {
	n = max(n, 2)
	return (logistic(y, n)*n - 0.5) / (n - 1)
}

// regressand returns each cell's y in eq. (10), and how many shares were clamped.
func (m measure) regressand(cells []Cell) (y []float64, clamped int) {
	y = make([]float64, len(cells))
	for i, c := range cells {
		x := m.share(c)
		if x < m.low || x > m.high {
			x = min(max(x, m.low), m.high)
			clamped++
		}
		y[i] = m.forward(x, float64(len(cells)))
	}
	return y, clamped
}

// toShare takes a value of the regressand back to a share, in a study of n cells.
func (m measure) toShare(y float64, n int) float64 {
	return min(max(m.back(y, float64(n)), 0), 1)
}

// usable reports whether the cell's measures could have come from a surface.
func (c Cell) usable() bool {
	for _, v := range []float64{c.Delta, c.H50, c.WBar, c.U} {
		if !(v >= 0) || math.IsInf(v, 0) {
			return false
		}
	}
	return c.W > 0 && c.H > 0 && (!c.Crosses || c.HStar/float64(c.H) > 0 && !math.IsInf(c.HStar, 0))
}

func (c Cell) crosses() bool { return c.Crosses }

func filter(cells []Cell, keep func(Cell) bool) []Cell {
	kept := make([]Cell, 0, len(cells))
	for _, c := range cells {
		if keep(c) {
			kept = append(kept, c)
		}
	}
	return kept
}
