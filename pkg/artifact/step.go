package artifact

import (
	"context"
	"encoding/json"
	"time"
)

// A Key names a step by its [Recipe], where a [Digest] names bytes.
type Key string

// Short returns enough of k to tell it from others.
func (k Key) Short() string { return Digest(k).Short() }

// Object returns the name of the step's record within the store.
func (k Key) Object() string { return fanOut(stepDir, string(k)) + ".json" }

// A Recipe is all that decides a step's outputs.
type Recipe struct {
	Stage string `json:"stage"`
	// Inputs are the digests of the blobs that the step may read, by name.
	Inputs map[string]Digest `json:"inputs"`
	// Params are the settings that it reads, as JSON, by dotted key.
	Params map[string]json.RawMessage `json:"params"`
	// Code holds a hash of each package that it runs, and each library's version.
	Code map[string]string `json:"code"`
}

// Key returns the hash of the recipe.
func (r Recipe) Key() (Key, error) {
	data, err := json.Marshal(r) // which sorts the maps
	return Key(Sum(data).Digest), err
}

// A Step records what a recipe gave. It is written after its blobs.
type Step struct {
	Key Key `json:"key"`
	Recipe
	Outputs  map[string]Ref `json:"outputs"`
	Warnings []string       `json:"warnings,omitempty"`
	// Summary gives the result in a few words, for lineage.
	Summary string `json:"summary,omitempty"`
	By      Origin `json:"by"`
	// Replaces names the lost object that made the step run again.
	Replaces string `json:"replaces,omitempty"`
}

// An Origin says who computed a step. It is in no key.
type Origin struct {
	Run         string    `json:"run"`
	Attempt     int       `json:"attempt"`
	Workflow    string    `json:"workflow"`
	WorkflowRun string    `json:"workflow_run"`
	Time        time.Time `json:"time"`
	Seconds     float64   `json:"seconds"`
}

// PutStep stores a step's record.
func (s *Store) PutStep(ctx context.Context, step *Step) error {
	return putRecord(ctx, s, step.Key.Object(), step)
}

// Step returns the record with the given key. It does not check the outputs.
func (s *Store) Step(ctx context.Context, key Key) (*Step, error) {
	step, err := getRecord[Step](ctx, s, key.Object())
	if err == nil && step.Key != key {
		return nil, damaged(key.Object())
	}
	return step, err
}
