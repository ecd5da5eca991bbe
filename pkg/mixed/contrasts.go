package mixed

import (
	"errors"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/topogrid/topogrid/pkg/internal/numeric"
)

// term is a main effect or an interaction.
type term struct {
	name    string
	factors []int
	df      int // with no empty condition
	// hypothesis is L in the Type III null Lμ = 0, with μ the conditions' means.
	// It is nil if no part of the term can be estimated.
	hypothesis *mat.Dense
}

// listTerms returns every term, in the order in which R expands A * B * ….
func (d *Design) listTerms(names []string) []term {
	var terms []term
	for set := 1; set < 1<<len(names); set++ {
		t := term{df: 1}
		var parts []string
		for f, name := range names {
			if set>>f&1 == 1 {
				t.factors, parts = append(t.factors, f), append(parts, name)
				t.df *= len(d.levels[f]) - 1
			}
		}
		t.name = strings.Join(parts, ":")
		terms = append(terms, t)
	}
	slices.SortStableFunc(terms, func(a, b term) int { return len(a.factors) - len(b.factors) })
	return terms
}

// within reports whether u is an interaction of higher order that contains t.
func (t term) within(u term) bool {
	for _, f := range t.factors {
		if !slices.Contains(u.factors, f) {
			return false
		}
	}
	return len(u.factors) > len(t.factors)
}

// A coding gives the entry of a factor's contrast matrix for one level and column.
type coding func(level, column, levels int) float64

func sumCoding(level, column, levels int) float64 {
	switch level {
	case column:
		return 1
	case levels - 1:
		return -1
	}
	return 0
}

func treatmentCoding(level, column, _ int) float64 {
	if level == column+1 {
		return 1
	}
	return 0
}

// modelMatrix returns the model matrix with one row for each condition that holds
// data, and the columns of each term. As in lme4, a column that depends on earlier
// ones is dropped, which leaves the matrix square.
func (d *Design) modelMatrix(code coding) (x *mat.Dense, columns [][]int) {
	m := len(d.conditions)
	x, columns = mat.NewDense(m, m, nil), make([][]int, len(d.terms))
	column := slices.Repeat([]float64{1}, m)
	var kept numeric.Basis
	extend(&kept, column)
	x.SetCol(0, column)
	for k, t := range d.terms {
		for j := 0; j < t.df && len(kept) < m; j++ {
			for c, levels := range d.conditions {
				column[c] = 1
				rest := j // The first factor varies fastest.
				for _, f := range t.factors {
					n := len(d.levels[f])
					column[c] *= code(levels[f], rest%(n-1), n)
					rest /= n - 1
				}
			}
			if extend(&kept, column) {
				x.SetCol(len(kept)-1, column)
				columns[k] = append(columns[k], len(kept)-1)
			}
		}
	}
	return x, columns
}

// findIntercept takes the first row of K⁻¹, with K the sum-to-zero model matrix.
func (d *Design) findIntercept() error {
	k, _ := d.modelMatrix(sumCoding)
	var lu mat.LU
	lu.Factorize(k)
	d.logDetCoding, _ = lu.LogDet()

	m := len(d.conditions)
	first := mat.NewVecDense(m, nil)
	first.SetVec(0, 1)
	d.intercept = make([]float64, m)
	return lu.SolveVecTo(mat.NewVecDense(m, d.intercept), true, first)
}

// findHypotheses builds the Type III hypotheses as lmerTest does. Each term starts
// from its treatment-coded coefficients, and is made orthogonal to the terms that
// contain it. With no empty condition, the result says that the term's sum-to-zero
// coefficients are all 0.
func (d *Design) findHypotheses() error {
	x, columns := d.modelMatrix(treatmentCoding)
	var coef, gram mat.Dense // Row j of coef gives coefficient j from the means.
	if err := coef.Inverse(x); err != nil {
		return err
	}
	gram.Product(&coef, d.overlap(), coef.T())

	for k, t := range d.terms {
		own := columns[k]
		if len(own) == 0 {
			continue
		}
		var above []int
		for j, u := range d.terms {
			if t.within(u) {
				above = append(above, columns[j]...)
			}
		}
		l := pickRows(&coef, own)
		if len(above) > 0 {
			var chol mat.Cholesky
			if !chol.Factorize(symmetric(pick(&gram, above, above))) {
				return errors.New("the interactions are numerically dependent")
			}
			var slope, part mat.Dense
			if err := chol.SolveTo(&slope, pick(&gram, above, own)); err != nil {
				return err
			}
			part.Mul(slope.T(), pickRows(&coef, above))
			l.Sub(l, &part)
		}
		d.terms[k].hypothesis = l
	}
	return nil
}

// overlap returns the inner product in which Type III hypotheses are orthogonal:
// RRᵀ, where R has an indicator column for every level of every term. Two conditions
// that agree on k factors share 2ᵏ of those columns.
func (d *Design) overlap() *mat.Dense {
	m := len(d.conditions)
	k := mat.NewDense(m, m, nil)
	for i, a := range d.conditions {
		for j, b := range d.conditions {
			shared := 1.0
			for f := range a {
				if a[f] == b[f] && len(d.levels[f]) > 1 {
					shared *= 2
				}
			}
			k.Set(i, j, shared)
		}
	}
	return k
}

// levelWeights returns the weights that average the conditions at one level of a factor.
func (d *Design) levelWeights(factor, level int) []float64 {
	w := make([]float64, len(d.conditions))
	for c, levels := range d.conditions {
		if levels[factor] == level {
			w[c] = 1
		}
	}
	floats.Scale(1/floats.Sum(w), w)
	return w
}
