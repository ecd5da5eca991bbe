package pooled

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// MinSessions is the least number of sessions with a position that gives a test.
const MinSessions = 20

// A Probe is what one trading rule shows over all periods.
type Probe struct {
	Kind Kind `json:"kind"`
	Hold int  `json:"hold"`
	// Z is ΣS/√ΣS², with S the P&L of a session, or 0 if the probe never trades.
	Z float64 `json:"z"`
	// Effect is the return over Hold bars, as a fraction, that goes with one
	// standard deviation of the signal. SE is its standard error.
	Effect float64 `json:"effect"`
	SE     float64 `json:"se"`
	// BreakEven is the cost, as a fraction of the amount traded, that would take
	// all that the probe earns when it is run the way that pays.
	BreakEven float64 `json:"break_even"`
}

// A Row is the test of one signal at one timeframe.
type Row struct {
	// Timeframe is the caller's label.
	Timeframe string `json:"timeframe"`
	// Sessions counts those with a position. Under [MinSessions], Tested is
	// false and all else is zero.
	Sessions int  `json:"sessions"`
	Tested   bool `json:"tested"`

	// P pays for the row's probes, and PFamily for those of its whole [Family].
	// PDelayed is P with every weight used one bar later, which bid–ask bounce
	// and stale prices do not survive.
	P        float64 `json:"p"`
	PFamily  float64 `json:"p_family"`
	PDelayed float64 `json:"p_delayed"`

	// Best is the probe with the largest |Z|. An effect of the size Detectable
	// would have shown in it four times in five, and one beyond RuledOut lies
	// outside its band.
	Best       Probe   `json:"best"`
	Detectable float64 `json:"detectable"`
	RuledOut   float64 `json:"ruled_out"`

	// Probes of one kind make a decay curve. The band Effect ± Critical·SE holds
	// all the true effects at once, 95% of the time.
	Probes   []Probe `json:"probes,omitempty"`
	Critical float64 `json:"critical"`

	// Surface is nil if no period has a [Regression], or the signal determines none.
	Surface *Surface `json:"surface,omitempty"`
}

// A Family is all that was tried in search of one finding. Its rows meet the
// same random signs, so near copies of a signal cost little more than one.
type Family struct {
	signs   signs
	largest null // over all rows so far
	rows    []*Row
}

// NewFamily returns an empty family. The seed decides its signs.
func NewFamily(seed uint64) *Family {
	return &Family{signs: signs{seed, map[int64][]byte{}}, largest: make([]float64, sets)}
}

// Test joins the periods of one signal at one timeframe, and adds them to the
// family. It raises PFamily in the rows that it has returned before.
//
// The null hypothesis is that each session's P&L was as likely to have had the
// opposite sign. If the periods' horizons differ, the holds that all have count.
func (f *Family) Test(timeframe string, periods ...*Earnings) *Row {
	books := commonBooks(periods)
	gross, delayed := newLedger(periods, len(books)), newLedger(periods, len(books))
	exposure, traded := make([]float64, len(books)), make([]float64, len(books))
	for _, e := range periods {
		days := gross.index(e.Sessions)
		for b, name := range books {
			book := &e.Books[slices.IndexFunc(e.Books, name.sameProbe)]
			for j, d := range days {
				gross.columns[b][d] += book.Gross[j]
				delayed.columns[b][d] += book.Delayed[j]
			}
			exposure[b] += book.Exposure
			traded[b] += floats.Sum(book.Traded)
		}
	}
	row := &Row{Timeframe: timeframe, Sessions: gross.activeDays()}
	if row.Tested = row.Sessions >= MinSessions; !row.Tested {
		return row
	}

	var bestDelayed float64
	for b, book := range books {
		p := Probe{Kind: book.Kind, Hold: book.Hold, Z: zOf(gross.columns[b])}
		if sum, norm := floats.Sum(gross.columns[b]), floats.Norm(gross.columns[b], 2); norm > 0 {
			p.Effect, p.SE, p.BreakEven = sum/exposure[b], norm/exposure[b], math.Abs(sum)/traded[b]
		}
		if row.Probes = append(row.Probes, p); b == 0 || math.Abs(p.Z) > math.Abs(row.Best.Z) {
			row.Best = p
		}
		bestDelayed = max(bestDelayed, math.Abs(zOf(delayed.columns[b])))
	}
	own := f.signs.largest(gross, sets)
	f.join(row, own)
	row.P, row.PDelayed = own.p(row.Best.Z), f.signs.largest(delayed, sets).p(bestDelayed)

	const fourInFive = 0.84 // The normal distribution's 80% point.
	row.Critical = own.critical()
	row.Detectable = (row.Critical + fourInFive) * row.Best.SE
	row.RuledOut = math.Abs(row.Best.Effect) + row.Critical*row.Best.SE
	row.Surface = f.signs.surface(periods)
	return row
}

// join adds a row, given the largest |z| of its probes in each set.
func (f *Family) join(row *Row, largest null) {
	f.rows = append(f.rows, row)
	for set, z := range largest {
		f.largest[set] = max(f.largest[set], z)
	}
	for _, r := range f.rows {
		r.PFamily = f.largest.p(r.Best.Z)
	}
}

func (b Book) sameProbe(other Book) bool { return b.Kind == other.Kind && b.Hold == other.Hold }

// commonBooks returns the books of the period with the shortest horizon.
func commonBooks(periods []*Earnings) []Book {
	if len(periods) == 0 {
		return nil
	}
	return slices.MinFunc(periods, func(a, b *Earnings) int { return len(a.Books) - len(b.Books) }).Books
}

func (l ledger) activeDays() (n int) {
	for d := range l.days {
		if slices.ContainsFunc(l.columns, func(column []float64) bool { return column[d] != 0 }) {
			n++
		}
	}
	return n
}

func zOf(sums []float64) float64 {
	if norm := floats.Norm(sums, 2); norm > 0 {
		return floats.Sum(sums) / norm
	}
	return 0
}
