package dag

import (
	"context"
	"io"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/artifact/storetest"
)

// A script is a step that does as it is told, with one input that is there and
// one whose producer fails.
type script struct{ There, Gone Input[int] }

type (
	scriptKey struct{}
	action    func(ctx context.Context, job *Job, s script) error
)

func (s script) Run(ctx context.Context, job *Job) error {
	return ctx.Value(scriptKey{}).(action)(ctx, job, s)
}

func saving[T any](v T) action {
	return func(ctx context.Context, job *Job, _ script) error { return Output[T]("out").Save(ctx, job, v) }
}

func TestAStepsMistakeFailsThatStepWithItsCause(t *testing.T) {
	matrix := mat.NewDense(1, 2, []float64{3, 4})
	for name, tt := range map[string]struct {
		do    action
		cause string // empty if it is no mistake
	}{
		"a panic within LoadEach": {func(ctx context.Context, job *Job, s script) error {
			var sums map[string]int
			return LoadEach(ctx, job, map[string]Input[int]{"a": s.There}, func(label string, n int) { sums[label] = n })
		}, "nil map"},
		"a panic within SharedBytes": {saving[*heavy](nil), "panicked"},
		"an absent input streamed": {func(ctx context.Context, job *Job, s script) error {
			return s.Gone.Stream(ctx, job, func(io.Reader) error { return nil })
		}, "negative"},
		"an input that is no field": {func(ctx context.Context, job *Job, _ script) error {
			_, err := File(artifact.Sum(nil)).Load(ctx, job)
			return err
		}, "not one of the step's fields"},
		"a pointer to a matrix":    {saving(matrix), "nothing of a mat.Dense"},
		"a matrix within a struct": {saving([]struct{ Cov *mat.Dense }{{matrix}}), "nothing of a mat.Dense"},
		"a matrix":                 {saving(*matrix), ""},
		"a set of times": {saving(struct {
			By  map[string]struct{ At time.Time }
			Set map[int]struct{}
		}{Set: map[int]struct{}{1: {}}}), ""},
	} {
		t.Run(name, func(t *testing.T) {
			g := mustBuild(t, func(g Scope) { g.Add(script{number.Of(g.Add(holding[int]{})), number.Maybe(g.Add(divide{By: -1}))}) })
			store, _ := storetest.New(t)
			ctx := context.WithValue(t.Context(), scriptKey{}, tt.do)
			st, err := (&Session{Store: store}).Compute(ctx, g.Find("script", ""), artifact.Origin{}, func() {})
			if err != nil || st.State.Done() != (tt.cause == "") || !strings.Contains(st.Cause, tt.cause) {
				t.Errorf("got %+v and %v, want the cause %q", st, err, tt.cause)
			}
		})
	}
}
