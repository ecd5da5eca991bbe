package dag

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"time"

	"github.com/topogrid/topogrid/pkg/artifact"
)

// Execute makes sure that n's outputs are in the store, and is safe to repeat.
// An input that is lost is first rebuilt from its own inputs. The error is
// [artifact.ErrUnavailable] or the context's if another try may succeed.
func (s *Session) Execute(ctx context.Context, n *Node, by artifact.Origin) (*Status, error) {
	// Each round mends an input, so more rounds mean that the store loses data.
	for range 2*len(n.links) + 2 {
		v, err := s.newView(ctx, n.tolerant)
		if err != nil {
			return nil, err
		}
		st, err := v.status(ctx, n)
		switch {
		case err != nil || st.State.Done():
			return st, err
		case st.State != Pending:
			return nil, errors.New(st.Cause)
		}
		for _, need := range st.Waits {
			if _, err := s.Execute(ctx, need, by); err != nil {
				return nil, fmt.Errorf("rebuild %s: %w", need.ID, err)
			}
		}
		if len(st.Waits) > 0 {
			continue
		}
		job := &Job{store: s.Store, inputs: st.inputs, absent: st.absent, record: st.Step}
		job.record.Replaces = st.Cause
		err = s.compute(ctx, n, job, by)
		switch {
		case job.lost == nil && err != nil:
			return nil, err
		case job.lost == nil:
			s.done.Store(n, job.record)
			return s.finished(n, job.record), nil
		case job.lost.from == nil:
			return nil, fmt.Errorf("the stored copy of an input file is lost (%w); run again from the original files", job.lostErr)
		}
		s.lost.Store(job.inputs[*job.lost].Digest, job.lostErr)
		s.done.Delete(job.lost.from)
	}
	return nil, fmt.Errorf("%w: it keeps losing the inputs of %s; check it with `starter cache verify`", artifact.ErrUnavailable, n.ID)
}

func (s *Session) compute(ctx context.Context, n *Node, job *Job, by artifact.Origin) error {
	start := time.Now()
	job.record.Outputs = map[string]artifact.Ref{}
	err := runSafely(ctx, n.step, job)
	// A step may hide or reword a fault of the store, but is never stored after one.
	if err = cmp.Or(job.fault, err); err != nil || job.lost != nil {
		return err
	}
	for _, ref := range job.record.Outputs {
		s.lost.Delete(ref.Digest)
	}
	// Where two runs raced, both go on with the first one's record.
	if job.record.Replaces == "" {
		first, _, err := s.lookup(ctx, n, job.record.Key)
		if err != nil {
			return err
		}
		if first != nil {
			job.record = first
			return nil
		}
	}
	by.Run, by.Attempt, by.Time, by.Seconds = s.Run, s.Attempt, start.UTC(), time.Since(start).Seconds()
	job.record.By = by
	return s.Store.PutStep(ctx, job.record)
}

// runSafely turns a panic into the failure of one step.
func runSafely(ctx context.Context, step Step, job *Job) (err error) {
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("a fault in topogrid, worth reporting: %v\n%s", p, debug.Stack())
		}
	}()
	return step.Run(ctx, job)
}
