package pooled

import (
	"cmp"
	"math"
	"slices"
)

// An entry is a live asset's value at one bar.
type entry struct {
	value float64
	asset int32
	key   uint32 // in the order of float32(value)
}

// rank writes √12·((rank − ½)/n − ½) for the n live assets. Ties share their mean rank.
func (r *reading) rank(u [][]float64) {
	live, spare := make([]entry, 0, len(u)), make([]entry, len(u))
	for t := range r.bars() {
		live = live[:0]
		for i, values := range r.values {
			u[i][t] = math.NaN()
			if r.live(i, t) {
				live = append(live, entry{value: values[t], asset: int32(i)})
			}
		}
		n := len(live)
		presort(live, spare[:n])
		slices.SortFunc(live, func(a, b entry) int { return cmp.Compare(a.value, b.value) })
		for from, to := 0, 1; to <= n; to++ {
			if to < n && live[to].value == live[from].value {
				continue
			}
			for _, e := range live[from:to] {
				u[e.asset][t] = math.Sqrt(3) * float64(from+to-n) / float64(n)
			}
			from = to
		}
	}
}

// presort puts many entries in order to seven digits, by a radix sort. That leaves
// little to a sort by comparisons, which alone is several times slower.
func presort(x, spare []entry) {
	const few = 40
	if len(x) <= few {
		return
	}
	var counts [4][256]int32
	for i := range x {
		bits := math.Float32bits(float32(x[i].value))
		key := bits ^ (uint32(int32(bits)>>31) | 1<<31)
		x[i].key = key
		counts[0][byte(key)]++
		counts[1][byte(key>>8)]++
		counts[2][byte(key>>16)]++
		counts[3][key>>24]++
	}
	for pass := range counts {
		next := &counts[pass]
		var total int32
		for digit, count := range next {
			next[digit], total = total, total+count
		}
		for _, e := range x {
			digit := byte(e.key >> (8 * pass & 31))
			spare[next[digit]] = e
			next[digit]++
		}
		x, spare = spare, x // After four passes they are back.
	}
}
