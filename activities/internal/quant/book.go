package quant

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/topogrid/topogrid/pkg/pooled"
	"github.com/topogrid/topogrid/pkg/signal"
)

// A Period is what a signal's probes earned in one period.
type Period struct {
	*pooled.Earnings
	// Days holds each session's date, at midnight UTC.
	Days []int64
}

// Book joins one probe's P&L over periods, which must be in order, and puts it
// in returns on the mean gross position. It returns nil if the probe never trades.
func Book(periods []Period, kind pooled.Kind, hold int, costBps float64) *signal.Book {
	book := &signal.Book{Kind: string(kind), Hold: hold, CostBps: costBps}
	var traded []float64
	var held, bars float64
	for _, p := range periods {
		k := slices.IndexFunc(p.Books, func(b pooled.Book) bool { return b.Kind == kind && b.Hold == hold })
		if k < 0 {
			continue
		}
		b := p.Books[k]
		held += b.Held
		for j, day := range p.Days {
			// A session in which nothing is held would make the position look smaller.
			if b.Gross[j] != 0 || b.Traded[j] != 0 {
				book.Days, book.Gross, traded = append(book.Days, day), append(book.Gross, b.Gross[j]), append(traded, b.Traded[j])
				bars += float64(p.Bars) / float64(len(p.Days))
			}
		}
	}
	if held == 0 {
		return nil
	}
	position := held / bars
	floats.Scale(1/position, traded)
	if book.Reversed = floats.Sum(book.Gross) < 0; book.Reversed {
		position = -position
	}
	floats.Scale(1/position, book.Gross)
	book.Net = floats.AddScaledTo(make([]float64, len(traded)), book.Gross, -costBps/1e4, traded)
	book.Turnover = floats.Sum(traded) / float64(len(traded))
	book.BreakEvenBps = 1e4 * floats.Sum(book.Gross) / floats.Sum(traded)
	return book
}
