package report

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/topogrid/topogrid/pkg/evidence/verdict"
	"github.com/topogrid/topogrid/pkg/internal/phrase"
)

// question says what the study asks.
func question(in *Input) string {
	switch own := len(in.Signals); {
	case own == 0 && len(in.scores()) > 0:
		return "A topological anomaly score rates how unusual an asset’s place among its peers is. Does it predict returns?"
	case own == 1 && len(in.scores()) == 0:
		return "Does " + in.Signals[0] + " predict returns?"
	}
	return "Do these signals predict returns?"
}

// scope says in a sentence what was run.
func scope(in *Input) string {
	period := " in " + phrase.List(in.Quarters)
	if n := len(in.Quarters); n > 2 {
		period = fmt.Sprintf(" in %s from %s to %s", plural(n, periodNoun(in.Quarters[0])), in.Quarters[0], in.Quarters[n-1])
	} else if in.Quarters[0] == "all" {
		if period = ""; len(in.Imputations) > 0 {
			const layout = "2 January 2006"
			period = " from " + in.Imputations[0].First.Format(layout) + " to " + in.Imputations[0].Last.Format(layout)
		}
	}
	var tried []string
	if n := len(in.Signals); n > 0 {
		tried = append(tried, plural(n, "signal"))
	}
	if n := len(in.scores()); n > 0 {
		tried = append(tried, plural(n, "variant")+" of the score of Ozimek (“the paper”)")
	}
	if n := len(in.baselines()); n > 0 {
		tried = append(tried, plural(n, "simple baseline"))
	}
	bars := phrase.List(in.Timeframes)
	if bars == "1d" {
		bars = "daily"
	}
	return fmt.Sprintf("%s%s, on %s bars, with %s.", plural(len(in.Assets), "asset"), period, bars, phrase.List(tried))
}

func dissent(in *Input) string {
	others := where(in.Sweep.Points, func(p SweepPoint) bool { return p.Verdict != in.Evidence.Verdict.Code })
	if len(others) == 0 {
		return ""
	}
	return fmt.Sprintf("The verdict differs at %d of the sweep’s %s", len(others), plural(len(in.Sweep.Points), "point"))
}

// A check is one line of the summary. One that was not made has no Finding.
type check struct {
	Question, Finding string
	Passed            bool
}

func checks(e *verdict.Evidence, period string) []check {
	d := e.Discoveries
	all := []check{
		{"Does any single cell stand out?", fmt.Sprintf("%s of %s, at a 5%% false discovery rate", count(d.Discovered), count(d.Cells)), d.Discovered > 0},
		{Question: "Does the link beat a placebo?"},
		{Question: "Do forecasts track the next " + period + "?"},
	}
	if p := e.Placebo; p != nil {
		all[1].Finding, all[1].Passed = fmt.Sprintf("%s against %s markets with random signs", pEquals(p.P), count(p.Replicates)), p.P <= level
	}
	if o := e.OutOfSample; o != nil {
		r2 := optional(o.All.Horizons[len(o.All.Horizons)-1].R2, rSquared)
		all[2].Finding, all[2].Passed = fmt.Sprintf("%s and R² = %s, over %s", pEquals(o.P), r2, plural(o.All.Sessions, "session")), o.P <= level
	}
	if simple := where(e.Baselines, func(c verdict.Comparison) bool { return c.Baseline }); len(simple) > 0 {
		n := len(where(simple, verdict.Comparison.Linked))
		all = append(all, check{"Does a simple score show a link?", fmt.Sprintf("%d of %s, which use no topology", n, plural(len(simple), "baseline")), n > 0})
	}
	return all
}

// A failure is one cause, with the cells or scores that it stopped.
type failure struct{ Cause, Paths string }

// failures groups the failed parts of the grid by cause, and says how many failed.
func failures(in *Input) (all []failure, tally string) {
	var causes []string
	paths, n := map[string][]string{}, 0
	add := func(path, cause string) {
		if n++; paths[cause] == nil {
			causes = append(causes, cause)
		}
		paths[cause] = append(paths[cause], path)
	}
	for _, c := range where(in.Cells, func(c Cell) bool { return !c.fitted() }) {
		add(c.Path(), c.Error)
	}
	tally = count(n) + " of " + plural(len(in.Cells), "cell")
	if len(in.Cells) == 0 {
		for _, path := range slices.Sorted(maps.Keys(in.Unscored)) {
			add(path, in.Unscored[path])
		}
		tally = count(n) + " of " + plural(len(in.Quarters)*len(in.Timeframes)*len(in.Variants), "computation")
	}
	slices.SortStableFunc(causes, func(a, b string) int { return len(paths[b]) - len(paths[a]) })
	all = each(causes[:min(len(causes), maxRows)], func(cause string) failure {
		return failure{brief(cause), phrase.List(abridge(paths[cause], 4))}
	})
	if more := len(causes) - len(all); more > 0 {
		all = append(all, failure{"The command starter status lists them all.", plural(more, "more cause")})
	}
	return all, tally
}

// brief returns the first line of an error. A stack may follow it; if the first
// line leads up to that, as with a command's stderr, the last one has the cause.
func brief(cause string) string {
	lines := strings.Split(strings.TrimSpace(cause), "\n")
	text := lines[0]
	if len(lines) > 1 && strings.HasSuffix(text, ":") {
		text += " " + strings.TrimSpace(lines[len(lines)-1])
	}
	return sentence(shorten(text, 400))
}
