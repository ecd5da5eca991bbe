package mixed

import (
	"math"
	"slices"
	"strings"
	"testing"
)

// letters builds a design with one factor, from one letter for each observation.
func letters(groups, levels string) *Design {
	return must(NewDesign(strings.Split(groups, ""), Factor{Name: "x", Values: strings.Split(levels, "")}))
}

func TestTwoLevelsGiveThePairedTTest(t *testing.T) {
	// The differences are 1, 2 and 6: mean 3, variance 7, so t² = 27/7 on 2 df. The
	// groups' means are 0.5, 11 and 23, with variance 126.75 = σ²(group) + σ²/2.
	fit := must(letters("abcabc", "xxxyyy").LMM([]float64{0, 10, 20, 1, 12, 26}))
	near(t, "F", fit.Terms[0].Result.Statistic, 27.0/7, 1e-9)
	near(t, "df", fit.Terms[0].Result.DenDF, 2, 1e-9)
	near(t, "residual variance", *fit.VarResidual, 3.5, 1e-9)
	near(t, "group variance", *fit.VarGroup, 125, 1e-9)
	near(t, "mean of y", fit.Means[0][1].Value, 13, 1e-9)
	near(t, "its SE", fit.Means[0][1].SE, math.Sqrt(128.5/3), 1e-9)
}

func TestUnidentifiedGroupsGiveTheTwoSampleTTest(t *testing.T) {
	// The means are 2 and 6 and the pooled variance 2.5, so t² = 16/(2.5·2/3) on 4 df.
	for name, groups := range map[string]string{
		"one group": "aaaaaa", "one observation in each": "abcdef", "groups are the levels": "aaabbb",
	} {
		fit := must(letters(groups, "xxxyyy").LMM([]float64{1, 2, 3, 4, 6, 8}))
		if fit.VarGroup != nil {
			t.Errorf("%s: group variance %g, want none", name, *fit.VarGroup)
		}
		near(t, name+": F", fit.Terms[0].Result.Statistic, 9.6, 1e-9)
		near(t, name+": df", fit.Terms[0].Result.DenDF, 4, 1e-9)
		near(t, name+": LRT", fit.LRT.Result.Statistic, 6*math.Log(34.0/10), 1e-9)
	}
}

func TestOneGroupGivesTheLogOddsRatio(t *testing.T) {
	// Woolf's test of the table (3, 1; 1, 2).
	fit := must(letters("aaaaaaa", "xxxxyyy").GLMM(binary([]float64{1, 1, 1, 0, 1, 0, 0})))
	near(t, "χ²", fit.Terms[0].Result.Statistic, math.Pow(math.Log(6), 2)/(1.0/3+1+1+0.5), 1e-9)
}

func TestTestsThatCannotBeMadeSayWhy(t *testing.T) {
	for _, tt := range []struct {
		name, groups, levels string
		y                    []float64
		linear, binomial     Problem
	}{
		{"one observation", "a", "x", []float64{1}, OneLevel, OneLevel},
		{"one level", "abc", "xxx", []float64{1, 0, 2}, OneLevel, OneLevel},
		{"saturated", "aaa", "xyz", []float64{1, 0, 2}, Saturated, Saturated},
		{"constant", "abcabc", "xxxyyy", slices.Repeat([]float64{0.1}, 6), NoVariation, NoVariation},
		{"all zero", "abcabc", "xxxyyy", make([]float64, 6), NoVariation, NoVariation},
		{"fixed by the level", "abab", "xxyy", []float64{0, 0, 1, 1}, NoVariation, Separation},
		{"fixed by level and group", "abab", "xxyy", []float64{0, 0.3, 1, 1.3}, NoVariation, Separation},
	} {
		d := letters(tt.groups, tt.levels)
		if got := must(d.LMM(tt.y)).Terms[0]; got.Result != nil || got.Problem != tt.linear {
			t.Errorf("%s: LMM gives %+v, want %q", tt.name, got, tt.linear)
		}
		if got := must(d.GLMM(binary(tt.y))).Terms[0]; got.Result != nil || got.Problem != tt.binomial {
			t.Errorf("%s: GLMM gives %+v, want %q", tt.name, got, tt.binomial)
		}
	}
}

func TestGroupsThatFixTheOutcomeAreSeparation(t *testing.T) {
	d := letters(strings.Repeat("abcdef", 8), strings.Repeat("x", 24)+strings.Repeat("y", 24))
	fit := must(d.GLMM(slices.Repeat([]bool{true, true, false, false, false, false}, 8)))
	if fit.Terms[0].Problem != GroupSeparation || fit.LRT.Problem != GroupSeparation {
		t.Errorf("problems are %q and %q, want %q", fit.Terms[0].Problem, fit.LRT.Problem, GroupSeparation)
	}
}

func TestLevelsKeepTheGivenOrder(t *testing.T) {
	d := must(NewDesign([]string{"a", "a", "a"},
		Factor{Name: "x", Values: []string{"p", "q", "r"}, Levels: []string{"unused", "r"}}))
	if got, want := d.Levels(0), []string{"r", "p", "q"}; !slices.Equal(got, want) {
		t.Errorf("levels are %q, want %q", got, want)
	}
}

func TestMalformedInputIsAnError(t *testing.T) {
	d := letters("ab", "xy")
	for want, err := range map[string]error{
		"no observations":             second(NewDesign(nil)),
		`factor "x" has 0 values`:     second(NewDesign([]string{"a"}, Factor{Name: "x"})),
		"1 values for 2 observations": second(d.LMM([]float64{1})),
		"0 values for 2 observations": second(d.GLMM(nil)),
		"NaN at index 1":              second(d.LMM([]float64{1, math.NaN()})),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error is %v, want one with %q", err, want)
		}
	}
}

func second[T any](_ T, err error) error { return err }
