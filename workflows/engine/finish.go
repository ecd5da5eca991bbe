package engine

import (
	"context"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/dag"
)

// A giveUp says why a workflow gave up on a batch's steps, or on a child's part.
type giveUp struct {
	Steps []int  `json:"steps,omitempty"`
	Part  string `json:"part,omitempty"`
	Cause string `json:"cause"`
}

// fail stores the causes. A fan-in and `starter status` read them there, so none
// has to travel up through the workflows.
func (s *servant) fail(ctx context.Context, at attempt, givenUp []giveUp) error {
	return s.try(ctx, maxTries, func(ctx context.Context, _ bool) error {
		x, err := s.matching(ctx, at)
		if err != nil {
			return err
		}
		var failures []artifact.Failure
		for _, g := range givenUp {
			if g.Part != "" {
				failures = append(failures, artifact.Failure{Path: g.Part, Cause: g.Cause, Passing: true})
			}
			statuses, err := x.Glance(ctx, x.nodes(g.Steps))
			if err != nil {
				return err
			}
			for _, st := range statuses {
				if ready(st) {
					failures = append(failures, artifact.Failure{Stage: string(st.Stage), Path: st.Path, Cause: g.Cause, Passing: true})
				}
			}
		}
		return x.Fail(ctx, failures...)
	})
}

// An ending says how a run's workflow came to its end.
type ending struct {
	attempt
	Cancelled bool `json:"cancelled,omitempty"`
	// Cause is the error that stopped it early, if one did.
	Cause string `json:"cause,omitempty"`
}

// An outcome is the result of an attempt.
type outcome struct {
	Status  artifact.Status `json:"status"`
	Cells   dag.CellCounts  `json:"cells"`
	Lineage string          `json:"lineage,omitempty"`
}

// finish closes the run's record, and shows its lineage.
func (s *servant) finish(ctx context.Context, end ending) (out outcome, err error) {
	err = s.try(ctx, maxTries, func(ctx context.Context, _ bool) error {
		x, err := s.session(ctx, end.attempt)
		if err != nil {
			return err
		}
		// Other code may close a run that none could begin, and say why.
		if x.unfit != nil && end.Cause == "" {
			return x.unfit
		}
		m, err := x.Finish(ctx, x.Session, end.Cancelled, end.Cause)
		if err != nil {
			return err
		}
		if out = (outcome{Status: m.Status(), Cells: m.Cells()}); end.Cancelled {
			out.Status = artifact.Cancelled
			return nil
		}
		out.Lineage = "User Metadata links to each cell."
		if err := s.publish(ctx, x); err != nil {
			out.Lineage = "Use `starter lineage`, since its pages could not be made: " + brief(err.Error(), maxCause)
		}
		return nil
	})
	return out, err
}
