package pooled

import (
	"encoding/binary"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/topogrid/topogrid/pkg/internal/quad"
)

const secondsPerDay = 24 * 60 * 60

// A ledger holds series of sums by date. Sums of one date share their sign.
type ledger struct {
	days    []int64     // ascending, counted from 1970
	columns [][]float64 // [series][day]
}

// newLedger returns a ledger of zeros that has the date of every session.
func newLedger(periods []*Earnings, series int) ledger {
	var days []int64
	for _, e := range periods {
		for _, open := range e.Sessions {
			days = append(days, dayOf(open))
		}
	}
	slices.Sort(days)
	days = slices.Compact(days)
	return ledger{days, table(series, len(days))}
}

func dayOf(unix int64) int64 { return int64(math.Floor(float64(unix) / secondsPerDay)) }

// index returns the place of each session's date.
func (l ledger) index(sessions []int64) []int {
	places := make([]int, len(sessions))
	for j, open := range sessions {
		places[j], _ = slices.BinarySearch(l.days, dayOf(open))
	}
	return places
}

// signs deals out sets of random signs, one sign to a date. A sign depends on
// the seed, the set and the date alone, so everything tested with one seed
// meets the same sets, whatever sessions it has.
type signs struct {
	seed   uint64
	octets map[int64][]byte // for each run of eight dates, one byte to a set
}

// sets is the number of sets of signs. The smallest p-value is 1/(sets+1).
const sets = 9999

func (s *signs) octet(n int64) []byte {
	if s.octets[n] == nil {
		var key [32]byte
		binary.LittleEndian.PutUint64(key[:], s.seed)
		binary.LittleEndian.PutUint64(key[8:], uint64(n))
		s.octets[n] = make([]byte, sets)
		_, _ = rand.NewChaCha8(key).Read(s.octets[n]) // It never fails.
	}
	return s.octets[n]
}

// A lane holds one number for each of the series that are flipped together.
type lane = [8]float64

// largest returns, for each of the first n sets, the largest |z| over the
// ledger's series, with z = Σ±S / √ΣS².
//
// Eight dates have 256 patterns of signs. Summing each pattern once leaves one
// addition for each set and eight dates, where there would be eight.
func (s *signs) largest(l ledger, n int) null {
	largest, sums := make([]float64, n), make([]lane, n)
	patterns := new([256]lane)
	for columns := range slices.Chunk(l.columns, len(lane{})) {
		var scale lane
		for c, column := range columns {
			if norm := floats.Norm(column, 2); norm > 0 {
				scale[c] = 1 / norm
			}
		}
		clear(sums)
		for d := 0; d < len(l.days); {
			octet := l.days[d] >> 3
			var terms [8]lane
			for ; d < len(l.days) && l.days[d]>>3 == octet; d++ {
				for c, column := range columns {
					terms[l.days[d]&7][c] = scale[c] * column[d]
				}
			}
			signedSums(patterns, &terms)
			quad.AddPicked(sums, patterns, s.octet(octet))
		}
		for set := range sums {
			size := math.Float64bits(largest[set]) // Sizes are in the order of their bits, which need no branch.
			for _, z := range &sums[set] {
				size = max(size, math.Float64bits(z)&^(1<<63))
			}
			largest[set] = math.Float64frombits(size)
		}
	}
	return largest
}

// signedSums sets Σ ±terms[d] for every pattern. A set bit d is a minus.
func signedSums(patterns *[256]lane, terms *[8]lane) {
	patterns[0] = lane{}
	for d := range terms {
		t, half := &terms[d], 1<<d
		for p := range half {
			plus, minus := &patterns[p], &patterns[half+p]
			minus[0], minus[1], minus[2], minus[3] = plus[0]-t[0], plus[1]-t[1], plus[2]-t[2], plus[3]-t[3]
			minus[4], minus[5], minus[6], minus[7] = plus[4]-t[4], plus[5]-t[5], plus[6]-t[6], plus[7]-t[7]
			plus[0], plus[1], plus[2], plus[3] = plus[0]+t[0], plus[1]+t[1], plus[2]+t[2], plus[3]+t[3]
			plus[4], plus[5], plus[6], plus[7] = plus[4]+t[4], plus[5]+t[5], plus[6]+t[6], plus[7]+t[7]
		}
	}
}

// A null holds each set's largest |z|.
type null []float64

// p returns the p-value of an observed largest |z|.
func (n null) p(z float64) float64 {
	const rounding = 1e-9
	least, atLeast := math.Abs(z)-rounding, 1
	for _, v := range n {
		if !(v < least) {
			atLeast++
		}
	}
	return float64(atLeast) / float64(1+len(n))
}

// critical returns the value that |z| must exceed for a p-value of 5% or less.
func (n null) critical() float64 {
	sorted := slices.Clone(n)
	slices.Sort(sorted)
	return sorted[len(n)-(len(n)+1)/20]
}
