package mixed

import (
	"encoding/csv"
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// reference is the output of lme4 1.1-31 with lmerTest 3.1-3 or car 3.1-1 on the
// synthetic data beside it in testdata.
type reference struct {
	Rank        int     `json:"rank"`
	Singular    bool    `json:"singular"`
	Separated   int     `json:"separated_cells"`
	REML        float64 `json:"reml_criterion"`
	LogLik      float64 `json:"loglik"`
	VarAsset    float64 `json:"var_asset"`
	VarResidual float64 `json:"var_residual"`
	Intercept   struct{ Estimate, SE, DF, P float64 }
	Terms       []referenceTest
	LRT         referenceTest
}

type referenceTest struct {
	Term        string
	NumDF       int     `json:"num_df"`
	DenDF       float64 `json:"den_df"`
	DF          int
	F, ChiSq, P float64
}

func (r reference) term(name string) (referenceTest, bool) {
	i := slices.IndexFunc(r.Terms, func(t referenceTest) bool { return t.Term == name })
	if i < 0 {
		return referenceTest{}, false
	}
	return r.Terms[i], true
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func load(t *testing.T, name string) (*Design, []float64, reference) {
	t.Helper()
	path := filepath.Join("testdata", name)
	var want reference
	if err := json.Unmarshal(must(os.ReadFile(path+".json")), &want); err != nil {
		t.Fatal(err)
	}
	var columns [4][]string // asset, variant, timeframe, quarter
	var y []float64
	for _, row := range must(csv.NewReader(strings.NewReader(string(must(os.ReadFile(path + ".csv"))))).ReadAll())[1:] {
		for j := range columns {
			columns[j] = append(columns[j], row[j])
		}
		y = append(y, must(strconv.ParseFloat(row[4], 64)))
	}
	return must(NewDesign(columns[0],
		Factor{Name: "quarter", Values: columns[3]},
		Factor{Name: "timeframe", Values: columns[2]},
		Factor{Name: "variant", Values: columns[1]})), y, want
}

func binary(y []float64) []bool {
	b := make([]bool, len(y))
	for i, v := range y {
		b[i] = v > 0
	}
	return b
}

// near checks got to a relative tolerance, or to 1e-12 about zero.
func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	within(t, what, got, want, tolerance*math.Abs(want)+1e-12)
}

func within(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s = %.10g, want %.10g", what, got, want)
	}
}

func TestLMMMatchesLmerTest(t *testing.T) {
	const tolerance = 1e-5
	for _, name := range []string{
		"balanced", "unbalanced", "singular", "empty-cell",
		"sparse-study", "sparse-very", "sparse-singular", "sparse-one-quarter", "sparse-two-assets",
	} {
		t.Run(name, func(t *testing.T) {
			d, y, want := load(t, "lmm-"+name)
			got := must(d.LMM(y))
			if got.Rank != want.Rank || (*got.VarGroup == 0) != want.Singular {
				t.Errorf("rank %d and group variance %g, want %d and singular = %t", got.Rank, *got.VarGroup, want.Rank, want.Singular)
			}
			near(t, "REML criterion", *got.Deviance, want.REML, tolerance)
			near(t, "group variance", *got.VarGroup, want.VarAsset, tolerance)
			near(t, "residual variance", *got.VarResidual, want.VarResidual, tolerance)
			near(t, "intercept", got.Intercept.Value, want.Intercept.Estimate, tolerance)
			near(t, "intercept SE", got.Intercept.SE, want.Intercept.SE, tolerance)
			near(t, "intercept df", got.Intercept.DF, want.Intercept.DF, tolerance)
			near(t, "intercept p", got.InterceptTest.Result.P, want.Intercept.P, tolerance)
			if extrapolated := got.InterceptTest.Problem == Extrapolated; extrapolated != (got.Rank < got.Columns) {
				t.Errorf("intercept's problem is %q at rank %d of %d", got.InterceptTest.Problem, got.Rank, got.Columns)
			}
			for _, test := range got.Terms {
				w, tested := want.term(test.Term)
				if tested != (test.Result != nil) || tested != (test.Problem == "") {
					t.Fatalf("%s: got %+v, but tested in R = %t", test.Term, test, tested)
				}
				if tested {
					within(t, test.Term+" numerator df", float64(test.Result.NumDF), float64(w.NumDF), 0)
					near(t, test.Term+" denominator df", test.Result.DenDF, w.DenDF, tolerance)
					near(t, test.Term+" F", test.Result.Statistic, w.F, tolerance)
					near(t, test.Term+" p", test.Result.P, w.P, tolerance)
				}
			}
			checkChiSquare(t, got.LRT, want.LRT, tolerance)
		})
	}
}

func checkChiSquare(t *testing.T, got Test, want referenceTest, tolerance float64) {
	t.Helper()
	if got.Result == nil || got.Result.NumDF != want.DF {
		t.Fatalf("got %+v with result %+v, want a test on %d df", got, got.Result, want.DF)
	}
	near(t, got.Term+" χ²", got.Result.Statistic, want.ChiSq, tolerance)
	near(t, got.Term+" p", got.Result.P, want.P, tolerance)
}

func TestGLMMMatchesGlmer(t *testing.T) {
	const tolerance = 0.02 // lme4's Hessian is a finite difference.
	for _, name := range []string{"regular", "separated", "sparse-many-assets", "sparse-one-quarter", "sparse-study"} {
		t.Run(name, func(t *testing.T) {
			d, y, want := load(t, "glmm-"+name)
			got := must(d.GLMM(binary(y)))
			if got.Separated != want.Separated {
				t.Errorf("%d separated conditions, want %d", got.Separated, want.Separated)
			}
			within(t, "log-likelihood", -*got.Deviance/2, want.LogLik, 1e-3)
			near(t, "group variance", *got.VarGroup, want.VarAsset, tolerance)
			checkChiSquare(t, got.LRT, want.LRT, tolerance)

			for _, test := range append(got.Terms, got.InterceptTest, got.LRT) {
				var problem Problem
				if test.FullDF == 0 {
					problem = OneLevel
				} else if want.Separated > 0 {
					problem = Separation
				}
				if test.Problem != problem {
					t.Errorf("%s: problem %q, want %q", test.Term, test.Problem, problem)
				}
				if w, tested := want.term(test.Term); tested && want.Separated == 0 {
					checkChiSquare(t, test, w, tolerance)
				}
			}
			if want.Separated > 0 {
				if got.Intercept != nil || got.InterceptTest.Result != nil {
					t.Errorf("an infinite intercept gave %+v and %+v", got.Intercept, got.InterceptTest)
				}
				return
			}
			near(t, "intercept", got.Intercept.Value, want.Intercept.Estimate, tolerance)
			near(t, "intercept SE", got.Intercept.SE, want.Intercept.SE, tolerance)
			near(t, "intercept p", got.InterceptTest.Result.P, want.Intercept.P, tolerance)
		})
	}
}

// lme4 stops on its way to the limit, so its separated statistics are only near it.
func TestSeparatedWaldTestsAreTheLimitOfGlmers(t *testing.T) {
	d, y, want := load(t, "glmm-separated")
	for _, test := range must(d.GLMM(binary(y))).Terms {
		w, _ := want.term(test.Term)
		var statistic float64
		if test.Result != nil {
			statistic = test.Result.Statistic
		}
		within(t, test.Term+" χ²", statistic, w.ChiSq, 0.1)
	}
}
