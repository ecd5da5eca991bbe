package diagnose

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mathext"

	"github.com/topogrid/topogrid/pkg/internal/numeric"
)

const (
	archLags     = 12
	ljungBoxLags = 20
	// minLength leaves every regression a few residual degrees of freedom.
	minLength = 30
)

// A memory holds the long columns of one call of Series, for the next to use again.
type memory struct{ centred, regressed, ones, trend []float64 }

var memories = sync.Pool{New: func() any { return new(memory) }}

func (m *memory) resize(n int) {
	if len(m.centred) != n {
		*m = memory{make([]float64, n), make([]float64, n), slices.Repeat([]float64{1}, n), make([]float64, n)}
	}
}

// Series makes the five tests on x, which it does not change.
func Series(x []float64) Result {
	r := Result{N: len(x)}
	m := memories.Get().(*memory)
	defer memories.Put(m)
	m.resize(len(x))
	z := m.centred
	if r.Note = centre(z, x); r.Note != "" {
		return r
	}
	r.JarqueBera, r.ADF, r.ARCH, r.GPH, r.LjungBox = jarqueBera(z), adf(z, m), archLM(z, m), gph(z), ljungBox(z)

	var notes []string
	if r.ADF == nil {
		notes = append(notes, "no ADF: the series is deterministic or almost constant")
	}
	if r.ARCH == nil {
		notes = append(notes, "no ARCH-LM: the squared deviations are constant")
	}
	if r.GPH == nil {
		notes = append(notes, "no GPH: no power at low frequencies")
	}
	r.Note = strings.Join(notes, "; ")
	return r
}

// centre sets z to x less its mean, or returns the reason that x cannot be tested. No test
// depends on scale, so it also scales x by a power of two to keep fourth powers in range.
func centre(z, x []float64) (note string) {
	if len(x) < minLength {
		return fmt.Sprintf("too short: %d values, and the tests need %d", len(x), minLength)
	}
	lo, hi := x[0], x[0]
	for i, v := range x {
		switch {
		case lo <= v && v <= hi && i > 0:
		case math.IsNaN(v) || math.IsInf(v, 0):
			return fmt.Sprintf("value %d of %d is %g", i+1, len(x), v)
		default:
			lo, hi = min(lo, v), max(hi, v)
		}
	}
	size := max(-lo, hi)
	if hi-lo <= 1e-14*size { // The values differ by rounding at most.
		return "constant series"
	}
	_, exponent := math.Frexp(size)
	floats.ScaleTo(z, math.Ldexp(1, -max(exponent, -1000)), x)
	for range 2 { // The second pass removes the rounding error of a large mean.
		floats.AddConst(-floats.Sum(z)/float64(len(z)), z)
	}
	return ""
}

// jarqueBera refers n·(S²/6 + (K − 3)²/24) to χ²₂, with S the skewness and K the
// kurtosis of the centred series z.
func jarqueBera(z []float64) *Test {
	var m2, m3, m4 float64
	for _, v := range z {
		square := v * v
		m2, m3, m4 = m2+square, m3+square*v, m4+square*square
	}
	n := float64(len(z))
	skewSquared, excess := n*m3*m3/(m2*m2*m2), n*m4/(m2*m2)-3
	statistic := n * (skewSquared/6 + excess*excess/24)
	return &Test{Statistic: statistic, P: math.Exp(-statistic / 2)}
}

func ljungBox(z []float64) *Test {
	q, p := numeric.LjungBox(z, ljungBoxLags)
	return &Test{Statistic: q, P: p, Lags: ljungBoxLags}
}

// archLM is Engle's test. It regresses z² on a constant and its own lags, and refers
// R² times the number of rows to χ².
func archLM(z []float64, m *memory) *Test {
	squares := floats.MulTo(m.regressed, z, z)
	rows := len(z) - archLags
	fit := regression{series: squares, lags: archLags, before: [][]float64{m.ones[:rows]}}.solve()
	explained := floats.Dot(fit.effects[1:], fit.effects[1:])
	total := explained + fit.rss
	if total <= aliased*aliased*fit.effects[0]*fit.effects[0] {
		return nil
	}
	statistic := float64(rows) * explained / total
	return &Test{Statistic: statistic, P: mathext.GammaIncRegComp(archLags/2, statistic/2), Lags: archLags}
}
