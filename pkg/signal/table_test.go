package signal

import (
	"math"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/topogrid/topogrid/pkg/market"
)

var (
	nan    = math.NaN()
	sample = Table{Assets: []string{"B", "A"}, Times: []int64{60, 120, 240}, Values: [][]float64{{1, nan, 3}, {4, 5, 6}}}
)

func TestTableSurvivesStorage(t *testing.T) {
	for _, want := range []Table{sample, {Assets: []string{"A"}, Times: []int64{60}, Values: [][]float64{{nan}}}, {}} {
		data, err := want.MarshalBinary()
		if err != nil {
			t.Fatal(err)
		}
		var got Table
		if err := got.UnmarshalBinary(data); err != nil {
			t.Fatal(err)
		}
		if d := cmp.Diff(want, got, cmpopts.EquateNaNs()); d != "" {
			t.Error(d)
		}
	}
}

func TestOnMatchesByNameAndTime(t *testing.T) {
	got := sample.On(&market.Panel{Assets: []string{"A", "C", "B"}, Times: []int64{0, 120, 180, 240}})
	want := [][]float64{{nan, 5, nan, 6}, {nan, nan, nan, nan}, {nan, nan, nan, 3}}
	if d := cmp.Diff(want, got, cmpopts.EquateNaNs()); d != "" {
		t.Error(d)
	}
}

func TestAgeInBars(t *testing.T) {
	for _, tt := range []struct {
		age              Age
		tf               market.Timeframe
		perSession, want int
	}{{"90m", 60, 7, 2}, {"2h", 15, 26, 8}, {"2d", 60, 7, 14}, {"5d", market.Daily, 1, 5}, {"5m", market.Daily, 1, 1}} {
		if got := tt.age.Bars(tt.tf, tt.perSession); got != tt.want {
			t.Errorf("%s at %s: got %d bars, want %d", tt.age, tt.tf, got, tt.want)
		}
	}
}
