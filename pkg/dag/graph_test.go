package dag

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/artifact/storetest"
)

// holding is a step with one field of any type.
type holding[T any] struct{ Field T }

func (holding[T]) Run(ctx context.Context, job *Job) error { return number.Save(ctx, job, 1) }

type secretive struct{ rate int }

func (s secretive) Run(ctx context.Context, job *Job) error { return number.Save(ctx, job, s.rate) }

type namesakes struct{ In, IN Input[int] }

func (namesakes) Run(context.Context, *Job) error { return nil }

type notAStruct int

func (notAStruct) Run(context.Context, *Job) error { return nil }

func build(wire func(g Scope)) (*Graph, error) {
	program := Define("test", nil, func(g Scope, _ struct{}) { wire(g) })
	plan, err := program.Plan(struct{}{})
	if err != nil {
		return nil, err
	}
	return plan.Graph(program)
}

func mustBuild(t *testing.T, wire func(g Scope)) *Graph {
	t.Helper()
	g, err := build(wire)
	if err != nil {
		t.Fatal(err)
	}
	return g
}

func TestAMalformedGraphIsRefusedWhenItIsDeclared(t *testing.T) {
	stranger := NewNode(ID{"holding", ""}, holding[int]{}, nil)
	rate := 2
	for want, wire := range map[string]func(g Scope){
		"field rate is unexported":          func(g Scope) { g.Add(secretive{1}) },
		"must be a struct":                  func(g Scope) { g.Add(notAStruct(1)) },
		"this is <nil>":                     func(g Scope) { g.Add(nil) },
		"this is *dag.divide":               func(g Scope) { g.Add((*divide)(nil)) },
		"field Field.rate is hidden":        func(g Scope) { g.Add(holding[[]secretive]{}) },
		"field Field.In hides an input":     func(g Scope) { g.Add(holding[divide]{}) },
		"field Field hides an input":        func(g Scope) { g.Add(holding[*Input[int]]{}) },
		"field Field is an interface":       func(g Scope) { g.Add(holding[fmt.Stringer]{}) },
		"unsupported type: chan int":        func(g Scope) { g.Add(holding[chan int]{}) },
		"give a top-level function":         func(g Scope) { g.Add(holding[func() int]{func() int { return rate }}) },
		"step divide: it was added twice":   func(g Scope) { g.Add(divide{}); g.Add(divide{By: 2}) },
		"input in comes from no step":       func(g Scope) { g.Add(divide{In: number.Of(g.Find("size", ""))}) },
		"which is not in this graph":        func(g Scope) { g.Add(divide{In: number.Of(stranger)}) },
		`both have the name "in"`:           func(g Scope) { g.Add(namesakes{}) },
		`write "divide"`:                    func(g Scope) { g.Add(divide{}); number.Gather(g, "divideStep") },
		"call At before Workflow":           func(g Scope) { g.Workflow("Part") },
		`the Asset after "2025Q2" is empty`: func(g Scope) { g.At("Quarter", "2025Q2").At("Asset", "") },
	} {
		if _, err := build(wire); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestSettingsThatJSONWouldDropAreRefused(t *testing.T) {
	_, err := Define("test", nil, func(Scope, secretive) {}).Plan(secretive{1})
	if err == nil || !strings.Contains(err.Error(), "settings.rate is hidden") {
		t.Errorf("got %v", err)
	}
}

func TestANodeOfAMalformedStepGivesAnErrorAndNoPanic(t *testing.T) {
	store, _ := storetest.New(t)
	if _, err := (&Session{Store: store}).Execute(t.Context(), NewNode(ID{"x", ""}, secretive{1}, nil), artifact.Origin{}); err == nil {
		t.Error("it ran")
	}
}

// crowd reads, saves and warns from a goroutine for each input.
type crowd struct{ In []Input[int] }

func (s *crowd) Run(ctx context.Context, job *Job) error {
	var wg sync.WaitGroup
	for i, in := range s.In {
		wg.Go(func() {
			n, _ := in.Load(ctx, job) // The job keeps any fault.
			_ = Output[int](fmt.Sprint(i)).Save(ctx, job, n+i)
			job.Warn("seen")
		})
	}
	wg.Wait()
	return nil
}

func TestAPointerStepWithASliceOfInputsMayUseGoroutines(t *testing.T) {
	g := mustBuild(t, func(g Scope) {
		step := new(crowd)
		for i := range 50 {
			step.In = append(step.In, number.Of(g.At("I", fmt.Sprint(i)).Add(holding[int]{i})))
		}
		g.Add(step)
	})
	store, _ := storetest.New(t)
	st, err := (&Session{Store: store}).Execute(t.Context(), g.Find("crowd", ""), artifact.Origin{})
	if err != nil {
		t.Fatal(err)
	}
	if last, err := Output[int]("49").Read(t.Context(), store, st.Step); last != 50 || len(st.Step.Outputs) != 50 || len(st.Step.Warnings) != 50 {
		t.Errorf("the last of %d outputs is %d (%v), with %d warnings", len(st.Step.Outputs), last, err, len(st.Step.Warnings))
	}
}

func keys(t *testing.T, g *Graph) (all []artifact.Key) {
	store, _ := storetest.New(t)
	statuses, err := g.Preview(t.Context(), store)
	if err != nil {
		t.Fatal(err)
	}
	for _, st := range statuses {
		all = append(all, st.Step.Key)
	}
	return all
}

func TestAKeyHoldsFunctionsAndThePlatform(t *testing.T) {
	g := mustBuild(t, func(g Scope) {
		g.At("I", "a").Add(holding[func(string) string]{strings.ToUpper})
		g.At("I", "b").Add(holding[func(string) string]{strings.ToLower})
	})
	own := keys(t, g)
	elsewhere := *g.Plan()
	elsewhere.Platform = "go1/vax"
	other, err := elsewhere.Graph(g.program)
	if err != nil {
		t.Fatal(err)
	}
	if own[0] == own[1] || own[0] == keys(t, other)[0] || len(other.Changes()) != 1 || len(g.Changes()) != 0 {
		t.Errorf("the keys are %v and %v, and the changes %q", own, keys(t, other), other.Changes())
	}
	if !slices.Equal(own, keys(t, other.Adopt())) {
		t.Error("an adopted plan has other keys than a new one")
	}
}

// ridge and lasso differ in nothing but their code.
type (
	ridge struct{}
	lasso struct{ Unset []int }
)

func (ridge) Stage() Stage                            { return "model" }
func (lasso) Stage() Stage                            { return "model" }
func (ridge) Run(ctx context.Context, job *Job) error { return number.Save(ctx, job, 1) }
func (lasso) Run(ctx context.Context, job *Job) error { return number.Save(ctx, job, 2) }

func TestStepsThatCanGiveOtherBytesHaveOtherKeys(t *testing.T) {
	type set = map[string]struct{}
	type section struct{ Skip map[string][]int }
	for _, pair := range [][2]Step{
		{ridge{}, lasso{}},
		{holding[int]{1}, holding[float64]{1}},
		{holding[set]{set{"NVDA": {}}}, holding[set]{set{"AAPL": {}}}},
		{holding[map[string]string]{}, holding[map[string]string]{map[string]string{"NVDA": ""}}},
		{holding[section]{}, holding[section]{section{map[string][]int{"NVDA": nil}}}},
		{holding[*string]{}, holding[*string]{new("")}},
		{holding[*section]{}, holding[*section]{new(section)}},
	} {
		together := keys(t, mustBuild(t, func(g Scope) { g.At("I", "a").Add(pair[0]); g.At("I", "b").Add(pair[1]) }))
		alone := func(step Step) artifact.Key { return keys(t, mustBuild(t, func(g Scope) { g.Add(step) }))[0] }
		if together[0] == together[1] || alone(pair[0]) == alone(pair[1]) {
			t.Errorf("%#v and %#v share a key", pair[0], pair[1])
		}
	}
}

func TestTheDigestIgnoresTheOrderOfAddingAndNothingElse(t *testing.T) {
	digest := func(values ...int) artifact.Digest {
		return mustBuild(t, func(g Scope) {
			for _, v := range values {
				g.At("I", fmt.Sprint(v%10)).Add(holding[int]{v})
			}
		}).Digest()
	}
	if digest(1, 2) != digest(2, 1) || digest(1, 2) == digest(1, 12) || digest(1, 2) == digest(1) {
		t.Error(digest(1, 2), digest(2, 1), digest(1, 12), digest(1))
	}
}

func TestGatherKeepsToItsPlace(t *testing.T) {
	mustBuild(t, func(g Scope) {
		for _, path := range [][2]string{{"a", "1"}, {"a", "2"}, {"ab", "1"}} {
			g.At("I", path[0]).At("J", path[1]).Workflow("Part").Add(holding[int]{})
		}
		for want, from := range map[string]Scope{"1 2": g.At("I", "a"), "a/1 a/2 ab/1": g} {
			if got := strings.Join(slices.Sorted(maps.Keys(number.Gather(from, "holding"))), " "); got != want {
				t.Errorf("got %q, want %q", got, want)
			}
		}
	})
}

// A heavy value says how much memory it takes.
type heavy struct{ Bytes int }

func (h heavy) SharedBytes() int { return h.Bytes }

func TestSharedValuesAreReadOnceWithinABound(t *testing.T) {
	var s shelf
	var reads []string
	load := func(name string, bytes int) {
		v, err := share(&s, artifact.Digest(name), func() (heavy, error) { reads = append(reads, name); return heavy{bytes}, nil })
		if v.Bytes != bytes || err != nil {
			t.Errorf("%s is %v, %v", name, v, err)
		}
	}
	// Two of these fit, so c pushes out b, which was used longest ago.
	for name := range strings.FieldsSeq("a b a c a b") {
		load(name, sharedLimit/2)
	}
	load("huge", sharedLimit+1)
	load("huge", sharedLimit+1)
	if got := strings.Join(reads, " "); got != "a b c b huge huge" {
		t.Errorf("it read %s", got)
	}
}

// A counted value says whether it has been through its encoding.
type counted struct{ Decoded bool }

func (counted) SharedBytes() int                { return 1 }
func (c *counted) UnmarshalBinary([]byte) error { c.Decoded = true; return nil }

const countedOut, decodedOut = Output[counted]("counted"), Output[bool]("decoded")

type maker struct{}

func (maker) Run(ctx context.Context, job *Job) error { return countedOut.Save(ctx, job, counted{}) }

type taker struct {
	In Input[counted]
	N  int
}

func (s taker) Run(ctx context.Context, job *Job) error {
	v, err := s.In.Load(ctx, job)
	if err != nil {
		return err
	}
	return decodedOut.Save(ctx, job, v.Decoded)
}

func TestASharedValueIsDecodedOnlyByOtherSessions(t *testing.T) {
	g := mustBuild(t, func(g Scope) {
		made := countedOut.Of(g.Add(maker{}))
		g.At("By", "same").Add(taker{made, 1})
		g.At("By", "other").Add(taker{made, 2})
	})
	store, _ := storetest.New(t)
	for _, by := range []string{"same", "other"} {
		st, err := (&Session{Store: store}).Execute(t.Context(), g.Find("taker", by), artifact.Origin{})
		if err != nil {
			t.Fatal(err)
		}
		if decoded, err := decodedOut.Read(t.Context(), store, st.Step); decoded != (by == "other") || err != nil {
			t.Errorf("in the %s session, decoded is %v (%v)", by, decoded, err)
		}
	}
}
