package factorial

import (
	"math"

	added "github.com/topogrid/topogrid/pkg/internal/measure"
)

// A Measure is one summary of a surface's shape: one row of Table 6, and one
// column of Table 7 or 8.
type Measure struct {
	// Name heads its columns in files.
	Name string
	// Title and Meaning describe it. Symbol, which may be empty, follows the
	// title on a page, and Label stands for both in plain text.
	Title, Meaning, Symbol, Label string

	// value returns a cell's own figure, if it has one. It is nil for the
	// crossing, which is whether the cell has an h*.
	value func(Cell) (float64, bool)
	// per returns what the value is a share of. Nil stands for 1.
	per func(Cell) int
	// absent says why no cell has a value.
	absent string
	transform
	mean slot
}

// Measures returns the paper's six measures, and then any that were added.
func Measures() []Measure {
	always := func(get func(Cell) float64) func(Cell) (float64, bool) {
		return func(c Cell) (float64, bool) { return get(c), true }
	}
	W, H := func(c Cell) int { return c.W }, func(c Cell) int { return c.H }
	all := []Measure{{
		Name: MeasureDelta, Title: "Early share", Meaning: "effect in the first ¼ of the horizon", Symbol: "δ", Label: "δ(H/4)",
		value: always(func(c Cell) float64 { return c.Delta }), transform: logitOf("delta"),
		mean: field(func(f *Fingerprint) **float64 { return &f.Delta }),
	}, {
		Name: MeasureH50, Title: "Halfway point", Meaning: "when half the effect has come", Symbol: "h₅₀/H", Label: "h50/H",
		value: always(func(c Cell) float64 { return c.H50 }), per: H, transform: logitOf("h50/H"),
		mean: field(func(f *Fingerprint) **float64 { return &f.H50 }),
	}, {
		Name: MeasureWBar, Title: "Recency", Meaning: "0 is the oldest score, 1 the latest", Symbol: "w̄/W", Label: "w_bar/W",
		value: always(func(c Cell) float64 { return c.WBar }), per: W, transform: capped("w_bar/W", identity, identity),
		mean: field(func(f *Fingerprint) **float64 { return &f.WBar }),
	}, {
		Name: MeasureU, Title: "Evenness", Meaning: "spread over the window, capped at 1", Symbol: "U", Label: "U",
		value: always(func(c Cell) float64 { return c.U }), transform: capped("logit(Smithson–Verkuilen U)", squeezedLogit, squeezedLogistic),
		mean: field(func(f *Fingerprint) **float64 { return &f.U }),
	}, {
		Name: MeasureCrossing, Title: "Reversals", Meaning: "share of cells that change sign", Label: "crossing",
		mean: field(func(f *Fingerprint) **float64 { return &f.Crossing }),
	}, {
		Name: MeasureHStar, Title: "Reversal point", Meaning: "when the sign first changes", Symbol: "h*/H", Label: "h*/H",
		value: func(c Cell) (float64, bool) { return c.HStar, c.Crosses }, per: H, absent: "no cell crosses zero",
		transform: capped("log(h_star/H)", logarithm, exponential),
		mean:      field(func(f *Fingerprint) **float64 { return &f.HStar }),
	}}
	for i, d := range added.Added {
		all = append(all, Measure{
			Name: d.Name, Title: d.Title, Meaning: d.Meaning, Label: d.Name,
			value: func(c Cell) (float64, bool) { return c.Added.At(i) }, absent: "no cell has it",
			transform: logitOf(d.Name), mean: addedSlot(i),
		})
	}
	return all
}

// PerCell reports whether a cell can have a figure of its own for the measure.
func (m Measure) PerCell() bool { return m.value != nil }

// Of returns a cell's figure in its own units, or nil if it has none.
func (m Measure) Of(c Cell) *float64 {
	if !m.has(c) {
		return nil
	}
	value, _ := m.value(c)
	return &value
}

// In returns the measure's grand mean, or nil if the fingerprint has none.
func (m Measure) In(f Fingerprint) *float64 { return m.mean.get(f) }

func (m Measure) has(c Cell) bool {
	if !m.PerCell() {
		return false
	}
	_, ok := m.value(c)
	return ok
}

// share returns a cell's figure as a share of its range.
func (m Measure) share(c Cell) float64 {
	value, _ := m.value(c)
	if m.per == nil {
		return value
	}
	return value / float64(m.per(c))
}

// A slot is a measure's place in a Fingerprint.
type slot struct {
	get func(Fingerprint) *float64
	set func(*Fingerprint, float64)
}

func field(at func(*Fingerprint) **float64) slot {
	return slot{func(f Fingerprint) *float64 { return *at(&f) }, func(f *Fingerprint, x float64) { *at(f) = &x }}
}

func addedSlot(i int) slot {
	get := func(f Fingerprint) *float64 {
		if x, ok := f.Added.At(i); ok {
			return &x
		}
		return nil
	}
	return slot{get, func(f *Fingerprint, x float64) { f.Added = f.Added.With(i, x) }}
}

// A transform takes a share to the regressand of Table 6, and back.
type transform struct {
	response string
	// Shares outside [low, high] are clamped, as clamping says.
	low, high float64
	clamping  string
	// forward and back are for a study of n cells.
	forward, back func(x, n float64) float64
}

func logitOf(share string) transform {
	const edge = 1e-4 // It keeps a logit finite. The paper uses it for h₀.₅₀/H.
	return transform{"logit(" + share + ")", edge, 1 - edge, "to [0.0001, 0.9999]", logit, logistic}
}

func capped(response string, forward, back func(x, n float64) float64) transform {
	return transform{response, 0, 1, "to 1", forward, back}
}

func logarithm(x, _ float64) float64   { return math.Log(x) }
func exponential(y, _ float64) float64 { return math.Exp(y) }
func identity(x, _ float64) float64    { return x }
func logit(x, _ float64) float64       { return math.Log(x / (1 - x)) }
func logistic(y, _ float64) float64    { return 1 / (1 + math.Exp(-y)) }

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
func (m Measure) regressand(cells []Cell) (y []float64, clamped int) {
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
func (m Measure) toShare(y float64, n int) float64 {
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
