package eodhd

import (
	"cmp"
	"context"
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"time"

	"github.com/topogrid/topogrid/pkg/market"
)

// A row is an element of an intraday or daily reply. A null price stays 0.
type row struct {
	Timestamp int64    `json:"timestamp"` // intraday
	Date      string   `json:"date"`      // daily
	Open      float64  `json:"open"`
	High      float64  `json:"high"`
	Low       float64  `json:"low"`
	Close     float64  `json:"close"`
	Volume    *float64 `json:"volume"`
	Warning   string   `json:"warning"`
}

// A batch is what one reply holds for the days that were asked for.
type batch struct {
	bars     []market.Bar // sorted, unique
	unpriced []int64      // times of the rows that lack a price
	warning  string       // EODHD's own, such as that the plan cut the range short
}

// bars requests the bars of the given days.
func (d *download) bars(ctx context.Context, days span) (batch, error) {
	endpoint := "eod"
	query := url.Values{"period": {"d"}, "order": {"a"}, "from": {days.From.String()}, "to": {days.To.String()}}
	if !d.Daily {
		// Whether "to" is inclusive is not documented, so ask up to the next
		// midnight, and keep only the days wanted.
		endpoint = "intraday"
		query = url.Values{"interval": {"5m"}, "from": {d.midnight(days.From)}, "to": {d.midnight(days.To + 1)}}
	}
	rows, err := get[row](ctx, d.client, endpoint, d.ticker, query, d.notify)
	if err != nil {
		return batch{}, err
	}
	return d.clean(rows, days)
}

func (d *download) midnight(of day) string {
	return strconv.FormatInt(of.start(d.Zone).Unix(), 10)
}

// clean keeps the rows that are bars of the given days.
func (d *download) clean(rows []row, days span) (batch, error) {
	var b batch
	var priced []row
	for _, r := range rows {
		if r.Warning != "" {
			b.warning = d.client.quote(r.Warning)
		}
		if date, err := parseDay(r.Date); d.Daily && err == nil {
			r.Timestamp = date.start(time.UTC).Unix()
		}
		switch {
		case r.Timestamp == 0 && r.Close != 0:
			return batch{}, fmt.Errorf("the reply has a row that closes at %g but has no valid time; EODHD's format may have changed", r.Close)
		case !days.holds(d.dayAt(r.Timestamp)):
		case min(r.Open, r.High, r.Low, r.Close) <= 0:
			b.unpriced = append(b.unpriced, r.Timestamp)
		default:
			priced = append(priced, r)
		}
	}
	slices.SortStableFunc(priced, func(a, b row) int { return cmp.Compare(a.Timestamp, b.Timestamp) })
	priced = slices.CompactFunc(priced, func(a, b row) bool { return a.Timestamp == b.Timestamp })
	for i, r := range priced {
		bar := market.Bar{Time: r.Timestamp, Open: r.Open, High: r.High, Low: r.Low, Close: r.Close}
		endsDay := i == len(priced)-1 || d.dayAt(priced[i+1].Timestamp) != d.dayAt(r.Timestamp)
		if r.Volume != nil {
			bar.Volume = *r.Volume
		} else if !d.Daily && endsDay && r.High == r.Low {
			continue // The closing print: the day's closing price, not a bar.
		}
		b.bars = append(b.bars, bar)
	}
	return b, nil
}

// dayAt returns the day of a bar. Daily bars are stamped at midnight UTC.
func (d *download) dayAt(unix int64) day {
	if d.Daily {
		return day(unix / secondsPerDay)
	}
	return dayOf(time.Unix(unix, 0).In(d.Zone))
}
