package dag

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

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
	// Passing is set if a step failed for a fault of the store or the workers.
	Passing bool
	// Step is the record of a step that is done. Otherwise it holds as much of
	// the recipe as is known, and the key if all of it is.
	Step *artifact.Step
	// Waits lists the pending steps that a pending step needs.
	Waits []*Node
	// MayWaitMore is set where [Session.Glance] did not look at all of them.
	MayWaitMore bool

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

	shelf  shelf
	done   sync.Map // *Node → *Status
	failed sync.Map // ID → artifact.Failure, in case its record in the store is lost
	lost   sync.Map // artifact.Digest → error: damage that only a full read shows
}

// lookups bounds the requests that one call makes at once.
const lookups = 16

// Resolve returns the status of each node.
func (s *Session) Resolve(ctx context.Context, nodes []*Node) ([]*Status, error) {
	return s.resolve(ctx, nodes, false)
}

// Glance is a cheaper [Session.Resolve] for those who only ask what can start.
// A step that waits gets no recipe, and also waits for an earlier step that is
// sure to have the same key.
func (s *Session) Glance(ctx context.Context, nodes []*Node) ([]*Status, error) {
	return s.resolve(ctx, nodes, true)
}

func (s *Session) resolve(ctx context.Context, nodes []*Node, brief bool) ([]*Status, error) {
	v, err := s.newView(ctx, true)
	if err != nil {
		return nil, err
	}
	v.brief = brief
	return v.each(ctx, nodes)
}

// A view resolves each node at most once. Views are short-lived, since other
// workers keep adding to the store.
type view struct {
	*Session
	brief    bool
	failures map[ID]artifact.Failure
	// abandoned holds the failures of whole subtrees, which have no stage.
	abandoned []artifact.Failure
	statuses  sync.Map // *Node → func() (*Status, error)
}

func (s *Session) newView(ctx context.Context, withFailures bool) (*view, error) {
	v := &view{Session: s, failures: map[ID]artifact.Failure{}}
	if !withFailures || s.Run == "" {
		return v, nil
	}
	failures, err := s.Store.Failures(ctx, s.Run, s.Attempt)
	for _, f := range failures {
		if f.Stage == "" {
			v.abandoned = append(v.abandoned, f)
		} else {
			v.failures[ID{Stage(f.Stage), f.Path}] = f
		}
	}
	return v, err
}

// each resolves nodes side by side, which hides a bucket's latency.
func (v *view) each(ctx context.Context, nodes []*Node) ([]*Status, error) {
	statuses := make([]*Status, len(nodes))
	var open []int
	for i, n := range nodes {
		if statuses[i] = v.known(n); statuses[i] == nil {
			open = append(open, i)
		}
	}
	var next atomic.Int64
	work := func() (err error) {
		for i := int(next.Add(1)); i <= len(open) && err == nil; i = int(next.Add(1)) {
			statuses[open[i-1]], err = v.status(ctx, nodes[open[i-1]])
		}
		if err != nil {
			next.Add(int64(len(open)))
		}
		return err
	}
	var g errgroup.Group
	for range min(lookups, len(open)) - 1 {
		g.Go(work)
	}
	return statuses, cmp.Or(work(), g.Wait())
}

// failure returns why a step failed. That stands even if a record turns up
// later, from another run or from a worker that was given up on: a fan-in's
// inputs must not change within an attempt.
func (v *view) failure(id ID) (f artifact.Failure, failed bool) {
	if f, failed = v.failures[id]; failed {
		return f, true
	}
	remembered, failed := v.failed.Load(id)
	f, _ = remembered.(artifact.Failure)
	return f, failed
}

// known returns the status of a step that the session has found done, or nil.
func (v *view) known(n *Node) *Status {
	if st, ok := v.done.Load(n); ok {
		if _, failed := v.failure(n.ID); !failed {
			return st.(*Status)
		}
	}
	return nil
}

func (v *view) status(ctx context.Context, n *Node) (*Status, error) {
	once, ok := v.statuses.Load(n)
	if !ok {
		once, _ = v.statuses.LoadOrStore(n, sync.OnceValues(func() (*Status, error) { return v.find(ctx, n) }))
	}
	return once.(func() (*Status, error))()
}

func (v *view) find(ctx context.Context, n *Node) (*Status, error) {
	if st := v.known(n); st != nil || n.err != nil {
		return st, n.err
	}
	st, err := v.gather(ctx, n)
	if err != nil {
		return nil, err
	}
	if f, failed := v.failure(n.ID); failed {
		st.State, st.Cause, st.Passing = Failed, f.Cause, f.Passing
		return st, nil
	}
	if st.Step.Key != "" {
		step, lost, err := v.lookup(ctx, n, st.Step.Key)
		if err != nil {
			return nil, err
		}
		if step != nil {
			step.Recipe = st.Step.Recipe // The same, but sharing its maps with the node.
			return v.finished(n, step), nil
		}
		st.Cause = lost
	}
	for _, f := range v.abandoned {
		if st.State == Pending && strings.HasPrefix(n.Path+"/", f.Path+"/") {
			st.State, st.Cause, st.Passing = Failed, f.Cause, f.Passing
		}
	}
	return st, nil
}

// glanceAt is how many of a fan-in's needs a glance takes at a time.
const glanceAt = 64

// gather builds n's recipe from the outputs of the steps that it needs.
func (v *view) gather(ctx context.Context, n *Node) (*Status, error) {
	st := &Status{ID: n.ID, State: Pending, Step: new(artifact.Step)}
	needs := n.needs
	if v.brief && n.twin != nil {
		needs = append(slices.Clip(needs), n.twin)
	}
	from := map[*Node]*Status{}
	for some := range slices.Chunk(needs, glanceAt) {
		statuses, err := v.each(ctx, some)
		if err != nil {
			return nil, err
		}
		for i, need := range some {
			if from[need] = statuses[i]; statuses[i].State == Pending {
				st.Waits = append(st.Waits, need)
			}
		}
		if v.brief && len(st.Waits) > 0 {
			st.MayWaitMore = len(from) < len(needs)
			return st, nil
		}
	}
	return st, st.assemble(n, from)
}

// assemble fills in as much of the recipe as is known, and the key if all of it is.
func (st *Status) assemble(n *Node, from map[*Node]*Status) (err error) {
	recipe := &st.Step.Recipe
	*recipe = artifact.Recipe{Stage: string(n.Stage), Inputs: make(map[string]artifact.Digest, len(n.links)), Params: n.params, Code: n.code}
	st.inputs, st.absent = make(map[link]artifact.Ref, len(n.links)), map[link]string{}
	for _, l := range n.links {
		ref, absent := l.blob, ""
		if source := from[l.from]; source != nil {
			if source.State == Pending {
				continue
			}
			ref, absent = source.output(l.output)
			if source.State == Failed && !l.optional {
				absent = fmt.Sprintf("%s failed: %s", source.ID, absent)
			}
		}
		switch {
		case absent == "":
			st.inputs[l.link], recipe.Inputs[l.name] = ref, ref.Digest
		case l.optional:
			if len(st.absent) == 0 {
				recipe.Params = maps.Clone(n.params)
			}
			// The step may report the cause, so the cause is part of its key.
			st.absent[l.link] = absent
			if recipe.Params["without "+l.name], err = json.Marshal(absent); err != nil {
				return err
			}
		default:
			st.State, st.Cause, st.Waits = Skipped, absent, nil
			return nil
		}
	}
	if len(st.Waits) == 0 {
		st.Step.Key, err = recipe.Key()
	}
	return err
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

// finished remembers that a step is done.
func (s *Session) finished(n *Node, step *artifact.Step) *Status {
	st := &Status{ID: n.ID, State: Cached, Step: step}
	if step.By.Run == s.Run && step.By.Attempt == s.Attempt {
		st.State = Computed
	}
	s.done.Store(n, st)
	return st
}
