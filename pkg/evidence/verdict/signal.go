package verdict

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/topogrid/topogrid/pkg/internal/phrase"
	"github.com/topogrid/topogrid/pkg/pooled"
)

// A Signal is a score variant or a user's signal, with its verdict.
type Signal struct {
	Name string `json:"name"`
	// Baseline marks a score that is there for comparison. The baselines are a
	// family of their own, and have no part in the run's verdict unless it holds
	// nothing else.
	Baseline bool `json:"baseline,omitempty"`
	Code     Code `json:"verdict"`
	// Text is the verdict in one short sentence, and then its reasons.
	Text string `json:"text"`
	// Best is the timeframe on which the verdict rests, or else that with the
	// largest |z|. It lacks its curves and surface, and is nil if none was tested.
	Best *pooled.Row `json:"best,omitempty"`
	// BreakEven is the highest among that timeframe's probes whose band excludes
	// zero, as a fraction. It is nil unless the pooled test found an effect.
	BreakEven *float64 `json:"break_even,omitempty"`
	// Timeframes holds the pooled test at each timeframe.
	Timeframes []pooled.Row `json:"timeframes,omitempty"`
}

// RuledOut returns the effect of one standard deviation of the signal that its
// best probe rules out, as in "0.41 bp over 4 bars of 15m", or "" with no test.
func (s Signal) RuledOut() string {
	if s.Best == nil {
		return ""
	}
	return effectText(s.Best.RuledOut, s.Best)
}

// cellsLevel is the part of the level that goes to the cells' own tests, where
// they can be made. They see what cancels in the pooled test, such as an effect
// whose sign differs between assets.
const cellsLevel = 0.01

// beyondDoubt is the p-value above which a small loss of power can hide an effect.
const beyondDoubt = 0.001

const bps = 1e4 // Basis points to one.

// Conclude gives each signal a verdict, and makes the strongest e's own. A
// signal needs its Name, Baseline and Timeframes.
//
// cells are those whose tests may lead to a verdict too. That is only valid for
// a score that a common change of the returns' sign leaves alone, as with those
// of package score. costBps is the cost of buying or selling.
func (e *Evidence) Conclude(signals []Signal, cells []Cell, costBps float64) {
	e.Signals = slices.Clone(signals)
	for _, baseline := range []bool{false, true} {
		own := where(cells, func(c Cell) bool { return c.Baseline == baseline })
		f := family{level: level, costBps: costBps}
		if f.byCells = cellFindings(own); f.byCells != nil {
			f.level -= cellsLevel
		}
		for i := range e.Signals {
			if s := &e.Signals[i]; s.Baseline == baseline {
				f.judge(s)
			}
		}
	}
	judged := slices.DeleteFunc(slices.Clone(e.Signals), func(s Signal) bool { return s.Baseline })
	if len(judged) == 0 {
		judged = e.Signals
	}
	if len(judged) > 0 {
		e.Verdict.Code, e.Verdict.Text = headline(judged)
	}
}

// headline returns the verdict of the strongest signal, in one sentence.
func headline(signals []Signal) (Code, string) {
	strongest := slices.MaxFunc(signals, func(a, b Signal) int {
		return cmp.Or(cmp.Compare(a.Code.weight(), b.Code.weight()), cmp.Compare(largestZ(a.Best), largestZ(b.Best)))
	})
	tested := slices.DeleteFunc(slices.Clone(signals), func(s Signal) bool { return s.Code == NotTested })
	if strongest.Code == NoEvidence && len(tested) > 1 {
		return NoEvidence, fmt.Sprintf("No evidence that any of the %d signals predicts returns.", len(tested))
	}
	first, _, _ := strings.Cut(strongest.Text, ". ")
	return strongest.Code, first + "."
}

// A finding is a verdict with its words.
type finding struct {
	code Code
	text string
	// These two are set by the pooled test alone.
	row       *pooled.Row
	breakEven *float64
}

// A family holds what the signals that share one level have in common.
type family struct {
	level   float64 // of the pooled test
	costBps float64
	byCells map[string]finding // by signal
}

func (f family) judge(s *Signal) {
	// Among findings of one code, the first counts.
	rows := slices.Clone(s.Timeframes)
	slices.SortStableFunc(rows, func(a, b pooled.Row) int { return cmp.Compare(largestZ(&b), largestZ(&a)) })
	var found []finding
	effects := slices.DeleteFunc(slices.Clone(rows), func(row pooled.Row) bool { return !row.Tested || row.PFamily > f.level })
	// Strong bounce shows at every timeframe, and would get a chance to pass the
	// delay in each. A faint effect has no power to spare for that.
	chances := 1
	if len(effects) > 0 && effects[0].PFamily <= beyondDoubt {
		chances = len(effects)
	}
	for _, row := range effects {
		found = append(found, f.grade(subject(s.Name), row, chances))
	}
	if byCells, ok := f.byCells[s.Name]; ok && len(found) == 0 {
		found = append(found, byCells)
	}
	s.Best, s.BreakEven = nil, nil
	if len(rows) > 0 && rows[0].Tested {
		s.Best = brief(rows[0])
	}
	switch {
	case len(found) > 0:
		strongest := slices.MaxFunc(found, func(a, b finding) int { return cmp.Compare(a.code.weight(), b.code.weight()) })
		s.Code, s.Best, s.BreakEven = strongest.code, cmp.Or(strongest.row, s.Best), strongest.breakEven
		s.Text = strongest.text + " The test pays for all that this run tried, but not for what was tried before it."
	case s.Best == nil:
		s.Code, s.Text = NotTested, untested(subject(s.Name), rows)
	default:
		p := pText(s.Best.PFamily)
		if s.Best.PFamily <= level {
			p += fmt.Sprintf(", but the cells' tests leave it a level of %.2g", f.level)
		}
		s.Code = NoEvidence
		s.Text = fmt.Sprintf("No evidence that %s predicts returns. Its best probe rules out more than %s for one standard deviation (p_family = %s).",
			subject(s.Name), s.RuledOut(), p)
	}
	if rest, ok := strings.CutPrefix(s.Text, "variant "); ok {
		s.Text = "Variant " + rest
	}
}

// subject names a signal in a sentence, where a bare "I" would not do.
func subject(name string) string {
	if strings.Trim(name, "IV") == "" {
		return "variant " + name
	}
	return name
}

func brief(row pooled.Row) *pooled.Row {
	row.Probes, row.Surface = nil, nil
	return &row
}

// grade says what is left of an effect after a delay and after costs. So
// many timeframes share the delay's level.
func (f family) grade(name string, row pooled.Row, timeframes int) finding {
	var breakEven float64 // A slower probe may pay where the best one does not.
	for _, p := range row.Probes {
		if math.Abs(p.Z) >= min(row.Critical, largestZ(&row)) {
			breakEven = max(breakEven, p.BreakEven)
		}
	}
	effect := fmt.Sprintf("One standard deviation goes with %s (p_family = %s)", effectText(row.Best.Effect, &row), pText(row.PFamily))
	costs := fmt.Sprintf("it breaks even at %s bp a trade, against a cost of %g bp", rounded(bps*breakEven), f.costBps)
	out := finding{row: brief(row), breakEven: &breakEven}
	switch {
	case row.PDelayed*float64(timeframes) > level:
		later, causes := pText(row.PDelayed), "Bid–ask bounce and stale prices look like that"
		if row.PDelayed <= level {
			later += fmt.Sprintf(", and %d timeframes share the level of %g", timeframes, level)
		}
		if row.PFamily > beyondDoubt {
			causes += ", and so can a lasting effect that only just shows"
		}
		out.code, out.text = GoneAfterDelay, fmt.Sprintf("The effect of %s is gone after one bar's delay. %s, but a bar later p = %s. %s.", name, effect, later, causes)
	case bps*breakEven <= f.costBps:
		out.code, out.text = GoneAfterCosts, fmt.Sprintf("The effect of %s is gone after costs. %s, but %s.", name, effect, costs)
	default:
		out.code, out.text = Predictive, fmt.Sprintf("%s predicts returns. %s. The effect survives one bar's delay, and %s.", name, effect, costs)
	}
	return out
}

// cellFindings returns what the cells' own tests find for each signal, or nil if
// they can make no test. The placebo decides if it has the replicates to reach
// cellsLevel, and else the discoveries do.
func cellFindings(cells []Cell) map[string]finding {
	if tested := where(cells, hasPlacebo); len(tested) > 0 && cellsLevel*float64(1+len(tested[0].Placebo.Replicates)) >= 1 {
		return placeboFindings(tested)
	}
	cells = where(cells, func(c Cell) bool { return !c.Foresighted })
	if len(cells) == 0 {
		return nil
	}
	found := map[string]finding{}
	for _, group := range split(benjaminiHochberg(cells, cellsLevel), variant) {
		name := group[0].Variant
		found[name] = finding{code: Unconfirmed, text: fmt.Sprintf("%s is linked to later returns in %d of its cells, but no placebo has checked them. "+
			"The strongest is %s, and the assets share no effect. Run --evidence with 99 or more replicates.", subject(name), len(group), group[0].name())}
	}
	return found
}

func placeboFindings(cells []Cell) map[string]finding {
	key := func(c Cell) string { return c.Variant + "/" + c.Timeframe }
	rows, _ := links(cells, key)
	beats := map[string]bool{}
	for _, row := range rows {
		beats[row.Name] = row.P <= cellsLevel
	}
	found := map[string]finding{}
	for _, linked := range split(where(cells, func(c Cell) bool { return beats[key(c)] }), variant) {
		name, groups := linked[0].Variant, split(linked, timeframe)
		var all, confirmed []string
		for _, group := range groups {
			all = append(all, group[0].Timeframe)
			if o := outOfSample(group); o != nil && o.P*float64(len(groups)) <= level {
				confirmed = append(confirmed, group[0].Timeframe)
			}
		}
		found[name] = finding{code: InSample, text: fmt.Sprintf("%s is linked to later returns at %s in sample only. Its cells beat the placebo, "+
			"but no forecast confirms that, and the assets share no effect.", subject(name), phrase.List(all))}
		if len(confirmed) > 0 {
			found[name] = finding{code: Predictive, text: fmt.Sprintf("%s predicts returns asset by asset at %s. Its cells beat the placebo and hold "+
				"in the next period. This test allows for neither delay nor costs.", subject(name), phrase.List(confirmed))}
		}
	}
	return found
}

func untested(name string, rows []pooled.Row) string {
	if len(rows) == 0 {
		return name + " was not tested. None of its values could be computed."
	}
	most := slices.MaxFunc(rows, func(a, b pooled.Row) int { return a.Sessions - b.Sessions }).Sessions
	return fmt.Sprintf("%s was not tested. It has a position in %d sessions, and the test needs %d. "+
		"Each period's first sessions only measure volatility; supply more bars, or use longer periods.", name, most, pooled.MinSessions)
}

func largestZ(row *pooled.Row) float64 {
	if row == nil || !row.Tested {
		return -1
	}
	return math.Abs(row.Best.Z)
}

func effectText(effect float64, row *pooled.Row) string {
	unit, of := "bar", " of "+row.Timeframe
	if row.Timeframe == "1d" {
		unit, of = "day", ""
	}
	return fmt.Sprintf("%s bp over %s%s", rounded(bps*effect), phrase.Plural(row.Best.Hold, unit), of)
}

// rounded writes x with at least two significant digits, and no exponent.
func rounded(x float64) string {
	if x == 0 {
		return "0"
	}
	return strconv.FormatFloat(x, 'f', max(0, 1-int(math.Floor(math.Log10(math.Abs(x))))), 64)
}

// pText writes a p-value with two significant digits, or all that it has.
func pText(p float64) string {
	if p < 0.001 {
		return strconv.FormatFloat(p, 'f', 4, 64)
	}
	return rounded(p)
}
