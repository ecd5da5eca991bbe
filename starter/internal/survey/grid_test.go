package survey

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/barfile"
)

func TestGapsAreOnlyWhereAnotherAssetTrades(t *testing.T) {
	// London has nine hourly bars in December 2025. The 20th is a Saturday, and the 24th a half day.
	type hours struct{ day, from, to int }
	traded := map[string][]hours{
		"A": {{19, 8, 17}, {20, 8, 17}, {22, 8, 17}, {23, 8, 17}, {24, 8, 13}, {29, 8, 17}},
		"B": {{19, 8, 17}, {23, 9, 17}, {24, 8, 11}, {29, 8, 17}},
		"C": {{22, 8, 17}, {23, 8, 16}},
	}
	dir := t.TempDir()
	for asset, days := range traded {
		var text strings.Builder
		for _, h := range days {
			for hour := h.from; hour < h.to; hour++ {
				fmt.Fprintf(&text, "2025-12-%dT%02d:00Z,1,1,1,1,1\n", h.day, hour)
			}
		}
		if err := os.WriteFile(filepath.Join(dir, asset+".csv"), []byte(text.String()), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	cal := listings(t).calendar
	entries, _, _ := barfile.Find([]string{dir})
	set, err := barfile.ReadSet(t.Context(), entries, barfile.Options{Stamp: "open"}, cal)
	if err != nil {
		t.Fatal(err)
	}
	defer set.Close()
	grids := NewGrids(set, cal)
	for asset, want := range map[string]market.TierCounts{"A": {}, "B": {Smoothed: 2, Regressed: 9 + 1}, "C": {Carried: 1}} {
		s, _ := set.Series(asset)
		parts, err := market.Partition(s, cal)
		if err != nil {
			t.Fatal(err)
		}
		if got := grids.Coverage(parts[0]); got.Missing != want || asset != "A" && got.Expected != 4*9+5 {
			t.Errorf("%s lacks %+v of %d bars, want %+v", asset, got.Missing, got.Expected, want)
		}
	}
}
