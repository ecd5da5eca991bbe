package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/topogrid/topogrid/pkg/evidence/verdict"
	"github.com/topogrid/topogrid/pkg/pooled"
	"github.com/topogrid/topogrid/pkg/signal"
)

// An answer is one signal's row in the table that opens the report.
type answer struct {
	Name, Title, Anchor, Verdict string
	Baseline                     bool
	// Warning says why the signal seems to look ahead.
	Warning string
	// Tone is "yes" for a link that holds, "partly" for one with a flaw, or "no".
	Tone string
	// The rest is empty for a signal that was not tested.
	PFamily, Effect, Span, RuledOut, Costs, BreakEven string
	Band                                              *track
}

// verdicts words the codes. Any other shows as it is.
var verdicts = map[verdict.Code]struct{ words, tone string }{
	verdict.NotTested:      {"Not tested", "no"},
	verdict.NoEvidence:     {"No evidence", "no"},
	verdict.Unconfirmed:    {"Unconfirmed", "partly"},
	verdict.InSample:       {"In sample only", "partly"},
	verdict.GoneAfterDelay: {"Gone after a delay", "partly"},
	verdict.GoneAfterCosts: {"Gone after costs", "partly"},
	verdict.Predictive:     {"Predictive", "yes"},
}

func verdictWords(code verdict.Code) string {
	if v, ok := verdicts[code]; ok {
		return v.words
	}
	return capital(strings.ReplaceAll(string(code), "_", " "))
}

func newAnswer(in *Input, index int) answer {
	s := in.Evidence.Signals[index]
	a := answer{Name: s.Name, Title: s.Name, Anchor: fmt.Sprint("signal-", index+1), Baseline: s.Baseline, Verdict: verdictWords(s.Code), Tone: verdicts[s.Code].tone}
	if !s.Baseline && !slices.Contains(in.Signals, s.Name) {
		a.Title = "Variant " + s.Name
	}
	if i := slices.IndexFunc(in.Profiles, func(p signal.Profile) bool { return p.Signal == s.Name && p.Warning != "" }); i >= 0 {
		a.Warning = sentence(in.Profiles[i].Warning)
	}
	r := s.Best
	if r == nil {
		return a
	}
	a.PFamily, a.Effect, a.Span, a.RuledOut = pValue(r.PFamily), signedBp(r.Best.Effect), holdSpan(r.Best.Hold, r.Timeframe), bp(r.RuledOut)
	switch {
	case s.Code == verdict.NoEvidence:
		a.Costs = "Nothing to trade"
	case s.BreakEven == nil:
		a.Costs, a.BreakEven = "Not tested", "the link is in single cells"
	default:
		a.Costs, a.BreakEven = "Yes", fmt.Sprintf("breaks even at %s bp; a trade costs %g bp", bp(*s.BreakEven), in.CostBps)
		if 1e4**s.BreakEven <= in.CostBps {
			a.Costs = "No"
		} else if s.Code == verdict.GoneAfterDelay {
			a.Costs = "Only with no delay"
		}
	}
	if limit := 1e4 * r.RuledOut; limit > 0 {
		low, high := band(r.Best, r.Critical)
		a.Band = &track{
			axis{-limit, limit, []tick{{-limit, bp(-r.RuledOut)}, {0, "0"}, {limit, bp(r.RuledOut)}}},
			dotRow{Value: new(1e4 * r.Best.Effect), Low: &low, High: &high},
		}
	}
	return a
}

// band returns the ends of a probe's simultaneous band, in basis points.
func band(p pooled.Probe, critical float64) (low, high float64) {
	return 1e4 * (p.Effect - critical*p.SE), 1e4 * (p.Effect + critical*p.SE)
}

// holdSpan gives a number of bars with their size, as in "4 bars of 15m".
func holdSpan(bars int, timeframe string) string {
	if timeframe == "1d" {
		return plural(bars, "day")
	}
	return plural(bars, "bar") + " of " + timeframe
}

// answersTable is the opening table, for a manuscript.
func answersTable(signals []*signalPart) *table {
	if len(signals) == 0 {
		return nil
	}
	t := &table{
		Name: "verdicts", Caption: "The pooled test of each signal", Labels: 1,
		Head: []string{"Signal", "Verdict", "p_family", "Effect (bp)", "Ruled out (bp)", "Over"},
	}
	for _, s := range signals {
		name := s.Title
		if s.Baseline {
			name += " (baseline)"
		}
		figures := each([]string{s.PFamily, s.Effect, s.RuledOut, s.Span}, func(text string) string { return cmp.Or(text, missing) })
		t.add(plain(name), []entry{{Text: s.Verdict, Marks: t.footnotes(s.Warning)}}, plain(figures...))
	}
	t.explain("p_family allows for every signal, timeframe and trading rule that was tried; baselines are a family of their own. " +
		"The effect is the return that goes with one standard deviation of the signal, under its strongest rule. Effects beyond the size ruled out lie outside its 95% band.")
	return t
}
