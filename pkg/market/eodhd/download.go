package eodhd

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/barfile"
)

// chunkDays keeps a request under EODHD's 600 days of 5-minute bars, with room
// for a change of clocks and for an inclusive end.
const chunkDays = 598

// A download brings one symbol's file up to date.
type download struct {
	Request
	client         *Client
	folder         *folder
	report         *reporter
	symbol, ticker string
	want           span
}

func (d *download) notify(text string) { d.report.notice(d.symbol + ": " + text) }

func (d *download) run(ctx context.Context) (Result, error) {
	if err := ctx.Err(); err != nil {
		return Result{}, err
	}
	l, err := d.folder.load(d.ticker)
	if err != nil {
		return Result{}, err
	}
	if l.Warning != "" { // The plan may have cut the range short, and may since have changed.
		d.want, l = d.want.union(l.Days), &ledger{Version: ledgerVersion}
	}
	for _, days := range d.missing(l) {
		b, err := d.bars(ctx, days)
		if err != nil {
			return Result{}, err
		}
		if err := d.add(l, b, days); err != nil {
			return Result{}, err
		}
		// Daily volumes must be stored along with the splits that they reflect.
		if !d.Daily && len(l.Bars) > 0 {
			if err := d.folder.save(d.ticker, l); err != nil {
				return Result{}, err
			}
		}
	}
	if len(l.Bars) == 0 {
		return Result{}, d.noBars(l)
	}
	reused := l.Splits != nil
	if !reused {
		// Up to today, because later splits are in the daily volumes too.
		if l.Splits, err = d.splits(ctx, span{l.Days.From, dayOf(d.client.now().In(d.Zone))}); err != nil {
			return Result{}, fmt.Errorf("splits: %w", err)
		}
		if err := d.folder.save(d.ticker, l); err != nil {
			return Result{}, err
		}
	}
	return d.publish(l, reused)
}

// missing lists the requests that l lacks. They run outward from the days that
// it has, so that those stay one span wherever the download stops.
func (d *download) missing(l *ledger) []span {
	all := d.want
	have := span{all.From, all.From - 1}
	if len(l.Bars) > 0 {
		all, have = all.union(l.Days), l.Days
	}
	if have == all {
		return nil
	}
	if d.Daily {
		return []span{all} // One call at any length, and a new split changes old volumes.
	}
	if len(l.Bars) > 0 && all.To > have.To {
		// The days after the last bar may have been empty only because EODHD was late.
		have.To = d.dayAt(l.Bars[len(l.Bars)-1].Time)
	}
	var chunks []span
	for to := have.From - 1; to >= all.From; to -= chunkDays {
		chunks = append(chunks, span{max(all.From, to-chunkDays+1), to})
	}
	for from := have.To + 1; from <= all.To; from += chunkDays {
		chunks = append(chunks, span{from, min(all.To, from+chunkDays-1)})
	}
	return chunks
}

// add puts the batch in place of what l holds for its days.
func (d *download) add(l *ledger, b batch, days span) error {
	isNew := func(unix int64) bool { return days.holds(d.dayAt(unix)) }
	had := len(l.Bars)
	l.Bars = slices.DeleteFunc(l.Bars, func(b market.Bar) bool { return isNew(b.Time) })
	if len(l.Bars)+len(b.bars) < had && (len(b.bars) == 0 || b.warning != "") {
		return fmt.Errorf("EODHD now gives fewer bars from %s than the file has, so the file was kept; check the ticker and your plan", days)
	}
	if l.Days == (span{}) {
		l.Days = days
	}
	l.Days = l.Days.union(days)
	l.Bars = append(l.Bars, b.bars...)
	slices.SortFunc(l.Bars, func(a, b market.Bar) int { return cmp.Compare(a.Time, b.Time) })
	l.Unpriced = append(slices.DeleteFunc(l.Unpriced, isNew), b.unpriced...)
	l.Warning = cmp.Or(b.warning, l.Warning)
	l.Splits = nil
	return nil
}

func (d *download) noBars(l *ledger) error {
	hint := "check the dates and the symbol, and name any exchange outside the US, as in VOD.LSE"
	if l.Warning != "" {
		hint = "it says: " + l.Warning
	}
	return fmt.Errorf("EODHD has no bars of %s from %s; %s", d.ticker, d.want, hint)
}

// publish writes the CSV file of a finished ledger.
func (d *download) publish(l *ledger, reused bool) (Result, error) {
	bars, warnings := d.adjust(l.Bars, l.Splits)
	series := market.Series{Asset: d.symbol, Interval: 5, Bars: bars}
	if d.Daily {
		series.Interval = market.Daily
	}
	first, last := d.dayAt(bars[0].Time), d.dayAt(bars[len(bars)-1].Time)
	if l.Warning != "" {
		warnings = append(warnings, "EODHD says: "+l.Warning)
	}
	if len(l.Unpriced) > 0 {
		warnings = append(warnings, fmt.Sprintf("rows left out for lack of a price: %d, the first on %s", len(l.Unpriced), d.dayAt(slices.Min(l.Unpriced))))
	}
	if week := day(7); first > d.want.From+week || last < d.want.To-week {
		warnings = append(warnings, fmt.Sprintf("asked for %s, but the bars run from %s", d.want, span{first, last}))
	}
	path := d.folder.csvPath(d.ticker)
	if err := d.folder.replace(path, func(w io.Writer) error { return barfile.WriteCSV(w, series) }); err != nil {
		return Result{}, err
	}
	return Result{
		Path: path, Bars: len(bars), First: first.String(), Last: last.String(),
		Reused: reused, Splits: l.Splits, Warnings: warnings,
	}, nil
}
