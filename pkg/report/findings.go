package report

import (
	"fmt"
	"strings"

	"github.com/topogrid/topogrid/pkg/evidence/verdict"
	"github.com/topogrid/topogrid/pkg/internal/phrase"
)

// findings open each part of the evidence with its result. That of a check that
// was not made is empty.
type findings struct{ Tests, Placebo, Shape, Forecasts, Baselines string }

func newFindings(e *verdict.Evidence) findings {
	d := e.Discoveries
	f := findings{Tests: "No cell is a discovery."}
	if d.Discovered > 0 {
		f.Tests = fmt.Sprintf("Discoveries: %s of %s.", count(d.Discovered), plural(d.Cells, "cell"))
	}
	if p := e.Placebo; p != nil {
		f.Placebo, f.Shape = "No timeframe stands out.", shapeFinding(p.Hypotheses)
		if links := where(p.Links, func(r verdict.Range) bool { return r.P <= level }); len(links) > 0 {
			f.Placebo = "The link stands out at " + phrase.List(each(links, func(r verdict.Range) string { return r.Name })) + "."
		}
	}
	if o := e.OutOfSample; o != nil {
		if f.Forecasts = "The forecasts show no skill."; o.P <= level {
			f.Forecasts = "The forecasts move with the returns."
		}
	}
	if e.Baselines != nil {
		f.Baselines = baselinesFinding(e.Baselines)
	}
	return f
}

func shapeFinding(hypotheses []verdict.Hypothesis) string {
	var parts []string
	add := func(one, many string, pick func(verdict.Hypothesis) bool) {
		switch picked := each(where(hypotheses, pick), func(h verdict.Hypothesis) string { return h.Name }); len(picked) {
		case 0:
		case 1:
			parts = append(parts, picked[0]+one)
		default:
			parts = append(parts, phrase.List(picked)+many)
		}
	}
	add(" holds here, and seldom in the placebo markets.", " hold here, and seldom in the placebo markets.",
		func(h verdict.Hypothesis) bool { return h.Holds && h.PlaceboHolds <= level })
	add(" holds here, but also in markets with no link.", " hold here, but also in markets with no link.",
		func(h verdict.Hypothesis) bool { return h.Holds && h.PlaceboHolds > level })
	add(" does not hold.", " do not hold.", func(h verdict.Hypothesis) bool { return !h.Holds })
	return strings.Join(parts, " ")
}

func baselinesFinding(rows []verdict.Comparison) string {
	scores := each(where(rows, verdict.Comparison.Linked), func(c verdict.Comparison) string { return c.Variant })
	if len(scores) == 0 {
		return "No score shows a link, simple or not."
	}
	return "Taken one by one, a link shows for " + phrase.List(scores) + "."
}
