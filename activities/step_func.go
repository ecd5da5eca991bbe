package activities

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/topogrid/topogrid/activities/internal/align"
	"github.com/topogrid/topogrid/activities/internal/audit"
	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/signal"
)

// funcStep calls a signal that is a Go function, and audits it as a command is.
type funcStep struct {
	Bars     dag.Input[panel]
	Name     string
	Func     signal.Func
	Calendar market.CalendarSpec
	Trial    trial
}

// Choice gives each signal a fingerprint of its own.
func (s funcStep) Choice() string { return s.Name }

func (s funcStep) Run(ctx context.Context, job *dag.Job) error {
	cal, err := market.NewCalendar(s.Calendar)
	if err != nil {
		return err
	}
	all, err := s.Bars.Load(ctx, job)
	if err != nil {
		return err
	}
	values, err := s.call(all.Panel)
	if err != nil {
		return err
	}
	return s.Trial.finish(ctx, job, all.Panel, cal, values, s.call, "a Go function: each value is known at its bar's close")
}

func (s funcStep) call(bars *market.Panel) ([][]float64, error) {
	given, err := s.Func(copyOf(bars))
	if err != nil {
		return nil, err
	}
	if len(given) != len(bars.Assets) || slices.ContainsFunc(given, func(row []float64) bool { return len(row) != len(bars.Times) }) {
		return nil, fmt.Errorf("the function must return %d rows, one for each asset, of %d values; signal.Missing makes such a table", len(bars.Assets), len(bars.Times))
	}
	values := signal.Missing(bars)
	for i, row := range given {
		for t, x := range row {
			if !math.IsInf(x, 0) {
				values[i][t] = x
			}
		}
	}
	return values, nil
}

// copyOf gives a user's function bars that it may change. Other steps share the original.
func copyOf(p *market.Panel) *market.Panel {
	c := *p
	c.Assets, c.Times, c.SessionOpen, c.Ends = slices.Clone(p.Assets), slices.Clone(p.Times), slices.Clone(p.SessionOpen), slices.Clone(p.Ends)
	for _, column := range []*[][]float64{&c.Open, &c.High, &c.Low, &c.Close, &c.Volume} {
		*column = each(*column, slices.Clone)
	}
	if c.Imputed = each(p.Imputed, slices.Clone); p.CloseTier != nil {
		c.CloseTier = each(p.CloseTier, slices.Clone)
	}
	return &c
}

// A trial checks a signal that is computed from bars.
type trial struct {
	// Period is that of the values. Any bars before it are the warm-up.
	Period market.Period `json:"period"`
	Audit  bool          `json:"audit"`
}

// finish checks and stores the values that compute gave for bars.
func (t trial) finish(ctx context.Context, job *dag.Job, bars *market.Panel, cal *market.Calendar, values [][]float64, compute signal.Func, described string) error {
	begins, _ := t.Period.Dates()
	first := slices.IndexFunc(bars.Times, func(at int64) bool { return cal.Date(at) >= begins })
	if first < 0 {
		return fmt.Errorf("%s has no bars after the warm-up", t.Period)
	}
	err := align.CheckVaries(func(yield func(float64) bool) {
		for _, row := range values {
			if slices.ContainsFunc(row[first:], func(x float64) bool { return !yield(x) }) {
				return
			}
		}
	})
	if err != nil {
		return fmt.Errorf("%w; if the signal needs more bars than a period has, give it a warmup", err)
	}
	from := origin{Source: described, Audit: "not audited, as skip_audit is set"}
	if t.Audit {
		cuts, err := audit.Check(compute, bars, values, first)
		if err != nil {
			return err
		}
		from.Audit = fmt.Sprintf("no look-ahead showed with the bars cut off at %d points", cuts)
	}
	return saveSignal(ctx, job, bars, values, first, from, !t.Audit)
}
