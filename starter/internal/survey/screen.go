package survey

import (
	"context"
	"fmt"
	"slices"

	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/barfile"
	"github.com/topogrid/topogrid/pkg/market/screen"
)

// Read reads files into one series for each asset.
func Read(ctx context.Context, entries []barfile.Entry, o barfile.Options, cal *market.Calendar) (all []market.Series, warnings []string, err error) {
	set, err := barfile.ReadSet(ctx, entries, o, cal)
	if err != nil {
		return nil, nil, err
	}
	defer set.Close()
	if err := set.Err(); err != nil {
		return nil, nil, err
	}
	for _, asset := range set.Assets {
		s, err := set.Series(asset)
		if err != nil {
			return nil, nil, err
		}
		all = append(all, s)
	}
	for _, n := range set.Notes {
		warnings = append(warnings, n.Text)
	}
	return all, warnings, nil
}

// Screen returns the assets that the screen chooses, most liquid first.
func Screen(ctx context.Context, p screen.Params, o barfile.Options, cal *market.Calendar) (assets, warnings []string, err error) {
	r, err := Rank(ctx, p, o, cal)
	if err != nil {
		return nil, nil, err
	}
	return r.Chosen, append(r.Warnings, Exclusions(r)...), nil
}

// Rank screens the bars in p.Data. The ranking's warnings include the readers'.
func Rank(ctx context.Context, p screen.Params, o barfile.Options, cal *market.Calendar) (*screen.Ranking, error) {
	var series []market.Series
	var warnings []string
	entries, skipped, err := barfile.Find(p.Data)
	if err == nil {
		series, warnings, err = Read(ctx, entries, o, cal)
	}
	if err != nil {
		return nil, fmt.Errorf("daily bars for the screen: %w (`starter fetch --daily` downloads them)", err)
	}
	r, err := screen.Rank(series, p, cal)
	if err != nil {
		return nil, err
	}
	r.Warnings = slices.Concat(r.Warnings, skipped, warnings)
	return r, nil
}

// Exclusions sums up the excluded assets in one warning, if there are any.
func Exclusions(r *screen.Ranking) []string {
	if len(r.Excluded) == 0 {
		return nil
	}
	first := r.Excluded[0]
	return []string{fmt.Sprintf("the screen excludes %d of %d assets (%s %s); `starter screen` lists them",
		len(r.Excluded), len(r.Excluded)+len(r.Ranked), first.Asset, first.Reason)}
}
