package dag

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/dag/internal/codec"
)

// A link leads to an output of another node, or to a blob from outside.
type link struct {
	from     *Node
	output   string
	optional bool
	blob     artifact.Ref
}

type linker interface{ linked() link }

// An Output names one blob that a step writes, and gives its type. A []byte is
// stored as it is, a type that is no pointer and has MarshalBinary in its own
// form, and all else as JSON, which keeps only exported fields and no NaN.
type Output[T any] string

// An Input is a blob that a step reads. The zero Input is absent.
type Input[T any] struct{ link link }

func (in Input[T]) linked() link { return in.link }

// Of returns the input that reads this output of n. A step is skipped if the
// producer of such an input fails.
func (o Output[T]) Of(n *Node) Input[T] { return Input[T]{link{from: n, output: string(o)}} }

// Maybe is like Of, but the step runs without the input if n fails.
func (o Output[T]) Maybe(n *Node) Input[T] {
	return Input[T]{link{from: n, output: string(o), optional: true}}
}

// Gather returns this output of each step of a stage that has been added at or
// beneath a place, by its path from there. As with Maybe, any of them may fail.
// If none has been added yet, the map is empty.
func (o Output[T]) Gather(from Scope, stage Stage) map[string]Input[T] {
	if meant := stageNamed(string(stage)); meant != stage && !from.graph.has(stage) && from.graph.has(meant) {
		from.Fail(fmt.Errorf("no step has the stage %q; write %q", stage, meant))
	}
	inputs := map[string]Input[T]{}
	for _, n := range from.part.All() {
		if rest, ok := strings.CutPrefix(n.Path, from.path); n.Stage == stage && ok && (from.path == "" || rest == "" || rest[0] == '/') {
			inputs[strings.TrimPrefix(rest, "/")] = o.Maybe(n)
		}
	}
	return inputs
}

// File returns the input that reads a blob which no step made.
func File(ref artifact.Ref) Input[[]byte] { return Input[[]byte]{link{blob: ref}} }

// resultPrefix marks the outputs that are files for the user.
const resultPrefix = "results/"

// Result returns the output that becomes the named file among a run's results,
// if the step that saves it has no path.
func Result(name string) Output[[]byte] { return Output[[]byte](resultPrefix + name) }

// A Job is one execution of a step. It is safe for concurrent use.
type Job struct {
	store  *artifact.Store
	shelf  *shelf
	inputs map[link]artifact.Ref
	absent map[link]string
	// writes go on behind the step, which need not wait for a disk or a network.
	writes errgroup.Group
	// whileAlive bounds them, since a context that the step gives Save may end sooner.
	whileAlive context.Context

	mu     sync.Mutex
	record *artifact.Step
	// lost is the first input found missing or damaged.
	lost    *link
	lostErr error
	// fault is the first write that failed, or read that may yet succeed.
	fault error
}

// Warn keeps warnings with the step's record, so that cached runs show them too.
func (j *Job) Warn(warnings ...string) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.record.Warnings = append(j.record.Warnings, warnings...)
}

// Summarize keeps a few words on the step's result, to be shown in its lineage.
func (j *Job) Summarize(summary string) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.record.Summary = summary
}

// Save stores v as this output. The write may end after Save has returned; if it
// fails, so does the step.
func (o Output[T]) Save(_ context.Context, job *Job, v T) error {
	data, err := codec.Encode(v)
	if err != nil {
		return fmt.Errorf("encode %s: %w", o, err)
	}
	job.mu.Lock()
	_, again := job.record.Outputs[string(o)]
	job.record.Outputs[string(o)] = artifact.Ref{}
	fault := job.fault
	job.mu.Unlock()
	if again { // The later value must win.
		_ = job.writes.Wait()
	}
	job.writes.Go(func() error {
		ref, err := job.store.Put(job.whileAlive, data)
		if err == nil {
			err = safely(func() error {
				_, err := share(job.shelf, ref.Digest, func() (T, error) { return v, nil })
				return err
			})
		}
		job.mu.Lock()
		defer job.mu.Unlock()
		job.record.Outputs[string(o)], job.fault = ref, cmp.Or(job.fault, err)
		return nil
	})
	return fault
}

// Pass makes this output the same blob as an input that the step has loaded.
func (o Output[T]) Pass(job *Job, in Input[T]) {
	job.mu.Lock()
	defer job.mu.Unlock()
	job.record.Outputs[string(o)] = job.inputs[in.link]
}

// Read returns this output of a finished step.
func (o Output[T]) Read(ctx context.Context, store *artifact.Store, step *artifact.Step) (v T, err error) {
	ref, ok := step.Outputs[string(o)]
	if !ok {
		return v, fmt.Errorf("the %s step has no output %q", step.Stage, o)
	}
	return read[T](ctx, store, ref)
}

// Absent returns why the input is not there, or "" if it is.
func (in Input[T]) Absent(job *Job) string {
	if in.link == (link{}) {
		return "not part of this run"
	}
	if _, there := job.inputs[in.link]; there {
		return ""
	}
	return cmp.Or(job.absent[in.link], "it read an input that is not one of the step's fields; make it one")
}

// Digest returns the digest of the input, or "" if it is absent.
func (in Input[T]) Digest(job *Job) artifact.Digest { return job.inputs[in.link].Digest }

// Load returns the input's value.
func (in Input[T]) Load(ctx context.Context, job *Job) (v T, err error) {
	if cause := in.Absent(job); cause != "" {
		return v, errors.New(cause)
	}
	ref := job.inputs[in.link]
	v, err = share(job.shelf, ref.Digest, func() (T, error) { return read[T](ctx, job.store, ref) })
	return v, job.note(in.link, err)
}

// LoadEach hands use each of a fan-in's inputs that is not absent: one at a
// time, in no set order, and reading several at once.
func LoadEach[T any](ctx context.Context, job *Job, inputs map[string]Input[T], use func(label string, v T)) error {
	var mu sync.Mutex
	g, ctx := errgroup.WithContext(ctx)
	g.SetLimit(lookups)
	for label, in := range inputs {
		if in.Absent(job) != "" {
			continue
		}
		load := func() error {
			v, err := in.Load(ctx, job)
			if err == nil {
				mu.Lock()
				defer mu.Unlock()
				use(label, v)
			}
			return err
		}
		g.Go(func() error { return safely(load) })
	}
	return g.Wait()
}

// Stream hands use the bytes of an input too large to hold.
func (in Input[T]) Stream(ctx context.Context, job *Job, use func(io.Reader) error) error {
	if cause := in.Absent(job); cause != "" {
		return errors.New(cause)
	}
	return job.note(in.link, job.store.Stream(ctx, job.inputs[in.link], use))
}

func (j *Job) note(l link, err error) error {
	j.mu.Lock()
	defer j.mu.Unlock()
	if artifact.Lost(err) && j.lost == nil {
		j.lost, j.lostErr = &l, err
	}
	if errors.Is(err, artifact.ErrUnavailable) {
		j.fault = cmp.Or(j.fault, err)
	}
	return err
}

func read[T any](ctx context.Context, store *artifact.Store, ref artifact.Ref) (v T, err error) {
	data, err := store.Get(ctx, ref)
	if err != nil {
		return v, err
	}
	if v, err = codec.Decode[T](data); err != nil {
		return v, fmt.Errorf("decode %s: %w", ref.Object(), err)
	}
	return v, nil
}
