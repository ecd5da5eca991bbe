package quant

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/topogrid/topogrid/pkg/market"
)

func TestClosesLeaveOutTheMoveBetweenSpells(t *testing.T) {
	const seen, gap, away = market.Observed, market.Carried, market.Absent
	prices, none := []float64{5, 10, 8, 12, 12, 16, 20}, math.NaN()
	for _, tt := range []struct {
		name  string
		tiers []market.Tier
		want  []float64
	}{
		{"a gap keeps its move", []market.Tier{away, seen, seen, gap, gap, seen, seen}, []float64{none, 10, 8, none, none, 16, 20}},
		{"an absence does not", []market.Tier{away, seen, seen, away, gap, seen, seen}, []float64{none, 10, 8, none, none, 8, 10}},
		{"nor do two", []market.Tier{seen, away, seen, away, away, seen, seen}, []float64{5, none, 5, none, none, 5, 6.25}},
	} {
		bars := &market.Panel{Assets: []string{"A"}, Times: make([]int64, len(prices)), Close: [][]float64{prices}, Imputed: [][]market.Tier{tt.tiers}}
		if got := Closes(bars)[0]; !floats.Same(got, tt.want) {
			t.Errorf("%s: got %v, want %v", tt.name, got, tt.want)
		}
	}
}
