package artifact

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
)

// Status is the state of a run.
type Status string

// A run is Running from the start of an attempt until the attempt says how it
// ended. One that was killed says nothing, so only Temporal can tell a Running
// run from an Interrupted one.
const (
	Running     Status = "running"
	OK          Status = "ok"
	Partial     Status = "partial"
	Failed      Status = "failed"
	Cancelled   Status = "cancelled"
	Interrupted Status = "interrupted"
)

// A Run records one study on one set of input files.
type Run struct {
	ID      string    `json:"id"`
	Created time.Time `json:"created"`
	// Name is the user's own. Several runs may share one.
	Name string `json:"name,omitempty"`
	// Study is the resolved study file.
	Study string `json:"study"`
	Files []File `json:"files"`
	// Synthetic is set if the files were generated.
	Synthetic bool `json:"synthetic,omitempty"`
	// Warnings are those found before any workflow started.
	Warnings []string `json:"warnings,omitempty"`
	// Out is the folder that was last asked to take the results.
	Out string `json:"out,omitempty"`

	// The rest is about the latest attempt: 1, and one more for each resume.
	Attempt int       `json:"attempt"`
	Started time.Time `json:"started"`
	Ended   time.Time `json:"ended,omitzero"`
	Status  Status    `json:"status"`
	// Cause says what ended it, if that was not the failure of some steps.
	Cause string `json:"cause,omitempty"`
	// Server says which Temporal server ran it.
	Server string `json:"server"`
	// Version describes the program that started it.
	Version string `json:"version,omitempty"`
	Plan    Ref    `json:"plan"`
	// Manifest lists each step with its key and state, once the attempt is over.
	Manifest Ref `json:"manifest,omitzero"`
	// Results are the result files, by name.
	Results map[string]Ref `json:"results,omitempty"`
}

// A File is an input file as the run found it.
type File struct {
	Path string `json:"path"`
	Ref
}

// NewRunID returns an ID that sorts by time.
func NewRunID(now time.Time) string {
	return now.UTC().Format("20060102-150405-") + strings.ToLower(rand.Text()[:4])
}

// All else in a store can be computed again, but not a run's record or plan, so
// each has a spare.
const (
	runRecord   = "/run.json"
	spareRecord = "/run.spare.json"
	sparePlan   = "/run.plan.json"
)

// PutRun stores a run's record. A run that starts or resumes uses [Store.StartRun].
func (s *Store) PutRun(ctx context.Context, run *Run) error {
	if err := putChecked(ctx, s, runDir+run.ID+spareRecord, run); err != nil {
		return err
	}
	return putChecked(ctx, s, runDir+run.ID+runRecord, run)
}

// putChecked reads a record back, so that one copy is whole before the other is touched.
func putChecked[T any](ctx context.Context, s *Store, name string, record T) error {
	if err := putRecord(ctx, s, name, record); err != nil {
		return err
	}
	_, err := getRecord[T](ctx, s, name)
	return justWritten(err)
}

// justWritten makes the loss of what was just stored a reason to try again.
func justWritten(err error) error {
	if Lost(err) {
		return fmt.Errorf("%w: %s just after it was written", ErrUnavailable, err.Error())
	}
	return err
}

// StartRun stores the record of a run that is about to use the store, and whose
// plan has just been stored. Once it returns nil, no cleaning removes what the
// run uses. After [ErrUnavailable], store the plan again and repeat the call.
func (s *Store) StartRun(ctx context.Context, run *Run) error {
	plan, err := s.Get(ctx, run.Plan)
	if err != nil {
		return justWritten(err)
	}
	if err := putChecked(ctx, s, runDir+run.ID+sparePlan, plan); err != nil {
		return err
	}
	if err := s.PutRun(ctx, run); err != nil {
		return err
	}
	if err := s.checkNoCleaning(ctx, runDir+run.ID+runRecord); err != nil {
		return err
	}
	// A cleaning that ended just now may have taken them.
	for _, name := range []string{runRecord, spareRecord, sparePlan} {
		if _, err := getRecord[json.RawMessage](ctx, s, runDir+run.ID+name); err != nil {
			return justWritten(err)
		}
	}
	return justWritten(s.Check(ctx, run.Plan))
}

// Run returns the record of the run with exactly this ID, or its spare if it is lost.
func (s *Store) Run(ctx context.Context, id string) (*Run, error) {
	run, err := getRecord[Run](ctx, s, runDir+id+runRecord)
	if !Lost(err) {
		return run, err
	}
	run, ofSpare := getRecord[Run](ctx, s, runDir+id+spareRecord)
	if errors.Is(ofSpare, ErrMissing) {
		return nil, err
	}
	return run, ofSpare
}

// RestoreRun mends a run's record and plan from their spares, and the spares
// from them. It returns the plan's error if both of its copies are lost.
func (s *Store) RestoreRun(ctx context.Context, run *Run) error {
	for _, name := range []string{runRecord, spareRecord} {
		_, err := getRecord[Run](ctx, s, runDir+run.ID+name)
		if Lost(err) {
			var stored *Run // The caller's may have been changed, or be out of date.
			if stored, err = s.Run(ctx, run.ID); err == nil {
				err = putChecked(ctx, s, runDir+run.ID+name, stored)
			}
		}
		if err != nil {
			return err
		}
	}
	plan, err := s.Get(ctx, run.Plan)
	spare, ofSpare := getRecord[[]byte](ctx, s, runDir+run.ID+sparePlan)
	switch {
	case ofSpare != nil && !Lost(ofSpare):
		return ofSpare
	case ofSpare != nil || Sum(*spare) != run.Plan:
		if err == nil {
			err = putChecked(ctx, s, runDir+run.ID+sparePlan, plan)
		}
	case Lost(err):
		if _, err = s.Put(ctx, *spare); err == nil {
			err = justWritten(s.Verify(ctx, run.Plan))
		}
	}
	return err
}

// RunIDs returns the IDs of all runs, sorted.
func (s *Store) RunIDs(ctx context.Context) ([]string, error) {
	var ids []string
	objects, err := s.Objects(ctx, runDir)
	for _, o := range objects {
		if dir := runDir + o.Run(); o.Name == dir+runRecord || o.Name == dir+spareRecord {
			ids = append(ids, o.Run())
		}
	}
	slices.Sort(ids)
	return slices.Compact(ids), err
}

// Runs returns every run that has a whole record, oldest first, and the IDs of
// the others.
func (s *Store) Runs(ctx context.Context) (runs []*Run, damaged []string, err error) {
	ids, err := s.RunIDs(ctx)
	if err != nil {
		return nil, nil, err
	}
	for _, id := range ids {
		switch run, err := s.Run(ctx, id); {
		case err == nil:
			runs = append(runs, run)
		case errors.Is(err, ErrDamaged):
			damaged = append(damaged, id)
		case !errors.Is(err, ErrMissing):
			return nil, nil, err
		}
	}
	slices.SortStableFunc(runs, func(a, b *Run) int { return a.Created.Compare(b.Created) })
	return runs, damaged, nil
}

// A Failure is a step that failed in one attempt. Failures are never cached.
type Failure struct {
	Stage string `json:"stage"`
	Path  string `json:"path"`
	Cause string `json:"cause"`
	// Passing is set if the fault was the store's or the workers', and not the step's.
	Passing bool `json:"passing,omitempty"`
}

func failureDir(run string, attempt int) string {
	return fmt.Sprintf("%s%s/failures-%d/", runDir, run, attempt)
}

// PutFailures adds to the failures of an attempt.
func (s *Store) PutFailures(ctx context.Context, run string, attempt int, failures []Failure) error {
	data, err := json.Marshal(failures)
	if err != nil {
		return err
	}
	return putRecord(ctx, s, failureDir(run, attempt)+Sum(data).Digest.Short()+".json", failures)
}

// Failures returns the failures of an attempt.
func (s *Store) Failures(ctx context.Context, run string, attempt int) ([]Failure, error) {
	objects, err := s.Objects(ctx, failureDir(run, attempt))
	if err != nil {
		return nil, err
	}
	var all []Failure
	for _, o := range objects {
		if o.Kind() == Leftover {
			continue
		}
		batch, err := getRecord[[]Failure](ctx, s, o.Name)
		if Lost(err) {
			continue // Only the wording of a cause goes with it.
		} else if err != nil {
			return nil, err
		}
		all = append(all, *batch...)
	}
	return all, nil
}
