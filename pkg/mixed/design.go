package mixed

import (
	"errors"
	"fmt"
	"slices"
)

// Factor is a categorical predictor.
type Factor struct {
	Name   string
	Values []string // one for each observation
	// Levels puts levels in order. Those it does not list follow in order of first
	// appearance, and those that never appear are dropped. The order matters to the
	// tests only where the design is unbalanced.
	Levels []string
}

// Design holds all that a fit needs apart from the response. It is safe for
// concurrent use.
type Design struct {
	levels     [][]string // by factor
	conditions [][]int    // the levels of each condition that holds data

	condition, group         []int     // by observation
	conditionSize, groupSize []float64 // numbers of observations

	terms []term
	// intercept weighs the conditions' means to give the sum-to-zero intercept.
	intercept []float64
	// logDetCoding is ln|det K|, where K maps sum-to-zero coefficients to the means.
	logDetCoding float64
	spectrum     spectrum
}

// NewDesign prepares the model A * B * … + (1 | group), given each observation's
// group and its level of each factor. A factor with one level drops out.
func NewDesign(groups []string, factors ...Factor) (*Design, error) {
	if len(groups) == 0 {
		return nil, errors.New("the design has no observations")
	}
	d := &Design{condition: make([]int, len(groups))}
	_, d.group = encode(groups, nil)

	codes := make([][]int, len(factors))
	names := make([]string, len(factors))
	for f, factor := range factors {
		if len(factor.Values) != len(groups) {
			return nil, fmt.Errorf("factor %q has %d values for %d observations; give one for each",
				factor.Name, len(factor.Values), len(groups))
		}
		var levels []string
		levels, codes[f] = encode(factor.Values, factor.Levels)
		names[f], d.levels = factor.Name, append(d.levels, levels)
		// Split the conditions found so far by this factor.
		for i, level := range codes[f] {
			d.condition[i] = d.condition[i]*len(levels) + level
		}
		_, d.condition = encode(d.condition, nil)
	}
	for i, c := range d.condition {
		if c == len(d.conditions) {
			levels := make([]int, len(factors))
			for f := range factors {
				levels[f] = codes[f][i]
			}
			d.conditions = append(d.conditions, levels)
		}
	}
	d.conditionSize, d.groupSize = count(d.condition), count(d.group)

	d.terms = d.listTerms(names)
	if err := errors.Join(d.findIntercept(), d.findHypotheses(), d.findSpectrum()); err != nil {
		return nil, fmt.Errorf("factorise the design: %w", err)
	}
	return d, nil
}

// Levels returns the levels of the factor at the given position, in the order of
// Fit.Means.
func (d *Design) Levels(factor int) []string { return slices.Clone(d.levels[factor]) }

// columns returns the number of conditions, empty ones included.
func (d *Design) columns() int {
	n := 1
	for _, levels := range d.levels {
		n *= len(levels)
	}
	return n
}

func (d *Design) checkLength(n int) error {
	if n != len(d.group) {
		return fmt.Errorf("the response has %d values for %d observations; give one for each", n, len(d.group))
	}
	return nil
}

// encode numbers the distinct values: first those in order, then the rest as they appear.
func encode[T comparable](values, order []T) (levels []T, codes []int) {
	const unnumbered = -1
	index := make(map[T]int)
	for _, v := range values {
		index[v] = unnumbered
	}
	for _, v := range slices.Concat(order, values) {
		if index[v] == unnumbered {
			index[v] = len(levels)
			levels = append(levels, v)
		}
	}
	codes = make([]int, len(values))
	for i, v := range values {
		codes[i] = index[v]
	}
	return levels, codes
}

func count(codes []int) []float64 {
	n := make([]float64, slices.Max(codes)+1)
	for _, c := range codes {
		n[c]++
	}
	return n
}

// meansBy returns the mean of y under each code, given how often each code occurs.
func meansBy(codes []int, size, y []float64) []float64 {
	mean := make([]float64, len(size))
	for i, c := range codes {
		mean[c] += y[i]
	}
	for c := range mean {
		mean[c] /= size[c]
	}
	return mean
}
