package activities

import (
	"context"
	"slices"
	"strings"

	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/market"
)

// imputeStep puts one quarter of all assets on a common grid and fills the
// gaps. It takes the assets alphabetically, so that their order in the study
// matters only from the next step on.
type imputeStep struct {
	Bars     map[string]dag.Input[series] // by asset
	Quarter  market.Quarter
	Calendar market.CalendarSpec
	Impute   market.ImputeParams
	Causal   bool // never look ahead
}

const imputationOut dag.Output[market.ImputeReport] = "imputation"

// Stage tells the two fills apart.
func (s imputeStep) Stage() dag.Stage {
	if s.Causal {
		return Causal
	}
	return Impute
}

func (s imputeStep) Run(ctx context.Context, job *dag.Job) error {
	cal, err := market.NewCalendar(s.Calendar)
	if err != nil {
		return err
	}
	var all []market.Series
	if err := dag.LoadEach(ctx, job, s.Bars, func(_ string, bars series) { all = append(all, market.Series(bars)) }); err != nil {
		return err
	}
	slices.SortFunc(all, func(a, b market.Series) int { return strings.Compare(a.Asset, b.Asset) })
	fill := market.Impute
	if s.Causal {
		fill = market.ImputeCausal
	}
	filled, report, err := fill(all, s.Quarter, cal, s.Impute)
	if err != nil {
		return err
	}
	if !s.Causal { // whose warnings would repeat these
		job.Warn(report.Warnings...)
	}
	if err := imputationOut.Save(ctx, job, *report); err != nil {
		return err
	}
	return panelOut.Save(ctx, job, panel{filled})
}
