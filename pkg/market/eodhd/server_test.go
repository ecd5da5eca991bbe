package eodhd

import (
	"context"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"os"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/barfile"
)

// testKey changes when it is escaped, as a leak might do to it.
const testKey = "5ecre7/k3y+.42"

var calendar, _ = market.NewCalendar(market.DefaultCalendar())

// A service imitates EODHD on loopback, and owns the client's clock.
//
// In today's shares, every bar of every ticker opens at 100 and closes at 101,
// with a volume of 1,000. It trades on every weekday. SPLIT.US split 4 for 1 on
// splitDay, and NONE.US is unknown.
type service struct {
	*httptest.Server
	client *Client
	// intercept may answer the nth request, counted from 1, in the service's place.
	intercept func(n int, w http.ResponseWriter, r *http.Request) bool

	mu       sync.Mutex
	now      time.Time
	requests []request
}

type request struct {
	path, from, to string
	at             time.Time
}

const splitDay = "2025-06-10"

func newService(t *testing.T) *service {
	t.Helper()
	s := &service{now: time.Date(2026, 6, 10, 15, 0, 0, 0, time.UTC)}
	s.Server = httptest.NewServer(s)
	t.Cleanup(s.Close)
	var err error
	if s.client, err = NewClient(s.URL+"/api", testKey); err != nil {
		t.Fatal(err)
	}
	s.client.now = func() time.Time {
		s.mu.Lock()
		defer s.mu.Unlock()
		return s.now
	}
	s.client.sleep = func(ctx context.Context, d time.Duration) error {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.now = s.now.Add(d)
		return context.Cause(ctx)
	}
	return s
}

// drain returns the requests made since the last call.
func (s *service) drain() []request {
	s.mu.Lock()
	defer s.mu.Unlock()
	requests := s.requests
	s.requests = nil
	return requests
}

func (s *service) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	q := r.URL.Query()
	path := strings.TrimPrefix(r.URL.Path, "/api/")
	s.mu.Lock()
	s.requests = append(s.requests, request{path, q.Get("from"), q.Get("to"), s.now})
	n := len(s.requests)
	s.mu.Unlock()
	if s.intercept != nil && s.intercept(n, w, r) {
		return
	}
	endpoint, ticker, _ := strings.Cut(path, "/")
	from, to := parseBound(q.Get("from"), endpoint), parseBound(q.Get("to"), endpoint)
	switch {
	case q.Get("api_token") != testKey:
		http.Error(w, "Unauthenticated", http.StatusUnauthorized)
	case q.Get("fmt") != "json" || from.IsZero() || to.IsZero() || endpoint == "intraday" && q.Get("interval") != "5m":
		http.Error(w, "Bad parameter", http.StatusBadRequest)
	case endpoint == "intraday" && to.Sub(from) > 600*24*time.Hour:
		http.Error(w, `{"errors":{"to":["Max period length is 600 days"]}}`, http.StatusUnprocessableEntity)
	case ticker == "NONE.US":
		http.Error(w, "Ticker Not Found.", http.StatusNotFound)
	default:
		_ = json.NewEncoder(w).Encode(serveRows(endpoint, ticker, from, to))
	}
}

func parseBound(s, endpoint string) (t time.Time) {
	if endpoint != "intraday" {
		t, _ = time.ParseInLocation(time.DateOnly, s, calendar.Location())
	} else if unix, err := strconv.ParseInt(s, 10, 64); err == nil {
		t = time.Unix(unix, 0).In(calendar.Location())
	}
	return t
}

func serveRows(endpoint, ticker string, from, to time.Time) []map[string]any {
	rows := []map[string]any{}
	for d := from; !d.After(to); d = d.AddDate(0, 0, 1) {
		if d.Weekday() == time.Saturday || d.Weekday() == time.Sunday {
			continue
		}
		date, k := d.Format(time.DateOnly), 1
		if ticker == "SPLIT.US" && date < splitDay {
			k = 4
		}
		switch endpoint {
		case "splits":
			if ticker == "SPLIT.US" && date == splitDay {
				rows = append(rows, map[string]any{"date": date, "split": "4.000000/1.000000"})
			}
		case "eod":
			rows = append(rows, map[string]any{"date": date, "open": 100 * k, "high": 102 * k, "low": 99 * k, "close": 101 * k, "adjusted_close": 97, "volume": 1000})
		case "intraday":
			for i := range 79 {
				at := time.Date(d.Year(), d.Month(), d.Day(), 9, 30+5*i, 0, 0, d.Location())
				row := map[string]any{"timestamp": at.Unix(), "gmtoffset": 0, "open": 100 * k, "high": 102 * k, "low": 99 * k, "close": 101 * k, "volume": 1000 / k}
				if i == 78 {
					row["open"], row["high"], row["low"], row["volume"] = 101*k, 101*k, 101*k, nil
				}
				if !at.After(to) {
					rows = append(rows, row)
				}
			}
		}
	}
	return rows
}

// reply makes the service answer every request to an endpoint with body.
func (s *service) reply(endpoint, body string) {
	s.intercept = func(_ int, w http.ResponseWriter, r *http.Request) bool {
		if !strings.Contains(r.URL.Path, "/"+endpoint+"/") {
			return false
		}
		_, _ = w.Write([]byte(body))
		return true
	}
}

func newRequest(t *testing.T, from, to string, symbols ...string) Request {
	return Request{Symbols: symbols, From: from, To: to, Zone: calendar.Location(), Dir: t.TempDir()}
}

// fetch runs a request that must succeed for its first symbol, and returns that result.
func (s *service) fetch(t *testing.T, r Request) Result {
	t.Helper()
	results, err := s.client.Fetch(t.Context(), r)
	if err != nil || results[0].Error != "" {
		t.Fatalf("Fetch = %+v, %v", results, err)
	}
	return results[0]
}

// failure runs a request that must fail, and returns the cause and whether it stopped the fetch.
func (s *service) failure(t *testing.T, r Request) (cause string, stopped bool) {
	t.Helper()
	results, err := s.client.Fetch(t.Context(), r)
	if err != nil {
		return err.Error(), true
	}
	if results[0].Error == "" {
		t.Fatalf("Fetch succeeded: %+v", results)
	}
	return results[0].Error, false
}

// readFolder reads dir as a study does, with default options, and allows no warning.
func readFolder(t *testing.T, dir string) []market.Series {
	t.Helper()
	entries, warnings, err := barfile.Find([]string{dir})
	if err != nil || len(warnings) > 0 {
		t.Fatalf("Find: %v, warnings %q", err, warnings)
	}
	var series []market.Series
	for _, e := range entries {
		file, err := barfile.Read(e.Source, strings.NewReader(readFile(t, e.Path)), barfile.DefaultOptions(), calendar)
		if err != nil {
			t.Fatalf("Read %s: %v", e.Path, err)
		}
		if len(file.Warnings) > 0 {
			t.Errorf("Read %s: warnings %q", e.Path, file.Warnings)
		}
		series = append(series, file.Series...)
	}
	return series
}

func readFile(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func wantContains(t *testing.T, got, want string) {
	t.Helper()
	if !strings.Contains(got, want) {
		t.Errorf("got %q, want it to contain %q", got, want)
	}
}
