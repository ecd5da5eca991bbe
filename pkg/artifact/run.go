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
	Plan   Ref    `json:"plan"`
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

func runObject(id string) string { return runDir + id + "/run.json" }

// PutRun stores a run's record.
func (s *Store) PutRun(ctx context.Context, run *Run) error {
	return putRecord(ctx, s, runObject(run.ID), run)
}

// Run returns the record of the run with exactly this ID.
func (s *Store) Run(ctx context.Context, id string) (*Run, error) {
	return getRecord[Run](ctx, s, runObject(id))
}

// RunIDs returns the IDs of all runs, sorted.
func (s *Store) RunIDs(ctx context.Context) ([]string, error) {
	var ids []string
	objects, err := s.Objects(ctx, runDir)
	for _, o := range objects {
		if id, ok := strings.CutSuffix(strings.TrimPrefix(o.Name, runDir), "/run.json"); ok {
			ids = append(ids, id)
		}
	}
	slices.Sort(ids)
	return ids, err
}

// Runs returns every run whose record is whole, oldest first, and the IDs of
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
