package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"

	lru "github.com/hashicorp/golang-lru/v2"
	"go.temporal.io/sdk/client"
	"golang.org/x/sync/semaphore"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/dag"
)

// A servant holds the activities of one worker.
type servant struct {
	store    *artifact.Store
	programs []dag.Program
	prepare  func(context.Context) context.Context
	cpu      *semaphore.Weighted // bounds the steps that compute at once, and so the memory
	sessions *lru.Cache[attempt, *opening]

	client   client.Client
	identity string
}

func newServant(store *artifact.Store, o WorkerOptions, programs []dag.Program) *servant {
	s := &servant{store: store, programs: programs, prepare: o.Context, cpu: semaphore.NewWeighted(int64(o.Slots))}
	if s.prepare == nil {
		s.prepare = func(ctx context.Context) context.Context { return ctx }
	}
	s.sessions, _ = lru.New[attempt, *opening](8) // It fails only for a size below 1.
	return s
}

// A session is what a worker remembers of an attempt: its graph, and the steps
// known to be over. All of it can be rebuilt from the store.
type session struct {
	*dag.Graph
	*dag.Session
	// steps are in the order of their IDs, and payloads name them by position.
	steps  []*dag.Node
	number map[*dag.Node]int
	// unfit says why this worker may not compute under the run's keys.
	unfit error
	// computing holds a channel for each step that this worker has in hand.
	computing sync.Map
}

// An opening lets one activity read a plan while the run's others wait, and those
// of other runs do not.
type opening struct {
	turn chan struct{}
	*session
}

func (s *servant) session(ctx context.Context, at attempt) (_ *session, err error) {
	o, ok := s.sessions.Get(at)
	if !ok {
		fresh := &opening{turn: make(chan struct{}, 1)}
		if o, ok, _ = s.sessions.PeekOrAdd(at, fresh); !ok {
			o = fresh
		}
	}
	select {
	case o.turn <- struct{}{}:
		defer func() { <-o.turn }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	if o.session == nil {
		o.session, err = s.open(ctx, at)
	}
	return o.session, err
}

func (s *servant) open(ctx context.Context, at attempt) (*session, error) {
	// Another store may well hold the same plan, but not this run.
	_, err := s.store.Run(ctx, at.Run)
	if errors.Is(err, artifact.ErrMissing) {
		return nil, unfit("%s has no run %s; give the starter and every worker the same --store", s.store.URL(), at.Run)
	} else if err != nil && !artifact.Lost(err) {
		return nil, err
	}
	plan, err := dag.LoadPlan(ctx, s.store, at.Plan)
	if err != nil {
		return nil, err
	}
	g, err := plan.Graph(s.programs...)
	if err != nil {
		return nil, unfit("%v", err)
	}
	x := &session{Graph: g, steps: g.Nodes(), number: map[*dag.Node]int{}, Session: &dag.Session{
		Store: s.store, Run: at.Run, Attempt: at.Number, Delivered: func(id dag.ID) bool { return id.Path == "" },
	}}
	slices.SortFunc(x.steps, func(a, b *dag.Node) int { return cmp.Or(cmp.Compare(a.Stage, b.Stage), cmp.Compare(a.Path, b.Path)) })
	for i, n := range x.steps {
		x.number[n] = i
	}
	changes := g.Changes()
	if g.Digest() != at.Graph {
		changes = append(changes, "it wires other steps from the same plan")
	}
	if len(changes) > 0 {
		x.unfit = unfit("a worker was built from other code than the run (run → worker): %s; build the starter and the workers from one version, then resume", strings.Join(changes, ", "))
	}
	return x, nil
}

// matching returns the session only if this worker's code is the run's.
func (s *servant) matching(ctx context.Context, at attempt) (*session, error) {
	x, err := s.session(ctx, at)
	if err != nil {
		return nil, err
	}
	return x, x.unfit
}

// An unfitError is a [dag.ErrUnfit] in words of its own.
type unfitError string

func (e unfitError) Error() string { return string(e) }
func (unfitError) Unwrap() error   { return dag.ErrUnfit }

func unfit(format string, args ...any) error { return unfitError(fmt.Sprintf(format, args...)) }

func (x *session) nodes(numbers []int) []*dag.Node {
	nodes := make([]*dag.Node, len(numbers))
	for i, number := range numbers {
		nodes[i] = x.steps[number]
	}
	return nodes
}
