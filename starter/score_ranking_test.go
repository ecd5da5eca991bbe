package main

import (
	"maps"
	"testing"
)

func TestAlikeAssetsShareARank(t *testing.T) {
	scoreOf := func(i int) float64 { return []float64{1, 9, 4, 6}[i] }
	// The pair's mean is 5, which lies between the other two.
	if got := groupRanks([][]int{{0, 1}, {2}, {3}}, scoreOf); !maps.Equal(got, map[int]int{3: 1, 0: 2, 1: 2, 2: 4}) {
		t.Errorf("the ranks are %v", got)
	}
	if got := groupRanks([][]int{{0, 1, 2, 3}}, scoreOf); len(got) > 0 {
		t.Errorf("assets that are all alike got the ranks %v", got)
	}
}
