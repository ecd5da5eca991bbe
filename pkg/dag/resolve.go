package dag

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/topogrid/topogrid/pkg/artifact"
)

// State is how a step stands in one attempt at a run.
type State string

// The states of a step.
const (
	Computed State = "computed" // by this attempt
	Cached   State = "cached"   // by an earlier one, or by another run
	Failed   State = "failed"
	Skipped  State = "skipped" // because a step that it needs failed
	Pending  State = "pending"
)

// Done reports whether a step in this state has its outputs.
func (s State) Done() bool { return s == Computed || s == Cached }

// A Status is what the store says of a step.
type Status struct {
	ID
	State State
	// Cause says why a step failed or was skipped, or what a pending one lost.
	Cause string
	// Step is the record of a step that is done. Otherwise it holds as much of
	// the recipe as is known, and the key if all of it is.
	Step *artifact.Step
	// Waits lists the pending steps that a pending step needs.
	Waits []*Node

	inputs map[link]artifact.Ref
	absent map[link]string
}

// A Session resolves and computes the steps of one attempt. It remembers the
// steps that it has found whole, and is safe for concurrent use.
type Session struct {
	Store   *artifact.Store
	Run     string
	Attempt int
	// Trust skips the check of blobs. It suits a progress display, and nothing
	// that goes on to use the outputs.
	Trust bool
	// Delivered, if set, names the steps whose outputs leave the graph. No later
	// step would come upon damage to them, so they are read in full.
	Delivered func(ID) bool

	done sync.Map // *Node → *artifact.Step
	lost sync.Map // artifact.Digest → error: damage that only a full read shows
}

// lookups bounds the requests that one call makes at once.
const lookups = 16

// Resolve returns the status of each node.
func (s *Session) Resolve(ctx context.Context, nodes []*Node) ([]*Status, error) {
	v, err := s.newView(ctx, true)
	if err != nil {
		return nil, err
	}
	statuses := make([]*Status, len(nodes))
	g, ctx := errgroup.WithContext(ctx)
	g.SetLimit(lookups)
	for i, n := range nodes {
		g.Go(func() (err error) {
			statuses[i], err = v.status(ctx, n)
			return err
		})
	}
	return statuses, g.Wait()
}

// A view resolves each node at most once. Views are brief, since other workers
// keep adding to the store.
type view struct {
	*Session
	failures map[ID]string
	// abandoned holds the failures of whole subtrees, which have no stage.
	abandoned []artifact.Failure
	statuses  sync.Map // *Node → func() (*Status, error)
}

func (s *Session) newView(ctx context.Context, withFailures bool) (*view, error) {
	v := &view{Session: s, failures: map[ID]string{}}
	if !withFailures || s.Run == "" {
		return v, nil
	}
	failures, err := s.Store.Failures(ctx, s.Run, s.Attempt)
	for _, f := range failures {
		if f.Stage == "" {
			v.abandoned = append(v.abandoned, f)
		} else {
			v.failures[ID{Stage(f.Stage), f.Path}] = f.Cause
		}
	}
	return v, err
}

func (v *view) status(ctx context.Context, n *Node) (*Status, error) {
	once, ok := v.statuses.Load(n)
	if !ok {
		once, _ = v.statuses.LoadOrStore(n, sync.OnceValues(func() (*Status, error) { return v.resolve(ctx, n) }))
	}
	return once.(func() (*Status, error))()
}

func (v *view) resolve(ctx context.Context, n *Node) (*Status, error) {
	// A failure stands even if a record turns up later, from another run or from
	// a worker that was given up on: the fan-in must not change within an attempt.
	cause, failed := v.failures[n.ID]
	if step, ok := v.done.Load(n); ok && !failed {
		return v.finished(n, step.(*artifact.Step)), nil
	}
	st, err := v.gather(ctx, n)
	switch {
	case err != nil:
		return nil, err
	case failed:
		st.State, st.Cause = Failed, cause
		return st, nil
	case st.Step.Key != "":
		step, lost, err := v.lookup(ctx, n, st.Step.Key)
		if err != nil {
			return nil, err
		}
		if step != nil {
			v.done.Store(n, step)
			return v.finished(n, step), nil
		}
		st.Cause = lost
	}
	for _, f := range v.abandoned {
		if st.State == Pending && strings.HasPrefix(n.Path+"/", f.Path+"/") {
			st.State, st.Cause = Failed, f.Cause
		}
	}
	return st, nil
}

// gather builds n's recipe from the outputs of the steps that it needs.
func (v *view) gather(ctx context.Context, n *Node) (*Status, error) {
	recipe, err := n.recipe()
	if err != nil {
		return nil, err
	}
	st := &Status{
		ID: n.ID, State: Pending, Step: &artifact.Step{Recipe: recipe},
		inputs: make(map[link]artifact.Ref, len(n.links)), absent: map[link]string{},
	}
	waiting := map[*Node]bool{}
	for _, l := range n.links {
		ref, absent := l.blob, ""
		if l.from != nil {
			from, err := v.status(ctx, l.from)
			if err != nil {
				return nil, err
			}
			if from.State == Pending {
				if !waiting[l.from] {
					waiting[l.from] = true
					st.Waits = append(st.Waits, l.from)
				}
				continue
			}
			ref, absent = from.output(l.output)
			if from.State == Failed && !l.optional {
				absent = fmt.Sprintf("%s failed: %s", from.ID, absent)
			}
		}
		switch {
		case absent == "":
			st.inputs[l.link], recipe.Inputs[l.name] = ref, ref.Digest
		case l.optional:
			// The step may report the cause, so the cause is part of its key.
			st.absent[l.link] = absent
			if recipe.Params["without "+l.name], err = json.Marshal(absent); err != nil {
				return nil, err
			}
		default:
			st.State, st.Cause, st.Waits = Skipped, absent, nil
			return st, nil
		}
	}
	if len(st.Waits) == 0 {
		st.Step.Key, err = recipe.Key()
	}
	return st, err
}

// output returns an output of a step that is over, or why there is none.
func (st *Status) output(name string) (ref artifact.Ref, absent string) {
	if !st.State.Done() {
		return ref, st.Cause
	}
	ref, ok := st.Step.Outputs[name]
	if !ok {
		return ref, fmt.Sprintf("%s gave no %s", st.ID, name)
	}
	return ref, ""
}

// lookup returns the record with this key if it and its outputs are whole.
// Otherwise lost names the object at fault, unless the step was never stored.
func (s *Session) lookup(ctx context.Context, n *Node, key artifact.Key) (step *artifact.Step, lost string, err error) {
	step, err = s.Store.Step(ctx, key)
	if errors.Is(err, artifact.ErrMissing) {
		return nil, "", nil
	}
	if err == nil && !s.Trust {
		err = s.check(ctx, n, step)
	}
	if artifact.Lost(err) {
		return nil, err.Error(), nil
	}
	return step, "", err
}

func (s *Session) check(ctx context.Context, n *Node, step *artifact.Step) error {
	check := s.Store.Check
	if s.Delivered != nil && s.Delivered(n.ID) {
		check = s.Store.Verify
	}
	for _, name := range slices.Sorted(maps.Keys(step.Outputs)) {
		ref := step.Outputs[name]
		if err, ok := s.lost.Load(ref.Digest); ok {
			return err.(error)
		}
		if err := check(ctx, ref); err != nil {
			return err
		}
	}
	return nil
}

func (s *Session) finished(n *Node, step *artifact.Step) *Status {
	st := &Status{ID: n.ID, State: Cached, Step: step}
	if step.By.Run == s.Run && step.By.Attempt == s.Attempt {
		st.State = Computed
	}
	return st
}
