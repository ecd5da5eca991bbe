package upkeep

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/artifact/storetest"
)

// A lab is a store in memory, with runs of a made-up program: a chain of two
// steps from one file.
type lab struct {
	*testing.T
	store  *artifact.Store
	bucket *storetest.Bucket
}

func newLab(t *testing.T) lab {
	store, bucket := storetest.New(t)
	return lab{t, store, bucket}
}

func (l lab) ok(err error) {
	l.Helper()
	if err != nil {
		l.Fatal(err)
	}
}

func (l lab) put(text string) artifact.Ref {
	ref, err := l.store.Put(l.Context(), []byte(text))
	l.ok(err)
	return ref
}

// run stores a run, and returns it with its steps. Only one that is OK has a manifest.
func (l lab) run(id, file string, status artifact.Status) (*artifact.Run, []*artifact.Step) {
	run := &artifact.Run{ID: id, Created: time.Now(), Started: time.Now(), Status: status, Plan: l.put("plan of " + file)}
	l.ok(l.store.StartRun(l.Context(), run))
	run.Files = []artifact.File{{Path: file, Ref: l.put(file)}}
	var steps []*artifact.Step
	var entries []string
	for i, in := 0, run.Files[0].Ref; i < 2; i++ {
		step := &artifact.Step{Recipe: artifact.Recipe{Stage: fmt.Sprint("stage", i), Inputs: map[string]artifact.Digest{"in": in.Digest}}}
		in = l.put(fmt.Sprint(file, i))
		step.Key, _ = step.Recipe.Key()
		step.Outputs = map[string]artifact.Ref{"out": in}
		l.ok(l.store.PutStep(l.Context(), step))
		steps, entries = append(steps, step), append(entries, fmt.Sprintf(`{"state":"cached","key":%q}`, step.Key))
	}
	if status == artifact.OK {
		run.Manifest = l.put(`{"steps":[` + strings.Join(entries, ",") + `]}`)
	}
	l.ok(l.store.PutRun(l.Context(), run))
	return run, steps
}

func (l lab) names() (names []string) {
	objects, err := l.store.Objects(l.Context(), "")
	l.ok(err)
	for _, o := range objects {
		names = append(names, o.Name)
	}
	return names
}

func (l lab) runs() ([]*artifact.Run, error) {
	runs, _, err := l.store.Runs(l.Context())
	return runs, err
}

func (l lab) collect(remove ...string) (*Collection, error) {
	return Collect(l.Context(), l.store, Policy{Remove: remove}, l.runs)
}

func (l lab) wantNames(want []string) {
	l.Helper()
	if got := l.names(); !slices.Equal(got, want) {
		l.Errorf("the store holds\n%s\nwant\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}

func TestCleaningLeavesJustWhatTheOtherRunsNeed(t *testing.T) {
	for _, status := range []artifact.Status{artifact.OK, artifact.Interrupted} {
		l := newLab(t)
		l.run("kept", "a", status)
		want := l.names()
		l.run("old", "b", artifact.OK)
		all := l.names()
		dry, err := Collect(t.Context(), l.store, Policy{Remove: []string{"old"}, DryRun: true}, l.runs)
		l.ok(err)
		l.wantNames(all)
		c, err := l.collect("old")
		l.ok(err)
		l.wantNames(want)
		if n := len(all) - len(want); c.Objects != n || dry.Objects != n || c.Kept != 1 || fmt.Sprint(c.Removed) != "[old]" {
			t.Errorf("%s: %+v after a dry run of %+v, want %d objects", status, c, dry, n)
		}
	}
}

func TestCleaningRemovesNothingUnlessItReadsEveryRoot(t *testing.T) {
	for _, status := range []artifact.Status{artifact.OK, artifact.Interrupted} {
		base := newLab(t)
		base.run("old", "b", artifact.OK)
		run, steps := base.run("kept", "a", status)
		roots := [][]string{{"runs/kept/run.json", "runs/kept/run.spare.json"}, {run.Plan.Object()}, {steps[0].Key.Object()}, {steps[1].Key.Object()}}
		if ended(run) {
			roots = append(roots, []string{run.Manifest.Object()})
		}
		for _, root := range roots {
			for _, fault := range []error{errors.New("reset"), fs.ErrNotExist, artifact.ErrDamaged} {
				l := lab{T: t}
				l.store, l.bucket = base.bucket.Fork(t)
				if errors.Is(fault, artifact.ErrDamaged) {
					for _, name := range root {
						l.bucket.Damage(name)
					}
				} else {
					l.bucket.Fail(func(_ storetest.Op, name string) error {
						if slices.Contains(root, name) {
							return fault
						}
						return nil
					})
				}
				if _, err := l.collect("old"); err == nil || !strings.Contains(err.Error(), "nothing was removed") {
					t.Errorf("%s run, %s %v: got %v", status, root, fault, err)
				}
				l.wantNames(base.names())
				if errors.Is(fault, artifact.ErrDamaged) { // The advice works.
					_, err := l.collect("old", "kept")
					l.ok(err)
					l.wantNames([]string{"format.json"})
				}
			}
		}
	}
}

func TestARunUnderWayKeepsTheWholeCache(t *testing.T) {
	l := newLab(t)
	run, _ := l.run("busy", "a", artifact.Running)
	own := l.names()
	l.run("old", "b", artifact.OK)
	want := slices.DeleteFunc(l.names(), func(name string) bool { return strings.HasPrefix(name, "runs/old/") })
	c, err := l.collect("old")
	l.ok(err)
	l.wantNames(want)
	if len(c.Notes) != 1 || !strings.Contains(c.Notes[0], "busy is under way") {
		t.Errorf("the notes are %q", c.Notes)
	}

	t.Log("After a day's silence it keeps only what follows from its files.")
	run.Started = run.Started.Add(-silence)
	l.ok(l.store.PutRun(t.Context(), run))
	_, err = l.collect()
	l.ok(err)
	l.wantNames(own)
}

func TestARunThatStartsAfterTheMarkingWaits(t *testing.T) {
	l := newLab(t)
	l.run("old", "a", artifact.OK)
	late := &artifact.Run{ID: "late", Status: artifact.Running}
	start := func() error {
		late.Plan = l.put("plan of a") // the same blob as is about to go
		return l.store.StartRun(t.Context(), late)
	}
	var wg sync.WaitGroup
	_, err := Collect(t.Context(), l.store, Policy{Remove: []string{"old"}}, func() ([]*artifact.Run, error) {
		runs, err := l.runs()
		if err := start(); !errors.Is(err, artifact.ErrUnavailable) || !strings.Contains(err.Error(), "cache gc") {
			t.Errorf("a run started during the cleaning: %v", err)
		}
		wg.Go(func() { l.ok(artifact.Retry(t.Context(), time.Minute, nil, start)) })
		return runs, err
	})
	wg.Wait()
	l.ok(errors.Join(err, l.store.Verify(t.Context(), late.Plan)))
	if runs, err := l.runs(); err != nil || len(runs) != 1 || runs[0].ID != "late" {
		t.Errorf("the runs are %v, %v", runs, err)
	}
}

func (l lab) repair() *Audit {
	l.Helper()
	audit, err := Verify(l.Context(), l.store)
	l.ok(err)
	audit, err = Repair(l.Context(), l.store, audit, func(string) {})
	l.ok(err)
	return audit
}

func TestRepairRestoresARunAndNeverLosesOne(t *testing.T) {
	l := newLab(t)
	run, _ := l.run("a", "a", artifact.OK)
	all := l.names()
	for _, name := range []string{"runs/a/run.json", "runs/a/run.spare.json", "runs/a/run.plan.json", run.Plan.Object()} {
		l.bucket.Damage(name)
		if a := l.repair(); !a.Whole() || !slices.Equal(a.Repaired, []string{name}) || len(a.Removed) > 0 {
			t.Errorf("%s: %+v", name, a)
		}
		_, err := l.collect()
		l.ok(err)
		l.wantNames(all)
	}

	t.Log("With no whole copy, the record stays and is called damaged.")
	l.bucket.Damage("runs/a/run.json")
	l.bucket.Damage("runs/a/run.spare.json")
	if a := l.repair(); len(a.Damaged) != 2 || len(a.Repaired)+len(a.Removed) > 0 || fmt.Sprint(a.Runs) != "[a]" {
		t.Errorf("%+v", a)
	}
	l.wantNames(all)
}

func TestWhatIsRemovedIsNotCalledRepaired(t *testing.T) {
	l := newLab(t)
	_, steps := l.run("a", "a", artifact.Interrupted)
	blob := steps[1].Outputs["out"].Object()
	l.bucket.Damage(blob)
	if a := l.repair(); !a.Whole() || len(a.Repaired) > 0 || !slices.Equal(a.Removed, []string{blob, steps[1].Key.Object()}) {
		t.Errorf("%+v", a)
	}
}

func TestStatsNeedNoProgram(t *testing.T) {
	l := newLab(t)
	l.run("a", "a", artifact.OK)
	l.run("b", "bb", artifact.OK)
	s, err := Measure(t.Context(), l.store)
	l.ok(err)
	// Each run has a plan, a file, a manifest and two outputs: "a0" and "bb0" in the first stage.
	stages, _ := json.Marshal(s.Stages["stage0"])
	if s.Runs != 2 || s.Steps != 4 || s.Blobs != 10 || string(stages) != `{"steps":2,"bytes":5,"seconds":0}` {
		t.Errorf("%+v", s)
	}
}
