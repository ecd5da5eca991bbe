package eodhd

import (
	"context"
	"errors"
	"fmt"
	"math"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/topogrid/topogrid/pkg/market"
)

// wantBars checks that s holds n of the service's bars, in today's shares.
func wantBars(t *testing.T, s market.Series, interval market.Timeframe, n int) {
	t.Helper()
	if s.Interval != interval || len(s.Bars) != n {
		t.Fatalf("%s has %d bars of %v, want %d of %v", s.Asset, len(s.Bars), s.Interval, n, interval)
	}
	for _, b := range s.Bars {
		if want := (market.Bar{Time: b.Time, Open: 100, High: 102, Low: 99, Close: 101, Volume: 1000}); b != want {
			t.Fatalf("%s has the bar %+v, want %+v", s.Asset, b, want)
		}
	}
}

func TestFetchAdjustsForSplits(t *testing.T) {
	for _, tt := range []struct {
		name, to string
		interval market.Timeframe
		bars     int
	}{
		{"5-minute", "2025-06-13", 5, 10 * 78},
		{"daily", "2025-06-13", market.Daily, 10},
		{"daily, split after the range", "2025-06-06", market.Daily, 5},
	} {
		t.Run(tt.name, func(t *testing.T) {
			r := newRequest(t, "2025-06-02", tt.to, "SPLIT")
			r.Daily = tt.interval == market.Daily
			res := newService(t).fetch(t, r)
			if res.First != r.From || res.Last != r.To || !slices.Equal(res.Splits, []Split{{splitDay, 4}}) || res.Warnings != nil {
				t.Errorf("result = %+v", res)
			}
			wantBars(t, readFolder(t, r.Dir)[0], tt.interval, tt.bars)
		})
	}
}

func TestFetchSkipsASplitThatThePricesContradict(t *testing.T) {
	s, r := newService(t), newRequest(t, "2025-06-09", "2025-06-10", "AAPL")
	s.reply("splits", `[{"date":"2025-06-10","split":"1.000000/10.000000"}]`)
	wantContains(t, fmt.Sprint(s.fetch(t, r).Warnings), "not applied")
	wantBars(t, readFolder(t, r.Dir)[0], 5, 2*78)
}

func TestFetchKeepsTheMoneyTradedAcrossASpinOff(t *testing.T) {
	for ratio, spinOff := range map[string]bool{"1281.000000/1000.000000": true, "21.000000/20.000000": false, "4.000000/3.000000": false} {
		s, r := newService(t), newRequest(t, "2025-06-09", "2025-06-09", "AAPL")
		r.Daily = true
		s.reply("splits", `[{"date":"2025-06-10","split":"`+ratio+`"}]`)
		res := s.fetch(t, r)
		// The service's day closes at 101 on a volume of 1,000, which is in the new shares only after a split.
		want := 101_000.0
		if !spinOff {
			want /= res.Splits[0].Ratio
		}
		b := readFolder(t, r.Dir)[0].Bars[0]
		if got := b.Close * b.Volume; math.Abs(got-want) > 1e-6 || strings.Contains(fmt.Sprint(res.Warnings), "spin-off") != spinOff {
			t.Errorf("%s: close × volume is %g, want %g; warnings %q", ratio, got, want, res.Warnings)
		}
	}
}

func TestFetchCleansRows(t *testing.T) {
	s, r := newService(t), newRequest(t, "2025-11-28", "2025-11-28", "AAPL")
	const noon = 1764349200 // 12:00 in New York, on a day that closes at 13:00
	row := func(minutes int, fields string) string {
		return fmt.Sprintf(`{"timestamp":%d,%s}`, noon+60*minutes, fields)
	}
	const (
		whole = `"open":32,"high":34,"low":31,"close":33,"volume":9`
		flat  = `"open":33,"high":33,"low":33,"close":33,"volume":null`
		null  = `"open":null,"high":null,"low":null,"close":null,"volume":null`
	)
	s.reply("intraday", "["+strings.Join([]string{
		row(55, whole), row(35, whole), row(35, whole), // out of order, and repeated
		row(40, flat), // a bar, since the day goes on
		row(45, null), row(50, `"open":32,"high":34,"low":31,"close":null,"volume":9`),
		row(60, flat), row(65, null), // the closing print, and padding after it
		row(12*60, whole), // the next midnight, which an inclusive "to" lets in
	}, ",")+"]")
	res := s.fetch(t, r)
	wantContains(t, fmt.Sprint(res.Warnings), "lack of a price: 3, the first on 2025-11-28")
	want := []market.Bar{
		{Time: noon + 35*60, Open: 32, High: 34, Low: 31, Close: 33, Volume: 9},
		{Time: noon + 40*60, Open: 33, High: 33, Low: 33, Close: 33},
		{Time: noon + 55*60, Open: 32, High: 34, Low: 31, Close: 33, Volume: 9},
	}
	if got := readFolder(t, r.Dir)[0].Bars; !slices.Equal(got, want) {
		t.Errorf("bars = %v, want %v", got, want)
	}
}

func TestFetchResumesALongRange(t *testing.T) {
	// 90 whole weeks, which are over the service's 600 days.
	s, r := newService(t), newRequest(t, "2024-01-01", "2025-09-21", "SPLIT")
	s.intercept = func(n int, w http.ResponseWriter, _ *http.Request) bool {
		if n == 2 {
			w.WriteHeader(http.StatusPaymentRequired)
		}
		return n == 2
	}
	cause, _ := s.failure(t, r)
	wantContains(t, cause, "calls are spent")
	if files, _ := filepath.Glob(filepath.Join(r.Dir, "*.csv")); len(files) > 0 {
		t.Errorf("an unfinished download left %v", files)
	}
	refused := s.drain()[1]

	s.intercept = nil
	s.fetch(t, r)
	got := s.drain()
	if len(got) != 2 || got[0].to != refused.to || got[1].path != "splits/SPLIT.US" ||
		parseBound(refused.from, "intraday").Sub(parseBound(got[0].from, "intraday")) > 3*24*time.Hour {
		t.Errorf("resumed with %v, want the days of %v and the splits", got, refused)
	}
	wantBars(t, readFolder(t, r.Dir)[0], 5, 90*5*78)
}

func TestFetchExtendsARange(t *testing.T) {
	for _, tt := range []struct {
		daily    bool
		requests int
	}{{false, 3}, {true, 2}} {
		s := newService(t)
		grown, whole := newRequest(t, "2025-06-04", "2025-06-05", "SPLIT"), newRequest(t, "2025-06-02", "2025-06-13", "SPLIT")
		grown.Daily, whole.Daily = tt.daily, tt.daily
		want := readFile(t, s.fetch(t, whole).Path)
		s.fetch(t, grown)
		s.drain()

		grown.From, grown.To = whole.From, whole.To
		res := s.fetch(t, grown)
		if got := s.drain(); len(got) != tt.requests || res.Reused || readFile(t, res.Path) != want {
			t.Errorf("daily %v: extending took %v, or differs from one fetch", tt.daily, got)
		}

		// Fewer days need no request, shorten nothing, and restore a lost file.
		if err := os.Remove(res.Path); err != nil {
			t.Fatal(err)
		}
		grown.From = "2025-06-12"
		res = s.fetch(t, grown)
		if got := s.drain(); len(got) != 0 || !res.Reused || readFile(t, res.Path) != want {
			t.Errorf("daily %v: a covered range took %v, or changed the file", tt.daily, got)
		}
	}
}

func TestFetchStopsAtTheLastFinishedDay(t *testing.T) {
	// The service's clock shows 11:00 on 2026-06-10 in New York.
	for _, to := range []string{"", "2026-12-31"} {
		if res := newService(t).fetch(t, newRequest(t, "2026-06-08", to, "AAPL")); res.Last != "2026-06-09" {
			t.Errorf("to %q: last day = %s, want 2026-06-09", to, res.Last)
		}
	}
}

func TestFetchAsksAgainAfterAPlanWarning(t *testing.T) {
	s, r := newService(t), newRequest(t, "2025-06-02", "2025-06-13", "AAPL")
	r.Daily = true
	const limited = `[{"date":"2025-06-13","open":1,"high":1,"low":1,"close":1,"volume":1},{"warning":"Data is limited by one year"}]`
	s.reply("eod", limited)
	warnings := fmt.Sprint(s.fetch(t, r).Warnings)
	wantContains(t, warnings, "limited by one year")
	wantContains(t, warnings, "the bars run from 2025-06-13")

	s.intercept = nil
	s.fetch(t, r)

	s.reply("eod", limited)
	r.To = "2025-06-16"
	cause, _ := s.failure(t, r)
	wantContains(t, cause, "the file was kept")
	wantBars(t, readFolder(t, r.Dir)[0], market.Daily, 10)
}

func TestFetchKeepsSymbolsAsText(t *testing.T) {
	tickers := map[string]string{
		"AAPL": "AAPL.US", "BRK.B": "BRK-B.US", "BF/B": "BF-B.US", "^GSPC": "GSPC.INDX", "BTC/USDT": "BTC-USDT.CC",
		"ES=F": "ES=F.US", "VOD.LSE": "VOD.LSE", "BMW.F": "BMW.F", "0700.HK": "0700.HK", "M&M.NSE": "M&M.NSE",
		"EUR/USD": "EURUSD.FOREX", "GBPJPY=X": "GBPJPY.FOREX", "XAU/USD": "XAUUSD.FOREX", "ETH/EUR": "ETH-EUR.CC",
	}
	s, r := newService(t), newRequest(t, "2025-06-02", "2025-06-02")
	for symbol := range tickers {
		r.Symbols = append(r.Symbols, symbol)
	}
	r.Symbols = append(r.Symbols, "brk-b.us", "NONE")
	results, err := s.client.Fetch(t.Context(), r)
	if err != nil || len(results) != len(tickers)+1 {
		t.Fatalf("Fetch = %+v, %v", results, err)
	}
	wantContains(t, results[len(tickers)].Error, "no bars of NONE.US")
	requests, series := s.drain(), readFolder(t, r.Dir)
	for _, res := range results[:len(tickers)] {
		ticker := tickers[res.Symbol]
		if res.Path != filepath.Join(r.Dir, ticker+".csv") ||
			!slices.ContainsFunc(requests, func(r request) bool { return r.path == "intraday/"+ticker }) ||
			!slices.ContainsFunc(series, func(s market.Series) bool { return s.Asset == res.Symbol }) {
			t.Errorf("%s was not requested as %s and read back under its own name: %+v", res.Symbol, ticker, res)
		}
	}
}

func TestFetchRefusesBadRequests(t *testing.T) {
	s := newService(t)
	for _, tt := range []struct{ from, to, symbol, want string }{
		{"2025-06-02", "", "../up", "not a symbol"},
		{"2025-06-02", "", "A/../B", "not a symbol"},
		{"2025-06-02", "", `A\B`, "not a symbol"},
		{"2025-06-02", "", "=A1", "not a symbol"},
		{"2025-06-02", "", "A?fmt=csv", "not a symbol"},
		{"2025-06-02", "", "", "not a symbol"},
		{"June", "", "A", `from is "June"`},
		{"0025-06-02", "", "A", "check the year"},
		{"2025-06-02", "2025-06-31", "A", `to is "2025-06-31"`},
		{"2025-06-02", "2025-06-01", "A", "swap them"},
		{"2026-06-10", "", "A", "final bars is 2026-06-09"},
	} {
		cause, _ := s.failure(t, newRequest(t, tt.from, tt.to, "GOOD", tt.symbol))
		wantContains(t, cause, tt.want)
	}
	if got := s.drain(); len(got) > 0 {
		t.Errorf("bad requests reached the service: %v", got)
	}
}

func TestFetchGuardsItsFolder(t *testing.T) {
	s, r := newService(t), newRequest(t, "2025-06-02", "2025-06-02", "AAPL")
	var cause string
	first := r
	first.Progress = func(int, int, Result) { cause, _ = s.failure(t, r) }
	path := s.fetch(t, first).Path
	wantContains(t, cause, "another fetch")

	daily := r
	daily.Daily = true
	cause, _ = s.failure(t, daily)
	wantContains(t, cause, "holds 5-minute bars")

	ledger := filepath.Join(r.Dir, stateDir, "5-minute", "AAPL.US.ledger")
	if err := os.Truncate(ledger, 100); err != nil {
		t.Fatal(err)
	}
	cause, _ = s.failure(t, r)
	wantContains(t, cause, "is damaged")

	if err := errors.Join(os.Remove(ledger), os.WriteFile(path, []byte("mine"), 0o666)); err != nil {
		t.Fatal(err)
	}
	cause, _ = s.failure(t, r)
	wantContains(t, cause, "move it away")
	wantContains(t, readFile(t, path), "mine")
}

func TestFetchStopsWhenCancelled(t *testing.T) {
	s := newService(t)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	s.intercept = func(_ int, _ http.ResponseWriter, r *http.Request) bool {
		cancel()
		<-r.Context().Done()
		return true
	}
	results, err := s.client.Fetch(ctx, newRequest(t, "2025-06-02", "", "AAPL"))
	if !errors.Is(err, context.Canceled) || results[0].Error == "" {
		t.Errorf("Fetch = %+v, %v, want it cancelled", results, err)
	}
}
