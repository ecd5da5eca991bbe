package dag

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/artifact/storetest"
)

const number Output[int] = "number"

// size gives the length of a file.
type size struct{ File Input[[]byte] }

func (s size) Run(ctx context.Context, job *Job) error {
	data, err := s.File.Load(ctx, job)
	if err != nil {
		return err
	}
	return number.Save(ctx, job, len(data))
}

// divide panics on 0, and fails below it.
type divide struct {
	In Input[int]
	By int `json:"divide.by"`
}

func (s divide) Run(ctx context.Context, job *Job) error {
	if s.By < 0 {
		return errors.New("negative")
	}
	n, err := s.In.Load(ctx, job)
	if err != nil {
		return err
	}
	return number.Save(ctx, job, n/s.By)
}

// sum is careless: it passes over the terms that it cannot read.
type sum struct {
	Terms map[string]Input[int] `json:"term"`
}

func (s sum) Run(ctx context.Context, job *Job) error {
	total := 1000
	for _, name := range slices.Sorted(maps.Keys(s.Terms)) {
		if cause := s.Terms[name].Absent(job); cause != "" {
			job.Warn(cause)
		} else if n, err := s.Terms[name].Load(ctx, job); err == nil {
			total += n
		}
	}
	return number.Save(ctx, job, total)
}

// A bench runs this graph, which gives (1000 + n/by/2 + n/5) / 10:
//
//	file ─ size ─┬─ a ─ b ─┬─ sum ─ end
//	             └─ c ─────┘
type bench struct {
	*testing.T
	store   *artifact.Store
	bucket  *storetest.Bucket
	attempt int
	nodes   []*Node
}

const atSize, atA, atB, atC, atSum, atEnd = 0, 1, 2, 3, 4, 5

func newBench(t *testing.T) *bench {
	b := &bench{T: t}
	b.store, b.bucket = storetest.New(t)
	b.wire(strings.Repeat("x", 600), 3, "v1")
	return b
}

func (b *bench) wire(file string, by int, codeOfC string) {
	ref, err := b.store.Put(b.Context(), []byte(file))
	if err != nil {
		b.Fatal(err)
	}
	n := make([]*Node, 6)
	n[atSize] = NewNode(ID{"size", ""}, size{File(ref)}, nil)
	n[atA] = NewNode(ID{"divide", "left/a"}, divide{number.Of(n[atSize]), by}, nil)
	n[atB] = NewNode(ID{"divide", "left/b"}, divide{number.Of(n[atA]), 2}, nil)
	n[atC] = NewNode(ID{"divide", "leftover"}, divide{number.Of(n[atSize]), 5}, Code{"pkg/c": codeOfC})
	n[atSum] = NewNode(ID{"sum", ""}, sum{map[string]Input[int]{"b": number.Maybe(n[atB]), "c": number.Maybe(n[atC])}}, nil)
	n[atEnd] = NewNode(ID{"divide", "end"}, divide{number.Of(n[atSum]), 10}, nil)
	b.nodes = n
}

// session is that of a worker which has seen nothing of the attempt.
func (b *bench) session() *Session { return &Session{Store: b.store, Run: "run", Attempt: b.attempt} }

func (b *bench) resolve() []*Status {
	b.Helper()
	statuses, err := b.session().Resolve(b.Context(), b.nodes)
	if err != nil {
		b.Fatal(err)
	}
	return statuses
}

func (b *bench) fail(f artifact.Failure) {
	if err := b.store.PutFailures(b.Context(), "run", b.attempt, []artifact.Failure{f}); err != nil {
		b.Fatal(err)
	}
}

// run makes a new attempt, with a new worker for each step, and checks its end.
func (b *bench) run(states string, result int) []*Status {
	b.Helper()
	b.attempt++
	for i, n := range b.nodes {
		if b.resolve()[i].State != Pending {
			continue
		}
		if _, err := b.session().Execute(b.Context(), n, artifact.Origin{}); err != nil {
			b.fail(artifact.Failure{Stage: string(n.Stage), Path: n.Path, Cause: err.Error()})
		}
	}
	statuses := b.want(states)
	if got, err := number.Read(b.Context(), b.store, statuses[atEnd].Step); err != nil || got != result {
		b.Errorf("result = %d, %v; want %d", got, err, result)
	}
	return statuses
}

func (b *bench) want(states string) []*Status {
	b.Helper()
	statuses := b.resolve()
	var got []string
	for _, st := range statuses {
		got = append(got, string(st.State))
	}
	if strings.Join(got, " ") != states {
		b.Errorf("states are %v, want %s", got, states)
	}
	return statuses
}

func object(st *Status) string { return st.Step.Outputs[string(number)].Object() }

const allComputed = "computed computed computed computed computed computed"

func TestOnlyWhatChangedRunsAndExplainSaysWhy(t *testing.T) {
	for _, tt := range []struct {
		name, file string
		by         int
		code       string
		states     string
		result     int
		reasons    []string
	}{
		{"nothing", "x", 3, "v1", "cached cached cached cached cached cached", 122, nil},
		{"parameter", "x", 6, "v1", "cached computed computed cached computed computed", 117,
			[]string{"divide.by 3 → 6", "input in changed", "input term b changed", "input in changed"}},
		{"code, to the same effect", "x", 3, "v2", "cached cached cached computed cached cached", 122, []string{"code of pkg/c changed (v1 → v2)"}},
		{"file, to the same effect", "y", 3, "v1", "computed cached cached cached cached cached", 122, []string{"input file changed"}},
	} {
		t.Run(tt.name, func(t *testing.T) {
			b := newBench(t)
			before := b.run(allComputed, 122)
			b.wire(strings.Repeat(tt.file, 600), tt.by, tt.code)
			var reasons []string
			for i, st := range b.run(tt.states, tt.result) {
				reasons = append(reasons, Explain(before[i].Step.Recipe, st.Step.Recipe, true)...)
			}
			if d := cmp.Diff(tt.reasons, reasons); d != "" {
				t.Error(d)
			}
		})
	}
}

func TestExplainNamesFiles(t *testing.T) {
	before := artifact.Recipe{Inputs: map[string]artifact.Digest{"file A.csv": "1", "file B.csv": "2"}}
	after := artifact.Recipe{Inputs: map[string]artifact.Digest{"file A.csv": "3", "file C.csv": "4"}}
	for complete, want := range map[bool]string{true: "A.csv changed, B.csv is gone, C.csv is new", false: "A.csv changed, C.csv is new"} {
		if got := strings.Join(Explain(before, after, complete), ", "); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

type settings struct{ Section struct{ Days, Lags []int } }

func (settings) Run(context.Context, *Job) error { return nil }

func TestAKeyHoldsTheRecipeAndNotThePlace(t *testing.T) {
	key := func(id ID, days, lags []int) artifact.Key {
		step := settings{Section: struct{ Days, Lags []int }{days, lags}}
		statuses, err := newBench(t).session().Resolve(t.Context(), []*Node{NewNode(id, step, nil)})
		if err != nil {
			t.Fatal(err)
		}
		return statuses[0].Step.Key
	}
	base := key(ID{"fit", "a"}, []int{1}, nil)
	if base != key(ID{"fit", "b"}, []int{1}, []int{}) {
		t.Error("the path, or an empty list, changed the key")
	}
	if base == key(ID{"score", "a"}, []int{1}, nil) || base == key(ID{"fit", "a"}, nil, []int{1}) {
		t.Error("the stage, or a parameter's name, left the key as it was")
	}
}

func TestAFailureSkipsOnlyThoseThatNeedIt(t *testing.T) {
	for by, cause := range map[int]string{-1: "negative", 0: "divide by zero"} {
		b := newBench(t)
		b.wire(strings.Repeat("x", 600), by, "v1")
		statuses := b.run("computed failed skipped computed computed computed", 112)
		if got := fmt.Sprint(statuses[atSum].Step.Warnings); !strings.Contains(got, "divide left/a failed: ") || !strings.Contains(got, cause) {
			t.Errorf("the sum warns %s, want the step and %q", got, cause)
		}
		b.attempt++ // Failures are not cached.
		b.want("cached pending pending cached pending pending")
	}
}

func TestAFailureStandsForItsAttempt(t *testing.T) {
	b := newBench(t)
	b.run(allComputed, 122)
	b.fail(artifact.Failure{Stage: "divide", Path: "leftover", Cause: "its worker was lost"})
	b.want("computed computed computed failed pending pending")
}

func TestAnAbandonedSubtreeFailsWhatItLeftUndone(t *testing.T) {
	b := newBench(t)
	if _, err := b.session().Execute(t.Context(), b.nodes[atA], artifact.Origin{}); err != nil {
		t.Fatal(err)
	}
	b.fail(artifact.Failure{Path: "left", Cause: "terminated"})
	b.want("computed computed failed pending pending pending")
}

func TestLostObjectsAreNamedAndRebuilt(t *testing.T) {
	b := newBench(t)
	first := b.run(allComputed, 122)
	record := first[atC].Step.Key.Object()
	b.bucket.Damage(record)
	if err := b.store.Delete(t.Context(), object(first[atA])); err != nil {
		t.Fatal(err)
	}
	second := b.run("cached computed cached computed cached cached", 122)
	if got := second[atA].Step.Replaces + ", " + second[atC].Step.Replaces; got != object(first[atA])+" is missing, "+record+" is damaged" {
		t.Errorf("the steps replace: %s", got)
	}

	// In a bucket, damage that keeps the size shows only when a step reads it.
	b.bucket.Damage(object(first[atSize]))
	b.bucket.Damage(object(first[atC]))
	b.wire(strings.Repeat("x", 600), 6, "v1")
	b.run("computed computed computed computed computed computed", 117)
}

func TestDamageToWhatIsDeliveredIsFound(t *testing.T) {
	b := newBench(t)
	b.bucket.Damage(object(b.run(allComputed, 122)[atEnd]))
	s := b.session()
	s.Delivered = func(id ID) bool { return id.Path == "end" }
	if st, err := s.Resolve(t.Context(), b.nodes); err != nil || st[atEnd].State != Pending || !strings.Contains(st[atEnd].Cause, "damaged") {
		t.Errorf("got %+v, %v", st[atEnd], err)
	}
}

func TestALostFileCannotBeRebuilt(t *testing.T) {
	b := newBench(t)
	b.bucket.Damage(artifact.Sum([]byte(strings.Repeat("x", 600))).Object())
	_, err := b.session().Execute(t.Context(), b.nodes[atA], artifact.Origin{})
	if err == nil || errors.Is(err, artifact.ErrUnavailable) || !strings.Contains(err.Error(), "original files") {
		t.Errorf("got %v", err)
	}
}

// Whichever use of the store fails, the error says to try again, and the next
// try is right.
func TestAFaultOfTheStoreIsNeverCached(t *testing.T) {
	for failing, uses := 1, 1; uses >= failing; failing++ {
		b := newBench(t)
		uses = 0
		b.bucket.Fail(func(storetest.Op, string) error {
			if uses++; uses == failing {
				return errors.New("reset")
			}
			return nil
		})
		if _, err := b.session().Execute(t.Context(), b.nodes[atEnd], artifact.Origin{}); uses >= failing && !errors.Is(err, artifact.ErrUnavailable) {
			t.Fatalf("use %d: got %v", failing, err)
		}
		b.bucket.Fail(nil)
		st, err := b.session().Execute(t.Context(), b.nodes[atEnd], artifact.Origin{})
		if err != nil {
			t.Fatal(err)
		}
		if got, err := number.Read(t.Context(), b.store, st.Step); got != 122 {
			t.Fatalf("use %d: result = %d, %v", failing, got, err)
		}
		uses++
	}
}

func TestRacingSessionsAgree(t *testing.T) {
	b := newBench(t)
	var err error
	if b.store, err = artifact.Open(t.Context(), t.TempDir()); err != nil {
		t.Fatal(err)
	}
	defer b.store.Close()
	b.wire(strings.Repeat("x", 600), 3, "v1")
	var wg sync.WaitGroup
	for i := range 8 {
		s := &Session{Store: b.store, Run: fmt.Sprint(i)}
		for range 2 {
			wg.Go(func() {
				if _, err := s.Execute(t.Context(), b.nodes[atEnd], artifact.Origin{}); err != nil {
					t.Error(err)
				}
			})
		}
	}
	wg.Wait()
	b.run("cached cached cached cached cached cached", 122)
}
