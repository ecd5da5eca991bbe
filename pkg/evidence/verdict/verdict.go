package verdict

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/topogrid/topogrid/pkg/internal/phrase"
)

// A Code is a verdict in short. The tests that can find a link share a level of
// 5%, and the other checks only grade a link that was found. So a market with
// none gets NoEvidence 95% of the time or more.
type Code string

// The verdicts, weakest first.
const (
	NotTested      Code = "not_tested"       // There was too little to test.
	NoEvidence     Code = "no_evidence"      // No test found a link.
	Unconfirmed    Code = "unconfirmed"      // There are discoveries, but no placebo has checked them.
	InSample       Code = "in_sample_only"   // The placebo finds a link, but no forecast confirms it.
	GoneAfterDelay Code = "gone_after_delay" // The pooled test finds an effect, but not one bar later.
	GoneAfterCosts Code = "gone_after_costs" // It finds one then too, but costs take all of it.
	Predictive     Code = "predictive"       // The effect survives both, or forecasts confirm the placebo's link.
)

// weight orders the codes as they are listed.
func (c Code) weight() int {
	return slices.Index([]Code{NotTested, NoEvidence, Unconfirmed, InSample, GoneAfterDelay, GoneAfterCosts, Predictive}, c)
}

// A Verdict says what the checks show.
type Verdict struct {
	Code Code `json:"code"`
	// Text is the verdict in plain words.
	Text string `json:"text"`
	// Reasons give the figures behind it, one check to each.
	Reasons []string `json:"reasons"`
	// NotChecked names the checks that were not made.
	NotChecked []string `json:"not_checked,omitempty"`
}

// decide gives the verdict of the cells alone.
func decide(e *Evidence) Verdict {
	v := Verdict{Reasons: reasons(e), NotChecked: notChecked(e)}
	linked, confirmed := timeframesWithLink(e)
	switch {
	case e.Discoveries.Cells == 0:
		v.Code, v.Text = NotTested, "No cell was fitted, so nothing was tested."
	case e.Placebo == nil && e.Discoveries.Discovered > 0:
		v.Code, v.Text = Unconfirmed, "Some cells link the score to later returns, but no placebo has checked them."
	case len(linked) == 0:
		v.Code, v.Text = NoEvidence, "No evidence that the score predicts returns."
	case len(confirmed) > 0:
		v.Code = Predictive
		v.Text = fmt.Sprintf("The score predicts returns at %s: the link beats the placebo and holds in the next quarter.", phrase.List(confirmed))
	case e.OutOfSample == nil:
		v.Code = InSample
		v.Text = fmt.Sprintf("The score is linked to later returns at %s in sample; no forecast has tested that.", phrase.List(linked))
	default:
		v.Code = InSample
		v.Text = fmt.Sprintf("The score is linked to later returns at %s in sample, but forecasts do not confirm it.", phrase.List(linked))
	}
	return v
}

// timeframesWithLink returns those that beat the placebo, and those among them
// whose forecasts pass too, at a level shared out between them.
func timeframesWithLink(e *Evidence) (linked, confirmed []string) {
	if e.Placebo == nil {
		return nil, nil
	}
	for _, link := range e.Placebo.Links {
		if link.P <= level {
			linked = append(linked, link.Name)
		}
	}
	if e.OutOfSample == nil {
		return linked, nil
	}
	for _, s := range e.OutOfSample.ByTimeframe {
		if slices.Contains(linked, s.Timeframe) && s.P*float64(len(linked)) <= level {
			confirmed = append(confirmed, s.Timeframe)
		}
	}
	return linked, confirmed
}

func reasons(e *Evidence) []string {
	out := []string{}
	if d := e.Discoveries; d.Cells > 0 {
		out = append(out, fmt.Sprintf("Discoveries: %d of %d cells, at a 5%% false discovery rate. The robust test rejects in %.1f%% "+
			"(noise gives about 5%%), and the paper's test in %.0f%% (noise gives nearly 100%%).",
			d.Discovered, d.Cells, 100*d.RobustShare, 100*d.PaperShare))
	}
	if e.Placebo != nil {
		out = append(out, placeboReason(e.Placebo), shapeReason(e.Placebo))
	}
	if e.OutOfSample != nil {
		out = append(out, forecastReason(e.OutOfSample))
	}
	if e.Baselines != nil {
		out = append(out, baselineReason(e.Baselines))
	}
	return out
}

func placeboReason(p *Placebo) string {
	finding := "no timeframe's link stands out from"
	if p.P <= level {
		finding = "the strongest timeframe's link stands out from"
	}
	return fmt.Sprintf("Placebo: %s %d markets with random signs (p = %.2g).", finding, p.Replicates, p.P)
}

func shapeReason(p *Placebo) string {
	var parts []string
	for _, h := range p.Hypotheses {
		state := "fails"
		if h.Holds {
			state = "holds"
		}
		parts = append(parts, fmt.Sprintf("%s %s here and holds in %.0f%% of the placebo markets", h.Name, state, 100*h.PlaceboHolds))
	}
	return "Shape: " + strings.Join(parts, "; ") + "."
}

// forecastReason quotes the best timeframe only if the test passed. The best of
// several that failed would look better than it is.
func forecastReason(o *OutOfSample) string {
	skill := o.All
	text := fmt.Sprintf("Out of sample: no timeframe's forecasts move with the returns (p = %.2g). Over all cells, ", o.P)
	if o.P <= level {
		best := slices.MinFunc(o.ByTimeframe, func(a, b TimeframeSkill) int { return cmp.Compare(a.P, b.P) })
		skill = best.Skill
		text = fmt.Sprintf("Out of sample: forecasts move with the returns (p = %.2g). At the best timeframe, %s, ", o.P, best.Timeframe)
	}
	if r2 := fullHorizonR2(skill); r2 != nil {
		text += fmt.Sprintf("R² at the full horizon is %.1f%% and ", 100**r2)
	}
	return text + fmt.Sprintf("the position rule returns %.1f bp a session gross, %.1f net (standard error %.1f).",
		skill.GrossBps, skill.NetBps, skill.NetSEBps)
}

func baselineReason(rows []Comparison) string {
	var with, without []string
	for _, row := range rows {
		if row.Linked() {
			with = append(with, row.Variant)
		} else {
			without = append(without, row.Variant)
		}
	}
	switch {
	case len(with) == 0:
		return fmt.Sprintf("Baselines: tested one by one, none of %s shows a link.", phrase.List(without))
	case len(without) == 0:
		return fmt.Sprintf("Baselines: tested one by one, %s all show a link.", phrase.List(with))
	}
	return fmt.Sprintf("Baselines: tested one by one at 5%% each, a link shows for %s, and none for %s.", phrase.List(with), phrase.List(without))
}

func notChecked(e *Evidence) []string {
	var out []string
	if e.Placebo == nil {
		out = append(out, "placebo")
	} else if missing := e.Discoveries.Cells - e.Placebo.Cells; missing > 0 {
		out = append(out, fmt.Sprintf("placebo in %d of %d cells", missing, e.Discoveries.Cells))
	}
	if e.Baselines == nil {
		out = append(out, "baselines")
	}
	if e.OutOfSample == nil {
		out = append(out, "out of sample")
	}
	return out
}
