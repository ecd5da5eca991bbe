package pooled

import (
	"encoding/binary"
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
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
type lane [8]float64

// largest returns, for each of the first n sets, the largest |z| over the
// ledger's series, with z = Σ±S / √ΣS².
//
// Eight dates have 256 patterns of signs. Summing each pattern once leaves one
// addition for each set and eight dates, where there would be eight.
func (s *signs) largest(l ledger, n int) []float64 {
	largest, sums := make([]float64, n), make([]lane, n)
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
			patterns := signedSums(&terms)
			for set, pattern := range s.octet(octet)[:n] {
				sums[set].add(&patterns[pattern])
			}
		}
		for set := range sums {
			for _, z := range &sums[set] {
				if z = math.Abs(z); z > largest[set] {
					largest[set] = z
				}
			}
		}
	}
	return largest
}

// signedSums returns Σ ±terms[d] for every pattern. A set bit d is a minus.
func signedSums(terms *[8]lane) (patterns [256]lane) {
	for d := range terms {
		patterns[0].add(&terms[d])
	}
	for p := uint(1); p < 256; p++ {
		for c, term := range &terms[bits.TrailingZeros(p)] {
			patterns[p][c] = patterns[p&(p-1)][c] - 2*term
		}
	}
	return patterns
}

func (a *lane) add(b *lane) {
	a[0] += b[0]
	a[1] += b[1]
	a[2] += b[2]
	a[3] += b[3]
	a[4] += b[4]
	a[5] += b[5]
	a[6] += b[6]
	a[7] += b[7]
}

// A null holds the sets' largest |z|, in ascending order.
type null []float64

func nullOf(largest []float64) null {
	sorted := slices.Clone(largest)
	slices.Sort(sorted)
	return sorted
}

// p returns the p-value of an observed largest |z|.
func (n null) p(z float64) float64 {
	const rounding = 1e-9
	below, _ := slices.BinarySearch(n, math.Abs(z)-rounding)
	return float64(1+len(n)-below) / float64(1+len(n))
}

// critical returns the value that |z| must exceed for a p-value of 5% or less.
func (n null) critical() float64 { return n[len(n)-(len(n)+1)/20] }
