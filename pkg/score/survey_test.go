package score

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
)

// Worked by hand. Four assets have one top place, so winning it on each of d
// days has a chance of 4⁻ᵈ, which falls below 0.05/4 at d = 4.
func TestSurvey(t *testing.T) {
	s := &Scores{Total: [][]float64{{1, 1, 1, 1, 6}, {4, 4, 4, 8, 0}, {2, 2, 2, 2, 2}, {0, 1, 1, 1, 2}}}
	got, err := Survey(s, []int64{1, 2, 3, 4, 4})
	if err != nil {
		t.Fatal(err)
	}
	want := []Standing{
		{Asset: 0, Rank: 1, Latest: 6, Mean: 2},
		{Asset: 2, Rank: 2, Latest: 2, Mean: 2},
		{Asset: 3, Rank: 2, Latest: 2, Mean: 1},
		{Asset: 1, Rank: 4, Latest: 0, Mean: 4, TopShare: 1, Peripheral: true},
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
	if marksAny(t, s, []int64{1, 2, 3, 3, 3}) {
		t.Error("three sessions marked an asset")
	}
	if marksAny(t, &Scores{Total: table(4, 5)}, []int64{1, 2, 3, 4, 5}) {
		t.Error("equal scores marked an asset")
	}
	_, err = Survey(s, []int64{1})
	checkError(t, err, "one session for each snapshot")
}

func TestSurveySeldomMarksNoise(t *testing.T) {
	rng := rand.New(rand.NewPCG(7, 0))
	sessions := []int64{0, 1, 2, 3, 4, 5, 6, 7, 8, 9}
	marked := 0
	for range 1000 {
		s := &Scores{Total: table(10, len(sessions))}
		for _, total := range s.Total {
			for k := range total {
				total[k] = rng.Float64()
			}
		}
		if marksAny(t, s, sessions) {
			marked++
		}
	}
	if marked > 50 {
		t.Errorf("marked an asset in %d of 1000 markets of noise, want at most 5%%", marked)
	}
}

func marksAny(t *testing.T, s *Scores, sessions []int64) bool {
	t.Helper()
	standings, err := Survey(s, sessions)
	if err != nil {
		t.Fatal(err)
	}
	return slices.ContainsFunc(standings, func(s Standing) bool { return s.Peripheral })
}
