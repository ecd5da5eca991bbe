package activities

import (
	"cmp"
	"context"
	"slices"

	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/market"
)

// imputeStep puts one period of all assets on a common grid and fills the
// gaps. It takes the assets alphabetically, so that their order in the study
// matters only from the next step on.
type imputeStep struct {
	Bars     map[string]dag.Input[series] // by unit, and for a warm-up by earlier period too
	Assets   []string
	Quarter  market.Quarter
	Calendar market.CalendarSpec
	Impute   market.ImputeParams
	Fill     market.Fill
	Quiet    bool // another step gives the same warnings
}

const (
	imputationOut dag.Output[market.ImputeReport] = "imputation"
	extentOut     dag.Output[extent]              = "extent"
)

// An extent describes a filled panel, so that the report need not read it.
type extent struct {
	Bars        int
	Interval    market.Timeframe
	First, Last int64
}

// Stage tells the two fills apart.
func (s imputeStep) Stage() dag.Stage {
	if s.Fill.Causal {
		return Causal
	}
	return Impute
}

func (s imputeStep) Run(ctx context.Context, job *dag.Job) error {
	cal, err := market.NewCalendar(s.Calendar)
	if err != nil {
		return err
	}
	pieces := map[string][]market.Series{}
	err = dag.LoadEach(ctx, job, s.Bars, func(_ string, unit series) {
		for _, one := range unit {
			if _, wanted := slices.BinarySearch(s.Assets, one.Asset); wanted {
				pieces[one.Asset] = append(pieces[one.Asset], one)
			}
		}
	})
	if err != nil {
		return err
	}
	all := each(s.Assets, func(asset string) market.Series { return inTimeOrder(asset, pieces[asset]) })
	filled, report, err := s.Fill.Impute(all, s.Quarter, cal, s.Impute)
	if err != nil {
		return err
	}
	if !s.Quiet {
		job.Warn(report.Warnings...)
	}
	if err := imputationOut.Save(ctx, job, *report); err != nil {
		return err
	}
	times := filled.Times
	if err := extentOut.Save(ctx, job, extent{len(times), filled.Interval, times[0], times[len(times)-1]}); err != nil {
		return err
	}
	return panelOut.Save(ctx, job, panel{filled})
}

// inTimeOrder joins an asset's bars of several periods.
func inTimeOrder(asset string, periods []market.Series) market.Series {
	if len(periods) == 1 {
		return periods[0]
	}
	slices.SortFunc(periods, func(a, b market.Series) int { return cmp.Compare(a.Bars[0].Time, b.Bars[0].Time) })
	joined := market.Series{Asset: asset, Interval: market.Daily} // With no bars, any interval will do.
	for _, p := range periods {
		joined.Interval, joined.Bars = p.Interval, append(joined.Bars, p.Bars...)
	}
	return joined
}
