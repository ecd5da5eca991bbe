package main

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/topogrid/topogrid/pkg/market/eodhd"
)

// serveEODHD points fetch at a loopback server. Its ticker Sn.US gains 1% on
// n million dollars each day, and has two 5-minute bars on the first day asked for.
func serveEODHD(t *testing.T) {
	const key = "the-5ecret-key"
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		q := r.URL.Query()
		var n int
		if q.Get("api_token") != key {
			http.Error(w, "Unauthenticated: "+r.URL.String(), http.StatusUnauthorized)
			return
		} else if _, err := fmt.Sscanf(path.Base(r.URL.Path), "S%d.US", &n); err != nil {
			http.NotFound(w, r)
			return
		}
		prices := fmt.Sprintf(`"open":100,"high":101,"low":100,"close":101,"volume":%v`, float64(n)*1e6/101)
		var rows []string
		switch path.Dir(r.URL.Path) {
		case "/eod":
			for d, _ := time.Parse(time.DateOnly, q.Get("from")); d.Format(time.DateOnly) <= q.Get("to"); d = d.AddDate(0, 0, 1) {
				rows = append(rows, fmt.Sprintf(`{"date":%q,%s}`, d.Format(time.DateOnly), prices))
			}
		case "/intraday":
			midnight, _ := strconv.Atoi(q.Get("from"))
			for _, minute := range []int{570, 575} {
				rows = append(rows, fmt.Sprintf(`{"timestamp":%d,%s}`, midnight+60*minute, prices))
			}
		}
		fmt.Fprintf(w, "[%s]", strings.Join(rows, ","))
	}))
	t.Cleanup(server.Close)
	t.Setenv("EODHD_BASE_URL", server.URL)
	t.Setenv("EODHD_API_KEY", key)
}

func TestFetchAndScreenFollowThePaperStudy(t *testing.T) {
	serveEODHD(t)
	example, err := os.ReadFile("../docs/examples/paper.yaml")
	if err != nil {
		t.Fatal(err)
	}
	dir := t.TempDir()
	file := filepath.Join(dir, "paper.yaml")
	if err := os.WriteFile(file, example, 0o666); err != nil {
		t.Fatal(err)
	}

	candidates := "S1\nS2\nS3\nS4\nS5\nS6\nS7\nS8\nS9\nS10\nS11\n"
	if got := callData(t, candidates, "fetch", file, "--daily", "--list", "-"); got.status != 0 || !strings.Contains(got.stderr, "[11/11]") {
		t.Fatalf("fetch --daily: %+v", got)
	}
	want := strings.Fields("S11 S10 S9 S8 S7 S6 S5 S4 S3 S2") // by dollar volume, as all move alike
	if got := callData(t, "", "screen", file, "--list"); !slices.Equal(strings.Fields(got.stdout), want) {
		t.Fatalf("screen: %+v, want %v", got, want)
	}

	got := callData(t, "", "fetch", file, "--json")
	var results []eodhd.Result
	if err := json.Unmarshal([]byte(got.stdout), &results); err != nil || got.status != 0 || len(results) != len(want) {
		t.Fatalf("fetch: %+v, %v", got, err)
	}
	for i, r := range results {
		if r.Path != filepath.Join(dir, "bars", want[i]+".US.csv") || r.First != "2025-04-01" {
			t.Errorf("result %d = %+v, want %s in the study's folder from 2025-04-01", i, r, want[i])
		}
	}
	if !strings.Contains(got.stderr, "asked for 2025-04-01 to 2026-03-31") {
		t.Errorf("no warning that the bars fall short of the study's quarters:\n%s", got.stderr)
	}
}

func TestFetchExitStatus(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, tt := range []struct {
		args   string
		key    *string
		status int
		want   string
	}{
		{"S1,S2 --from 2025-04-01", nil, 0, "2 of 2 symbols are up to date in bars"},
		{"S1 NOPE --from 2025-04-01", nil, 1, "could not fetch NOPE"},
		{"S3 --from 2025-04-01", new("wrong-5ecret"), 1, "does not accept the key"},
		{"S1 --from 2025-04-01", new(""), 2, "EODHD_API_KEY is not set"},
		{"S1", nil, 2, "no first day"},
		{"--from 2025-04-01", nil, 2, "no symbols"},
		{"--list - --from 2025-04-01", nil, 2, "standard input: no symbols"},
		{"sp500.csv --from 2025-04-01", nil, 2, "write --list sp500.csv"},
		{"../S1 --from 2025-04-01", nil, 2, "not a symbol"},
		{"S1 --from 2025-04-01 --set data=a,b", nil, 2, "--out"},
	} {
		serveEODHD(t)
		if tt.key != nil {
			t.Setenv("EODHD_API_KEY", *tt.key)
		}
		got := callData(t, "", strings.Fields("fetch --to 2025-04-01 "+tt.args)...)
		if text := got.stdout + got.stderr; got.status != tt.status || !strings.Contains(text, tt.want) || strings.Contains(text, "5ecret") {
			t.Errorf("fetch %s: %+v, want status %d, %q and no key", tt.args, got, tt.status, tt.want)
		}
	}
}

func TestReadSymbolList(t *testing.T) {
	for _, text := range []string{
		"A\nBRK.B\n",
		"\ufeff# large caps\r\n A \r\n\r\nBRK.B",
		"\xff\xfeA\x00\n\x00B\x00R\x00K\x00.\x00B\x00",
		"Symbol,Security\nA,\"Agilent, Inc.\"\nBRK.B,Berkshire\n",
		"Name;Ticker\nAgilent, Inc.;A\nBerkshire;BRK.B\nTotal\n",
		"Name\tsymbol\nAgilent\tA\nBerkshire\tBRK.B\n",
	} {
		if got, err := readSymbolList(strings.NewReader(text)); err != nil || !slices.Equal(got, []string{"A", "BRK.B"}) {
			t.Errorf("readSymbolList(%q) = %q, %v", text, got, err)
		}
	}
	if _, err := readSymbolList(strings.NewReader("Agilent,A\n")); err == nil {
		t.Error("a table with no header was read by guesswork")
	}
}
