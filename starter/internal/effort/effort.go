// Package effort says how long a study's steps are likely to take. A step's time
// is taken to be its size, mostly the bars that it reads, times its stage's pace.
package effort

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/topogrid/topogrid/activities"
	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/score"
)

// A Pace gives the seconds for one unit of size, by kind of step.
type Pace map[string]float64

// usual shares out the CPU time of `run --demo` among its steps. It is right only
// to a factor of two or so, and serves until a store has runs of its own.
var usual = Pace{
	"ingest": 3e-9, "impute": 1e-6, "causal": 8e-7, "bars": 3e-7, "known": 3e-7, "topology": 5e-7, "diagnose": 5e-7,
	"train": 8e-8, "score": 3e-7, "fit": 1.4e-6, "earn": 7e-7, "placebo": 2e-7, "forecast": 3e-6,
	"models": 1e-4, "pooled": 2e-4, "evidence": 5e-5, "profile": 5e-5, "report": 4e-4,
}

// Learn takes each kind's pace from the latest of a store's recent runs that has
// it, and otherwise the usual one.
func Learn(ctx context.Context, store *artifact.Store) (Pace, error) {
	const recent = 5
	runs, _, err := store.Runs(ctx)
	if err != nil {
		return nil, err
	}
	pace := maps.Clone(usual)
	for _, run := range runs[max(0, len(runs)-recent):] {
		var a dag.Archive
		plan, err := activities.LoadPlan(ctx, store, run.Plan)
		if err == nil {
			a, err = dag.Inspect(ctx, store, run, activities.Study)
		}
		if err == nil {
			maps.Copy(pace, paceOf(*plan, a.Steps))
		} else if !artifact.Lost(err) && !errors.Is(err, dag.ErrUnknownProgram) {
			return nil, err
		}
	}
	return pace, nil
}

func paceOf(plan activities.Plan, steps []dag.Entry) Pace {
	pace, sizes, sizeOf := Pace{}, map[string]float64{}, sizer(plan)
	for _, e := range steps {
		if kind, size := sizeOf(e.ID); e.Seconds > 0 && size > 0 {
			pace[kind], sizes[kind] = pace[kind]+e.Seconds, sizes[kind]+size
		}
	}
	for kind := range pace {
		pace[kind] /= sizes[kind]
	}
	return pace
}

// Expect returns the seconds that these steps of a plan take on so many cores,
// and the stages that it leaves out because their pace is unknown.
func (p Pace) Expect(plan activities.Plan, steps []dag.ID, cores int) (seconds float64, untimed []dag.Stage) {
	const start = 1 // to start Temporal, and to write the results
	sizeOf, total, longest := sizer(plan), 0.0, 0.0
	for _, id := range steps {
		kind, size := sizeOf(id)
		if _, known := p[kind]; !known && !slices.Contains(untimed, id.Stage) {
			untimed = append(untimed, id.Stage)
		}
		total, longest = total+p[kind]*size, max(longest, p[kind]*size)
	}
	if len(steps) == 0 {
		return 0, nil
	}
	return start + max(total/float64(cores), longest), untimed
}

// sizer returns a function that gives a step's kind and size from its path.
func sizer(plan activities.Plan) func(dag.ID) (kind string, size float64) {
	type panel struct {
		period    market.Quarter
		timeframe market.Timeframe
	}
	counted := map[panel]float64{}
	return func(id dag.ID) (string, float64) {
		point, path := plan.Points[0], strings.Split(id.Path, "/")
		if n, err := strconv.Atoi(strings.TrimPrefix(path[0], "sweep-")); err == nil && strings.HasPrefix(path[0], "sweep-") && n < len(plan.Points) {
			point, path = plan.Points[n], path[1:]
		}
		s, kind := point.Study, string(id.Stage)
		path = append(path, "", "", "", "") // period, timeframe, variant, asset
		if id.Stage == activities.Ingest {
			return kind, bytesOf(point.Units, path[0])
		}
		period, err := market.ParsePeriod(path[0])
		if err != nil { // It sums up the grid.
			return kind, float64(len(s.Quarters) * len(s.Timeframes) * len(s.GridVariants()) * len(s.Assets))
		}
		at := panel{period, slices.Min(s.Timeframes)}
		if tf, err := market.ParseTimeframe(path[1]); err == nil {
			at.timeframe = tf
		}
		if _, ok := counted[at]; !ok {
			counted[at] = countBars(s.Calendar, at.period, at.timeframe)
		}
		size := counted[at]
		if path[3] == "" {
			size *= float64(len(s.Assets))
		}
		switch variant := score.Variant(path[2]); {
		case id.Stage == activities.Score && !variant.Baseline() && !s.IsSignal(variant):
			kind, size = "train", size*float64(s.VAE.Epochs)
		case id.Stage == activities.Placebo:
			size *= float64(s.Evidence.Replicates)
		}
		return kind, size
	}
}

func bytesOf(units []activities.Unit, name string) (size float64) {
	if i := slices.IndexFunc(units, func(u activities.Unit) bool { return u.Name == name }); i >= 0 {
		for _, f := range units[i].Files {
			size += float64(f.Ref.Size)
		}
	}
	return size
}

// countBars is 0 for a calendar that the plan's graph would refuse.
func countBars(spec market.CalendarSpec, period market.Quarter, tf market.Timeframe) float64 {
	cal, err := market.NewCalendar(spec)
	if err != nil {
		return 0
	}
	sessions, _ := cal.Sessions(period)
	return float64(len(sessions)) * max(1, float64(cal.SessionMinutes())/float64(tf))
}
