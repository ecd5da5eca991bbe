package eodhd

import (
	"fmt"
	"io/fs"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

// waits returns the whole seconds between requests.
func waits(requests []request) (seconds []int) {
	for i := 1; i < len(requests); i++ {
		seconds = append(seconds, int(requests[i].at.Sub(requests[i-1].at).Round(time.Second).Seconds()))
	}
	return seconds
}

func TestWaits(t *testing.T) {
	for _, tt := range []struct {
		name, header, value string
		status              int // of the first reply; 0 for the service's own
		want                []int
	}{
		{"server fault", "Server", "x", 502, []int{1, 0}},
		{"Retry-After in seconds", "Retry-After", "17", 429, []int{17, 0}},
		{"Retry-After as a date", "Retry-After", "Wed, 10 Jun 2026 15:00:40 GMT", 503, []int{40, 0}},
		{"no Retry-After", "Server", "x", 429, []int{60, 0}},
		{"reply cut short", "Content-Length", "99", 200, []int{1, 0}},
		{"minute spent", "X-RateLimit-Remaining", "0", 0, []int{60}},
		{"lower limit", "X-RateLimit-Limit", "20", 0, []int{3}},
	} {
		s := newService(t)
		s.intercept = func(n int, w http.ResponseWriter, _ *http.Request) bool {
			if n > 1 {
				return false
			}
			w.Header().Set(tt.header, tt.value)
			if tt.status != 0 {
				w.WriteHeader(tt.status)
			}
			return tt.status != 0
		}
		s.fetch(t, newRequest(t, "2025-06-02", "2025-06-02", "AAPL"))
		if got := waits(s.drain()); !slices.Equal(got, tt.want) {
			t.Errorf("%s: waited %v s, want %v", tt.name, got, tt.want)
		}
	}
}

func TestBackoffIsBounded(t *testing.T) {
	s := newService(t)
	s.intercept = func(_ int, w http.ResponseWriter, _ *http.Request) bool {
		w.WriteHeader(http.StatusInternalServerError)
		return true
	}
	s.failure(t, newRequest(t, "2025-06-02", "", "AAPL"))
	if got, want := waits(s.drain()), []int{1, 2, 4, 8, 16}; !slices.Equal(got, want) {
		t.Errorf("waited %v s, want %v", got, want)
	}
	many := newRequest(t, "2025-06-02", "", strings.Split("ABCDEFGHIJKLMNOPQRSTUVWXYZ", "")...)
	if _, stopped := s.failure(t, many); !stopped || len(s.drain()) > (maxOutage+parallel)*attempts {
		t.Error("an outage did not stop the fetch early")
	}
}

func TestFailuresAreNamedAndHideTheKey(t *testing.T) {
	for _, tt := range []struct {
		status   int // 0 drops the connection
		wait     string
		want     string
		requests int
		stops    bool
	}{
		{0, "", "no answer from EODHD", attempts, false},
		{200, "", "not the JSON list", 1, false},
		{302, "", "redirects", 1, true},
		{400, "", "rejects the request", 1, false},
		{401, "", "does not accept the key", 1, true},
		{402, "", "after 00:00 UTC", 1, true},
		{403, "", "your plan", 1, true},
		{404, "", "no bars of AAPL.US", 1, false},
		{422, "", "HTTP 422: Sorry", 1, false},
		{429, "1", "gave up after 6 attempts", attempts, false},
		{429, "7200", "a wait of 2h0m0s", 1, true},
		{500, "", "has a fault", attempts, false},
	} {
		t.Run(fmt.Sprint(tt.status), func(t *testing.T) {
			s, r := newService(t), newRequest(t, "2025-06-02", "2025-06-02", "AAPL")
			s.intercept = func(_ int, w http.ResponseWriter, r *http.Request) bool {
				if tt.status == 0 {
					panic(http.ErrAbortHandler)
				}
				w.Header().Set("Location", s.URL+"/elsewhere?"+r.URL.RawQuery)
				w.Header().Set("Retry-After", tt.wait)
				w.WriteHeader(tt.status)
				fmt.Fprintf(w, "<h1>Sorry</h1>\n%s %s %s", r.URL.RawQuery, testKey, strings.ReplaceAll(testKey, "/", `\/`))
				return true
			}
			var notices string
			r.Notice = func(text string) { notices += text }
			cause, stopped := s.failure(t, r)
			wantContains(t, cause, tt.want)
			if n := len(s.drain()); n != tt.requests || stopped != tt.stops {
				t.Errorf("made %d requests and stopped = %v, want %d and %v", n, stopped, tt.requests, tt.stops)
			}
			wantNoKey(t, cause+notices)
		})
	}
}

func wantNoKey(t *testing.T, text string) {
	t.Helper()
	if strings.Contains(text, "5ecre7") || strings.Contains(text, "k3y") {
		t.Errorf("the key shows in %q", text)
	}
}

func TestFilesHideTheKey(t *testing.T) {
	s, r := newService(t), newRequest(t, "2025-06-02", "2025-06-02", "AAPL")
	r.Daily = true
	s.reply("eod", `[{"date":"2025-06-02","open":1,"high":1,"low":1,"close":1,"warning":"`+testKey+` is a free key"}]`)
	wantNoKey(t, fmt.Sprint(s.fetch(t, r)))
	err := filepath.WalkDir(r.Dir, func(path string, e fs.DirEntry, err error) error {
		if err == nil && !e.IsDir() {
			wantNoKey(t, readFile(t, path))
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
}

func TestUnreadableReplies(t *testing.T) {
	for _, tt := range []struct{ endpoint, body, want string }{
		{"intraday", `[]`, "no bars"},
		{"intraday", `[{"warning":"Not in your plan"}]`, "Not in your plan"},
		{"intraday", `[{"time":1,"open":1,"high":1,"low":1,"close":1}]`, "no valid time"},
		{"splits", `[{"date":"2025-06-03","split":"4:1"}]`, `the split "4:1"`},
		{"splits", `[{"date":"2025-06-03","split":"4/0"}]`, `the split "4/0"`},
	} {
		s := newService(t)
		s.reply(tt.endpoint, tt.body)
		cause, _ := s.failure(t, newRequest(t, "2025-06-02", "2025-06-02", "AAPL"))
		wantContains(t, cause, tt.want)
	}
}

func TestNewClientRefuses(t *testing.T) {
	for _, tt := range []struct{ url, key, want string }{
		{"https://api.invalid", " \n", "key is empty"},
		{"http://api.invalid", testKey, "unencrypted"},
		{"api.invalid", testKey, "must look like"},
		{"https://api.invalid?api_token=" + testKey, testKey, "must look like"},
	} {
		_, err := NewClient(tt.url, tt.key)
		wantContains(t, fmt.Sprint(err), tt.want)
		wantNoKey(t, fmt.Sprint(err))
	}
}
