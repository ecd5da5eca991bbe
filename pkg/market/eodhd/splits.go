package eodhd

import (
	"context"
	"fmt"
	"math"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/topogrid/topogrid/pkg/market"
)

// A Split is a change in the number of an asset's shares.
type Split struct {
	Date  string  `json:"date"`  // first day of trading in the new shares
	Ratio float64 `json:"ratio"` // new shares for each old one
}

// splits requests the splits of the given days, oldest first.
func (d *download) splits(ctx context.Context, days span) ([]Split, error) {
	query := url.Values{"from": {days.From.String()}, "to": {days.To.String()}}
	rows, err := get[struct{ Date, Split, Warning string }](ctx, d.client, "splits", d.ticker, query, d.notify)
	if err != nil {
		return nil, err
	}
	splits := []Split{}
	for _, r := range rows {
		if r.Warning != "" && r.Split == "" {
			continue
		}
		date, err := parseDay(r.Date)
		ratio, ok := parseRatio(r.Split)
		if err != nil || !ok {
			return nil, fmt.Errorf("cannot read the split %q of %q, so the prices cannot be adjusted; EODHD's format may have changed",
				d.client.quote(r.Split), d.client.quote(r.Date))
		}
		if days.holds(date) {
			splits = append(splits, Split{r.Date, ratio})
		}
	}
	slices.SortStableFunc(splits, func(a, b Split) int { return strings.Compare(a.Date, b.Date) })
	return slices.Compact(splits), nil
}

// parseRatio reads new over old shares, as in "4.000000/1.000000".
func parseRatio(s string) (ratio float64, ok bool) {
	above, below, _ := strings.Cut(s, "/")
	after, errAfter := strconv.ParseFloat(above, 64)
	before, errBefore := strconv.ParseFloat(below, 64)
	ratio = after / before
	return ratio, errAfter == nil && errBefore == nil && ratio > 0 && !math.IsInf(ratio, 0)
}

// adjust restates bars in the shares that follow the last split. EODHD's prices
// and intraday volumes are as traded, but its daily volumes are adjusted
// already, so raw close × volume is wrong before a split. They are adjusted for
// splits only, and not for a spin-off that is listed among them.
func (d *download) adjust(raw []market.Bar, splits []Split) (bars []market.Bar, warnings []string) {
	bars = slices.Clone(raw)
	for _, s := range splits {
		n, _ := slices.BinarySearchFunc(raw, s.Date, func(b market.Bar, date string) int {
			return strings.Compare(d.dayAt(b.Time).String(), date)
		})
		if 0 < n && n < len(raw) && contradicts(raw[n-1].Close/raw[n].Open, s.Ratio) {
			warnings = append(warnings, fmt.Sprintf("EODHD lists a split of %g for 1 on %s, but the price goes from %g to %g, so it was not applied",
				s.Ratio, s.Date, raw[n-1].Close, raw[n].Open))
			continue
		}
		spinOff := s.isSpinOff()
		if spinOff && n > 0 {
			warnings = append(warnings, fmt.Sprintf("EODHD lists a split of %g for 1 on %s, which is no ratio of shares and so is taken for a spin-off; "+
				"earlier prices are divided by it and volumes multiplied, which keeps the returns and the money traded", s.Ratio, s.Date))
		}
		for i := range bars[:n] {
			b := &bars[i]
			b.Open, b.High, b.Low, b.Close = b.Open/s.Ratio, b.High/s.Ratio, b.Low/s.Ratio, b.Close/s.Ratio
			if !d.Daily || spinOff {
				b.Volume *= s.Ratio
			}
		}
	}
	return bars, warnings
}

// isSpinOff reports whether the ratio is a fall in value, such as 1.281, and not
// a number of new shares for a few old ones, or a stock dividend in whole percent.
func (s Split) isSpinOff() bool {
	return s.Ratio > 1 && !slices.ContainsFunc([]float64{6, 7, 8, 9, 100}, func(old float64) bool {
		return math.Abs(s.Ratio*old-math.Round(s.Ratio*old)) < 1e-3
	})
}

// contradicts reports whether applying a split would create a jump rather than
// remove one. fall is the close before it over the open after it. Ratios under
// 5 for 4 are trusted, as an ordinary night can hide them.
func contradicts(fall, ratio float64) bool {
	return max(ratio, 1/ratio) >= 1.25 && math.Abs(math.Log(fall)) < math.Abs(math.Log(fall/ratio))
}
