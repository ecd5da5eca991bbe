package activities

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/fofr"
	"github.com/topogrid/topogrid/pkg/market"
)

// fitStep regresses one asset's return curves on its score (eqs. 6 to 9).
type fitStep struct {
	Scores         dag.Input[scored]
	FoFR           fofr.Params
	Timeframe      market.Timeframe
	SessionMinutes int `json:"session_minutes"`
}

const (
	fitOut     dag.Output[fofr.Result] = "fit"
	figuresOut                         = dag.Output[figures](fitOut)
)

// figures are a fit without its surface, which comes last in the JSON and is
// nearly all of it.
type figures fofr.Result

func (f *figures) UnmarshalBinary(data []byte) error {
	if head, _, found := bytes.Cut(data, []byte(`,"surface":`)); found {
		data = append(slices.Clip(head), '}')
	}
	return json.Unmarshal(data, f)
}

func (s fitStep) Run(ctx context.Context, job *dag.Job) error {
	in, err := s.Scores.Load(ctx, job)
	if err != nil {
		return err
	}
	if len(in.total) == 0 {
		return errors.New("the signal has no value for this asset in this period; leave the asset out, or set fits: false")
	}
	W, H := s.FoFR.Bars(s.SessionMinutes, int(s.Timeframe))
	result, err := fofr.Fit(in.total, in.closes, W, H)
	if err != nil {
		return err
	}
	job.Summarize(fmt.Sprintf("p_robust %.3g, p_paper %.3g", result.PRobust, result.PPaper))
	return fitOut.Save(ctx, job, *result)
}
