package lineage

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/dag"
)

var textOut = dag.Output[[]byte]("text")

// A join writes its inputs and its suffix, and fails on the suffix "bad".
type join struct {
	Kind   dag.Stage
	Parts  []dag.Input[[]byte]
	Suffix string
}

func (s join) Stage() dag.Stage { return s.Kind }

func (s join) Run(ctx context.Context, job *dag.Job) error {
	if s.Suffix == "bad" {
		return errors.New("a bad suffix")
	}
	var all []byte
	for _, in := range s.Parts {
		part, err := in.Load(ctx, job)
		if err != nil {
			return err
		}
		all = append(all, part...)
	}
	return textOut.Save(ctx, job, append(all, s.Suffix...))
}

type settings struct {
	Files  []artifact.File
	Suffix string
}

// Each file is read, checked on the side, and made into two cells. A total joins all cells.
var program = dag.Define("joins", nil, func(g dag.Scope, s settings) {
	total := join{Kind: "total"}
	for _, f := range s.Files {
		at := g.At("File", f.Path)
		read := []dag.Input[[]byte]{textOut.Of(at.Add(join{"read", []dag.Input[[]byte]{dag.File(f.Ref)}, ""}))}
		at.Add(join{"check", read, "?"})
		for _, size := range []string{"30m", "60m"} {
			total.Parts = append(total.Parts, textOut.Of(at.At("Size", size).Cell(join{"cell", read, s.Suffix + strings.TrimPrefix(size, "30m")})))
		}
	}
	g.Add(total)
})

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

type bench struct {
	*testing.T
	store *artifact.Store
	runs  []dag.Archive // newest first
}

func newBench(t *testing.T) *bench {
	store := must(artifact.Open(t.Context(), t.TempDir()))
	t.Cleanup(func() { store.Close() })
	return &bench{T: t, store: store}
}

// graph gives the files A, B and so on these texts.
func (b *bench) graph(suffix string, texts ...string) (*dag.Graph, []artifact.File) {
	s := settings{Suffix: suffix}
	for i, text := range texts {
		s.Files = append(s.Files, artifact.File{Path: string(rune('A' + i)), Ref: must(b.store.Put(b.Context(), []byte(text)))})
	}
	return must(must(program.Plan(s)).Graph(program)), s.Files
}

func (b *bench) run(suffix string, texts ...string) dag.Archive {
	ctx := b.Context()
	g, files := b.graph(suffix, texts...)
	run := &artifact.Run{ID: fmt.Sprint("run", len(b.runs)), Attempt: 1, Files: files, Plan: must(g.Plan().Save(ctx, b.store))}
	if err := b.store.PutRun(ctx, run); err != nil {
		b.Fatal(err)
	}
	session := &dag.Session{Store: b.store, Run: run.ID, Attempt: 1}
	for _, n := range g.Nodes() {
		_, _ = session.Execute(ctx, n, artifact.Origin{Workflow: run.ID}) // The manifest tells of a failure.
	}
	must(g.Finish(ctx, session, false, ""))
	b.runs = slices.Insert(b.runs, 0, must(dag.Inspect(ctx, b.store, must(b.store.Run(ctx, run.ID)))))
	return b.runs[0]
}

func words(v interface{ Write(*strings.Builder) }) string {
	var b strings.Builder
	v.Write(&b)
	return b.String()
}

func TestForeseeNamesOnlyFirstCauses(t *testing.T) {
	b := newBench(t)
	foresee := func(suffix string, texts ...string) *Preview {
		g, _ := b.graph(suffix, texts...)
		return must(Foresee(t.Context(), g, b.store, b.runs))
	}
	const cold = "4 of 4 cells would be computed.\nWhy:   nothing of it has been computed before\nSteps: read×2, check×2, cell×4, total×1; 0 are cached.\n"
	if got := words(foresee("x", "a", "b")); got != cold {
		t.Errorf("on an empty store:\n%swant\n%s", got, cold)
	}
	b.run("x", "a", "b")
	if got := words(foresee("x", "a", "b")); got != "Nothing would be computed.\n" {
		t.Errorf("after the run: %s", got)
	}
	for _, tt := range []struct {
		suffix string
		texts  []string
		cells  int
		want   []Cause
	}{
		{"x", []string{"a", "b", "c"}, 2, []Cause{{"C is new", 2}}},
		{"y", []string{"a", "b"}, 4, []Cause{{"suffix x → y", 2}, {"suffix x60m → y60m", 2}}},
		{"x", []string{"a", "c"}, 2, []Cause{{"input parts 1 changed", 2}}},
	} {
		if p := foresee(tt.suffix, tt.texts...); p.Cells.Compute != tt.cells || !slices.Equal(p.Causes, tt.want) {
			t.Errorf("with %s and %v: %d cells for %v, want %d for %v", tt.suffix, tt.texts, p.Cells.Compute, p.Causes, tt.cells, tt.want)
		}
	}
}

func TestTraceLeadsThroughCachedStepsToTheFiles(t *testing.T) {
	b := newBench(t)
	b.run("x", "a", "b")
	a := b.run("y", "a", "b")
	for name, want := range map[string]string{
		"B/60m":   "cell B/60m by run1, read B by run0, file B",
		"B/":      "read B by run0, file B",
		"check B": "check B by run0, read B by run0, file B",
		"total":   "total  by run1, cell B/30m by run1, cell B/60m by run1, read B by run0, cell A/30m by run1, cell A/60m by run1, read A by run0, file A, file B",
	} {
		chain := must(Trace(t.Context(), a, name, func(by artifact.Origin) string { return by.Workflow }))
		var got []string
		for _, l := range chain.Steps {
			got = append(got, fmt.Sprintf("%s %s by %s", l.Stage, l.Path, l.URL))
		}
		for _, f := range chain.Files {
			got = append(got, "file "+f.Path)
		}
		if got := strings.Join(got, ", "); got != want {
			t.Errorf("%s: %s, want %s", name, got, want)
		}
	}
	for name, want := range map[string]string{"b/1h": "did you mean B/60m?", "chek A": "did you mean check A?", "nowhere": "as in A/30m"} {
		if _, err := Trace(t.Context(), a, name, nil); !errors.Is(err, dag.ErrNoStep) || !strings.HasSuffix(err.Error(), want) {
			t.Errorf("%s: %v, want it to end in %q", name, err, want)
		}
	}
}

func TestCompare(t *testing.T) {
	b := newBench(t)
	d := must(Compare(t.Context(), b.run("x", "a", "b"), b.run("bad", "a")))
	for stage, want := range map[dag.Stage]Tally{"read": {Same: 1, Removed: 1}, "cell": {Changed: 2, Removed: 2}, "total": {Changed: 1}} {
		if d.Steps[stage] != want {
			t.Errorf("%s: %+v, want %+v", stage, d.Steps[stage], want)
		}
	}
	for _, want := range []string{"suffix x → bad (A/30m)", "done → failed (A/30m)", "done → skipped"} {
		if !strings.Contains(words(d), want) {
			t.Errorf("it does not say %q:\n%s", want, words(d))
		}
	}
}
