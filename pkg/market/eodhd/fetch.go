// Package eodhd downloads 5-minute and daily bars from EODHD (eodhd.com) into a
// folder of CSV files, adjusted for splits. A download can be stopped at any
// point; the next one asks only for the days that are missing.
//
// The client follows EODHD's published API description. It is tested against a
// local server, and has not been run against the live service.
package eodhd

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"
)

const (
	parallel = 4             // symbols in flight
	settling = 3 * time.Hour // until EODHD's bars are final
)

// A Request says what to download and where to put it.
type Request struct {
	Symbols  []string       // such as AAPL, BRK.B, ^GSPC, BTC/USDT or VOD.LSE
	From, To string         // first and last day, as YYYY-MM-DD; To defaults to the last finished day
	Zone     *time.Location // the exchange's, in which days begin and end
	Daily    bool           // daily bars, not 5-minute ones
	Dir      string         // gets a CSV file for each symbol

	// Progress and Notice may be nil. Calls to them never overlap.
	Progress func(done, total int, r Result) // a symbol has succeeded or failed
	Notice   func(text string)               // a wait or a retry begins
}

// A Result describes one symbol's file, or says why it was not written.
type Result struct {
	Symbol   string   `json:"symbol"`
	Ticker   string   `json:"ticker"` // EODHD's spelling
	Error    string   `json:"error,omitempty"`
	Path     string   `json:"path,omitempty"`
	Bars     int      `json:"bars"`
	First    string   `json:"first,omitempty"` // day of the first bar
	Last     string   `json:"last,omitempty"`
	Reused   bool     `json:"reused"` // no request was needed
	Splits   []Split  `json:"splits,omitempty"`
	Warnings []string `json:"warnings,omitempty"`
}

// Fetch brings r.Dir up to date and returns a result for each distinct symbol,
// in the order given. A symbol that fails does not stop the others, unless the
// cause would fail them all, such as a refused key or a spent quota: then Fetch
// returns that cause along with the results. If r itself cannot be carried out,
// there are no results and no request was made.
func (c *Client) Fetch(ctx context.Context, r Request) ([]Result, error) {
	downloads, err := c.plan(r)
	if err != nil {
		return nil, err
	}
	folder, err := openFolder(r.Dir, r.Daily)
	if err != nil {
		return nil, err
	}
	defer folder.close()

	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	results := make([]Result, len(downloads))
	slots := make(chan struct{}, parallel)
	report := &reporter{Request: r, total: len(downloads)}
	var wg sync.WaitGroup
	for i, d := range downloads {
		d.folder, d.report = folder, report
		slots <- struct{}{}
		wg.Go(func() {
			defer func() { <-slots }()
			results[i] = d.result(ctx, stop)
		})
	}
	wg.Wait()
	return results, context.Cause(ctx)
}

// result runs the download, and calls stop if no other one can succeed.
func (d *download) result(ctx context.Context, stop func(error)) Result {
	res, err := d.run(ctx)
	res.Symbol, res.Ticker = d.symbol, d.ticker
	if fail, ok := errors.AsType[*failure](err); ok && fail.general {
		stop(fmt.Errorf("%s: %w", d.symbol, err))
	}
	switch {
	case err != nil && ctx.Err() != nil:
		res.Error = "the fetch stopped before this symbol was done"
		return res
	case err != nil:
		res.Error = err.Error()
	}
	d.report.progress(res)
	return res
}

// A reporter calls a request's callbacks, one at a time.
type reporter struct {
	Request
	mu          sync.Mutex
	done, total int
}

func (r *reporter) progress(res Result) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.done++; r.Progress != nil {
		r.Progress(r.done, r.total, res)
	}
}

func (r *reporter) notice(text string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.Notice != nil {
		r.Notice(text)
	}
}

// plan checks r and returns a download for each distinct ticker.
func (c *Client) plan(r Request) ([]*download, error) {
	if len(r.Symbols) == 0 || r.Dir == "" || r.Zone == nil {
		return nil, errors.New("a fetch needs symbols, a folder and a time zone")
	}
	want, err := r.days(c.now())
	if err != nil {
		return nil, err
	}
	var downloads []*download
	seen := make(map[string]bool)
	for _, symbol := range r.Symbols {
		ticker, err := tickerOf(symbol)
		if err != nil {
			return nil, err
		}
		if !seen[ticker] {
			seen[ticker] = true
			downloads = append(downloads, &download{Request: r, client: c, symbol: symbol, ticker: ticker, want: want})
		}
	}
	return downloads, nil
}

// days returns the days that r asks for, less those whose bars are not final.
func (r Request) days(now time.Time) (span, error) {
	final := dayOf(now.Add(-settling).In(r.Zone)) - 1
	from, err := parseDay(r.From)
	if err != nil {
		return span{}, fmt.Errorf("from is %q, which is not a date; write it like 2025-04-01", r.From)
	}
	to := max(from, final)
	if r.To != "" {
		if to, err = parseDay(r.To); err != nil {
			return span{}, fmt.Errorf("to is %q, which is not a date; write it like 2026-03-31", r.To)
		}
	}
	switch {
	case from <= 0:
		return span{}, fmt.Errorf("from is %s, but must be after 1970-01-01; check the year", r.From)
	case from > to:
		return span{}, fmt.Errorf("from is %s, which is after to (%s); swap them", from, to)
	case from > final:
		return span{}, fmt.Errorf("from is %s, but the last day with final bars is %s; choose an earlier day", from, final)
	}
	return span{from, min(to, final)}, nil
}
