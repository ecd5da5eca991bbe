package verdict

import (
	"fmt"
	"strings"
	"testing"

	"github.com/topogrid/topogrid/pkg/evidence"
	"github.com/topogrid/topogrid/pkg/factorial"
	"github.com/topogrid/topogrid/pkg/pooled"
)

// pooledRow has two probes. The slower is significant if slowZ exceeds 2.5.
func pooledRow(pFamily, pDelayed, slowZ float64) pooled.Row {
	fast := pooled.Probe{Kind: pooled.Rank, Hold: 1, Z: -4, Effect: -1.234e-4, BreakEven: 0.5e-4}
	slow := pooled.Probe{Kind: pooled.Rank, Hold: 2, Z: slowZ, BreakEven: 3e-4}
	return pooled.Row{
		Timeframe: "15m", Sessions: 50, Tested: true, PFamily: pFamily, PDelayed: pDelayed,
		Best: fast, RuledOut: 0.412e-4, Critical: 2.5, Probes: []pooled.Probe{fast, slow},
	}
}

func TestConclude(t *testing.T) {
	cell := func(pRobust float64) Cell {
		return Cell{Cell: factorial.Cell{Quarter: "2025Q2", Timeframe: "15m", Variant: "II", Asset: "A"}, PRobust: pRobust}
	}
	foresighted := cell(1e-9)
	foresighted.Foresighted = true
	placebo := func(replicates int, statistic float64) Cell {
		c := cell(1e-9)
		c.Placebo = &evidence.PlaceboResult{Statistic: statistic}
		for r := range replicates {
			c.Placebo.Replicates = append(c.Placebo.Replicates, evidence.Draw{Statistic: float64(r + 1)})
		}
		return c
	}
	for _, tt := range []struct {
		name  string
		row   pooled.Row
		cells []Cell
		want  Code
		says  string
	}{
		{"nothing", pooledRow(0.3, 0.3, 0), nil, NoEvidence, "rules out more than 0.41 bp over 1 bar of 15m"},
		{"too short", pooled.Row{Sessions: 7}, nil, NotTested, "in 7 sessions, and the test needs 20"},
		{"bounce", pooledRow(1e-4, 0.06, 3), nil, GoneAfterDelay, "-1.2 bp over 1 bar of 15m (p_family = 0.0001)"},
		{"a faint effect", pooledRow(0.03, 0.06, 3), nil, GoneAfterDelay, "so can a lasting effect"},
		{"costly", pooledRow(0.01, 0.05, 2), nil, GoneAfterCosts, "breaks even at 0.50 bp a trade, against a cost of 1 bp"},
		{"a slower probe pays", pooledRow(0.05, 0.05, 3), nil, Predictive, "Variant II predicts returns."},
		{"the cells take 1%", pooledRow(0.045, 0.01, 3), []Cell{cell(0.5)}, NoEvidence, "a level of 0.04"},
		{"and leave 4%", pooledRow(0.04, 0.01, 3), []Cell{cell(0.5)}, Predictive, "breaks even at 3.0 bp"},
		{"a discovery at 5% only", pooledRow(0.3, 0.3, 0), []Cell{cell(0.02)}, NoEvidence, ""},
		{"a discovery at 1%", pooledRow(0.3, 0.3, 0), []Cell{cell(0.01)}, Unconfirmed, "2025Q2/15m/II/A"},
		{"a discovery on imputed prices", pooledRow(0.3, 0.3, 0), []Cell{foresighted}, NoEvidence, ""},
		{"the placebo overrules it", pooledRow(0.3, 0.3, 0), []Cell{placebo(99, 98.5)}, NoEvidence, ""},
		{"the placebo is beaten", pooledRow(0.3, 0.3, 0), []Cell{placebo(99, 100)}, InSample, "at 15m"},
		{"the placebo cannot reach 1%", pooledRow(0.3, 0.3, 0), []Cell{placebo(19, 100)}, Unconfirmed, "99 or more"},
	} {
		var e Evidence
		e.Conclude([]Signal{{Name: "II", Timeframes: []pooled.Row{tt.row}}}, tt.cells, 1)
		s := e.Signals[0]
		if s.Code != tt.want || e.Verdict.Code != tt.want || !strings.Contains(s.Text, tt.says) || !strings.HasPrefix(s.Text, e.Verdict.Text+" ") {
			t.Errorf("%s: got %s, %q, under the headline %q; want %s and %q", tt.name, s.Code, s.Text, e.Verdict.Text, tt.want, tt.says)
		}
	}
}

// By Bonferroni's bound, bounce passes in any of k timeframes at most 5% of the
// time if each needs 0.05/k.
func TestTimeframesOfAStrongEffectShareTheDelaysLevel(t *testing.T) {
	bounce, faint, nothing := pooledRow(1e-4, 0.5, 3), pooledRow(0.02, 0.5, 3), pooledRow(0.3, 0.3, 0)
	for _, tt := range []struct {
		family, delayed float64
		others          []pooled.Row
		want            Code
		says            string
	}{
		{1e-4, 0.013, []pooled.Row{bounce, bounce, faint}, GoneAfterDelay, "p = 0.013, and 4 timeframes share the level of 0.05. Bid–ask bounce and stale prices look like that."},
		{1e-4, 0.012, []pooled.Row{bounce, bounce, faint}, Predictive, ""},
		{1e-4, 0.05, []pooled.Row{nothing, nothing, {}}, Predictive, ""},
		{0.01, 0.05, []pooled.Row{faint, faint, faint}, Predictive, ""},
	} {
		var e Evidence
		e.Conclude([]Signal{{Name: "mine", Timeframes: append([]pooled.Row{pooledRow(tt.family, tt.delayed, 3)}, tt.others...)}}, nil, 1)
		if s := e.Signals[0]; s.Code != tt.want || !strings.Contains(s.Text, tt.says) {
			t.Errorf("p_delayed %g: got %s, %q; want %s and %q", tt.delayed, s.Code, s.Text, tt.want, tt.says)
		}
	}
}

func TestRunTakesItsStrongestSignal(t *testing.T) {
	signal := func(name string, baseline bool, rows ...pooled.Row) Signal {
		return Signal{Name: name, Baseline: baseline, Timeframes: rows}
	}
	none, bounce, sound := pooledRow(0.5, 0.5, 0), pooledRow(0.001, 0.5, 0), pooledRow(0.01, 0.01, 3)
	stronger := sound
	stronger.Best.Z = 9
	for want, signals := range map[string][]Signal{
		"predictive: c predicts returns.": {signal("b", false, sound), signal("c", false, stronger)},
		"no_evidence: No evidence that any of the 2 signals predicts returns.": {
			signal("a", false, none), signal("b", false, none), signal("failed", false), signal("z", true, sound),
		},
		"predictive: z predicts returns.": {signal("z", true, sound)},
		"predictive: b predicts returns.": {signal("a", false, bounce), signal("b", false, bounce, sound)},
	} {
		var e Evidence
		e.Conclude(signals, nil, 1)
		if got := fmt.Sprintf("%s: %s", e.Verdict.Code, e.Verdict.Text); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
