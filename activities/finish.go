package activities

import (
	"context"
	"strings"
	"time"

	"github.com/topogrid/topogrid/pkg/artifact"
)

// An Ending says how the study's workflow came to its end.
type Ending struct {
	Attempt
	Cancelled bool `json:"cancelled,omitempty"`
	// Cause is the error that stopped it early, if one did.
	Cause string `json:"cause,omitempty"`
}

// An Outcome is the result of an attempt.
type Outcome struct {
	Status artifact.Status `json:"status"`
	Cells  CellCounts      `json:"cells"`
}

// Finish stores the attempt's manifest and closes the run's record. From then
// on the run can be read without Temporal.
func (a *Activities) Finish(ctx context.Context, end Ending) (Outcome, error) {
	defer heartbeat(ctx)()
	s, err := a.session(ctx, end.Attempt)
	if err != nil {
		return Outcome{}, err
	}
	outcome, err := s.finish(ctx, end)
	return outcome, classify(err)
}

func (s *session) finish(ctx context.Context, end Ending) (Outcome, error) {
	statuses, err := s.Resolve(ctx, s.nodes)
	if err != nil {
		return Outcome{}, err
	}
	m := s.manifest(statuses)
	outcome := Outcome{Status: m.status(), Cells: m.Cells()}
	if end.Cancelled {
		outcome.Status = artifact.Cancelled
	}
	run, err := s.Store.Run(ctx, end.Run)
	if err != nil || run.Attempt != end.Number { // A later attempt owns the record.
		return outcome, err
	}
	run.Status, run.Cause, run.Ended, run.Results = outcome.Status, end.Cause, time.Now().UTC(), map[string]artifact.Ref{}
	for _, st := range statuses {
		for output, ref := range st.Step.Outputs {
			if name, ok := strings.CutPrefix(output, resultPrefix); ok && st.Path == "" {
				run.Results[name] = ref
			}
		}
	}
	if run.Manifest, err = putJSON(ctx, s.Store, m); err != nil {
		return outcome, err
	}
	return outcome, s.Store.PutRun(ctx, run)
}
