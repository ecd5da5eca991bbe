package quant

import (
	"math"
	"slices"
)

// A ranking orders a list of numbers. It keeps its memory between lists.
type ranking struct {
	sorted []entry
	// centred holds each number's rank less the mean rank. Ties share their mean.
	centred []float64
	squares float64 // of centred; 0 if all tie
}

type entry struct {
	value float64
	index int
}

func (r *ranking) rank(values []float64) {
	r.sorted, r.centred, r.squares = r.sorted[:0], slices.Grow(r.centred[:0], len(values))[:len(values)], 0
	for i, v := range values {
		r.sorted = append(r.sorted, entry{v, i})
	}
	slices.SortFunc(r.sorted, func(a, b entry) int { // cmp.Compare would spend a third of the time on NaN.
		if a.value < b.value {
			return -1
		} else if a.value > b.value {
			return 1
		}
		return 0
	})
	for from, to := range r.ties {
		rank := float64(from+to-len(values)) / 2
		for _, e := range r.sorted[from:to] {
			r.centred[e.index] = rank
		}
		r.squares += rank * rank * float64(to-from)
	}
}

// ties yields each stretch of sorted that holds one value.
func (r *ranking) ties(yield func(from, to int) bool) {
	for from, to := 0, 0; from < len(r.sorted); from = to {
		to++
		for to < len(r.sorted) && r.sorted[to].value == r.sorted[from].value {
			to++
		}
		if !yield(from, to) {
			return
		}
	}
}

// correlation is Spearman's, of two lists of one length. It is NaN if either is constant.
func (r *ranking) correlation(other *ranking) float64 {
	var sum float64
	for i, rank := range r.centred {
		sum += rank * other.centred[i]
	}
	return sum / math.Sqrt(r.squares*other.squares)
}
