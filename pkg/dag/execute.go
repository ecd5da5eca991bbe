package dag

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"strings"
	"time"

	"github.com/topogrid/topogrid/pkg/artifact"
)

// ErrUnfit marks an error that is the worker's and not the step's, as when it
// may not run commands. Another worker gets the step.
var ErrUnfit = errors.New("this worker cannot run the step")

// Passing reports whether another try may succeed where one in ctx gave err.
func Passing(ctx context.Context, err error) bool {
	return err != nil && (ctx.Err() != nil || errors.Is(err, artifact.ErrUnavailable) || errors.Is(err, ErrUnfit))
}

// Execute makes sure that n's outputs are in the store, and is safe to repeat.
// An input that is pending or lost is first built from its own inputs. Unless
// the error is [Passing], the step stays failed for the rest of the session.
func (s *Session) Execute(ctx context.Context, n *Node, by artifact.Origin) (*Status, error) {
	st, err := s.execute(ctx, n, by, func() {})
	if err == nil && !st.State.Done() {
		return nil, errors.New(st.Cause)
	}
	return st, err
}

// Compute is [Session.Execute] for a scheduler. It asks the store about n even
// if the session has seen it done. A step that fails or is skipped gets a status
// that says so, and no error. It calls ran when only writes are left to wait for.
func (s *Session) Compute(ctx context.Context, n *Node, by artifact.Origin, ran func()) (*Status, error) {
	s.done.Delete(n)
	return s.execute(ctx, n, by, ran)
}

func (s *Session) execute(ctx context.Context, n *Node, by artifact.Origin, ran func()) (*Status, error) {
	// Each round mends an input, so more rounds mean that the store loses data.
	for range 2*len(n.links) + 2 {
		v, err := s.newView(ctx, n.tolerant)
		if err != nil {
			return nil, err
		}
		st, err := v.status(ctx, n)
		if err != nil || st.State != Pending {
			return st, err
		}
		for _, need := range st.Waits {
			built, err := s.execute(ctx, need, by, func() {})
			if err != nil {
				return nil, fmt.Errorf("rebuild %s: %w", need.ID, err)
			}
			if built.State == Failed { // No scheduler is there to store why.
				_ = s.Fail(ctx, built.Failure()) // If that is lost, the step is tried again.
			}
		}
		if len(st.Waits) > 0 {
			continue
		}
		job := &Job{store: s.Store, shelf: &s.shelf, inputs: st.inputs, absent: st.absent, record: st.Step, whileAlive: ctx}
		job.record.Replaces = st.Cause
		err = s.run(ctx, n, job, by, ran)
		switch {
		case job.lost != nil && job.lost.from != nil:
			s.lost.Store(job.inputs[*job.lost].Digest, job.lostErr)
			s.done.Delete(job.lost.from)
			continue
		case job.lost != nil:
			err = fmt.Errorf("the stored copy of an input file is lost (%w); run again from the original files", job.lostErr)
		case err == nil:
			return s.finished(n, job.record), nil
		case Passing(ctx, err):
			return nil, err
		}
		st.State, st.Cause, st.Step.Outputs = Failed, shorten(err.Error()), nil
		st.Passing = job.fault != nil
		s.failed.Store(n.ID, st.Failure())
		return st, nil
	}
	return nil, fmt.Errorf("%w: it keeps losing the inputs of %s; check it with `starter cache verify`", artifact.ErrUnavailable, n.ID)
}

// shorten bounds a cause, which every step that it stops repeats.
func shorten(cause string) string {
	const limit = 2000
	if len(cause) > limit {
		cause = cause[:limit] + "…"
	}
	return cmp.Or(strings.ToValidUTF8(cause, ""), "it gave no reason")
}

// Failure returns the record of a step that failed.
func (st *Status) Failure() artifact.Failure {
	return artifact.Failure{Stage: string(st.Stage), Path: st.Path, Cause: st.Cause, Passing: st.Passing}
}

// Fail stores failures, so that all sessions of the attempt know them. One with
// no stage stands for all that is left undone under its path.
func (s *Session) Fail(ctx context.Context, failures ...artifact.Failure) error {
	for _, f := range failures {
		s.failed.Store(ID{Stage(f.Stage), f.Path}, f)
	}
	if len(failures) == 0 || s.Run == "" {
		return nil
	}
	return s.Store.PutFailures(ctx, s.Run, s.Attempt, failures)
}

func (s *Session) run(ctx context.Context, n *Node, job *Job, by artifact.Origin, ran func()) error {
	start := time.Now()
	job.record.Outputs = map[string]artifact.Ref{}
	job.writes.SetLimit(lookups)
	err := safely(func() error { return n.step.Run(ctx, job) })
	seconds := time.Since(start).Seconds()
	if job.lost == nil {
		ran()
	}
	_ = job.writes.Wait() // Their errors are in job.fault.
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
	by.Run, by.Attempt, by.Time, by.Seconds = s.Run, s.Attempt, start.UTC(), seconds
	job.record.By = by
	return s.Store.PutStep(ctx, job.record)
}

// safely turns a panic into the failure of one step. Each goroutine that calls
// a step's code needs it, or the panic would end the process.
func safely(call func() error) (err error) {
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("the step panicked, which is a fault in its code: %v\n%s", p, debug.Stack())
		}
	}()
	return call()
}
