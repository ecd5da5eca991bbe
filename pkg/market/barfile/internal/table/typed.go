package table

import (
	"math"
	"math/big"
	"strconv"
	"strings"
	"time"

	"github.com/topogrid/topogrid/pkg/market/barfile/internal/pack"
)

// This file holds what Parquet and Feather share: how their typed values are
// spelt as cells, and the limits on what they unpack to.

// A budget holds a file of typed columns to the limits. Such a file can say in
// a few bytes that a value repeats a billion times, so its unpacked size is
// taken to be that of its cells as text.
type budget struct {
	packed, text int64
}

// leastRow is what a row counts for however short it is, since a bar takes that much memory.
const leastRow = 48

// declared checks what the metadata says of the rows, before any is read.
func (b *budget) declared(rows int64, columns int) error {
	if rows > MaxRows {
		return pack.Refuse("the file is over the limit of %d million rows; split it by asset or by year", MaxRows/1_000_000)
	}
	if columns > maxColumns {
		return errColumns
	}
	return pack.CheckSize(b.packed, rows*int64(max(columns, leastRow)))
}

// spend counts a row that was read.
func (b *budget) spend(cells []string) error {
	size := len(cells)
	for _, c := range cells {
		size += len(c)
	}
	b.text += int64(max(size, leastRow))
	return pack.CheckSize(b.packed, b.text)
}

// checkLists refuses a table that keeps its bars in lists. A few lists beside
// the bars are only left out.
func checkLists(format string, lists, others int) error {
	if lists > 0 && (lists >= others || lists >= 4 && others < 5) {
		return pack.Unsupported(format+" with lists for columns", "save the table with a row to a bar")
	}
	return nil
}

// The layouts of stamps.
const (
	wallLayout    = "2006-01-02 15:04:05.999999"
	instantLayout = time.RFC3339Nano
	clockLayout   = "15:04:05.999999"
)

// stampWriter spells counts of a unit since 1970. It remembers the last, which
// a table of many assets repeats.
func stampWriter(unit time.Duration, layout string) func(int64) string {
	var last int64
	var text string
	return func(n int64) string {
		if n == last && text != "" {
			return text
		}
		// In nanoseconds, a year past 2262 would wrap around.
		t := time.Unix(n*int64(unit/time.Second), 0)
		if perSecond := int64(time.Second / unit); perSecond > 0 {
			t = time.Unix(n/perSecond, n%perSecond*int64(unit))
		}
		last, text = n, t.UTC().Format(layout)
		return text
	}
}

// floatText has the fewest digits that give the same number in a float of so many bits.
func floatText(x float64, bits int) string { return strconv.FormatFloat(x, 'f', -1, bits) }

// halfText spells a float of 16 bits: a sign, 5 of exponent and 10 of fraction.
func halfText(bits uint16) string {
	exponent, fraction := int(bits>>10&31), float64(bits&1023)
	x := math.Ldexp(1024+fraction, exponent-25)
	switch {
	case exponent == 0:
		x = math.Ldexp(fraction, -24)
	case exponent == 31 && fraction == 0:
		x = math.Inf(1)
	case exponent == 31:
		x = math.NaN()
	}
	if bits>>15 == 1 {
		x = -x
	}
	return floatText(x, 64)
}

// integerText spells a number in big-endian two's complement.
func integerText(b []byte) string {
	const longest = 64 // Printing takes more than linear time.
	if len(b) > longest {
		return "over 150 digits"
	}
	n := new(big.Int).SetBytes(b)
	if len(b) > 0 && b[0] >= 0x80 {
		n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(b))))
	}
	return n.String()
}

func decimalText(digits string, scale int32) string { return digits + "e" + strconv.Itoa(-int(scale)) }

func stringText(s string) string { return Trim(strings.ToValidUTF8(s, "\ufffd")) }
