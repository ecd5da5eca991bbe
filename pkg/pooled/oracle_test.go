package pooled

import (
	"compress/gzip"
	"encoding/csv"
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"gonum.org/v1/gonum/floats/scalar"
)

// The files in testdata come from an implementation in numpy, which was checked
// against plain loops. Its signs are not these, so p and c agree only roughly.
func TestMatchesReference(t *testing.T) {
	type answer struct {
		P, C   float64
		Probes []Probe
	}
	for _, name := range []string{"hourly-null", "hourly-gaps", "daily-changing"} {
		t.Run(name, func(t *testing.T) {
			var want struct {
				H            int
				Now, Delayed answer
			}
			text, err := os.ReadFile(filepath.Join("testdata", name+".json"))
			must(t, err)
			must(t, json.Unmarshal(text, &want))
			opens, closes, values := readPanel(t, filepath.Join("testdata", name+".csv.gz"))

			compare := func(got *Row, want answer) {
				t.Helper()
				if math.Abs(got.P-want.P) > 0.01 || math.Abs(got.Critical-want.C) > 0.05 || len(got.Probes) != len(want.Probes) {
					t.Fatalf("p = %v and c = %v over %d probes, want %v and %v over %d", got.P, got.Critical, len(got.Probes), want.P, want.C, len(want.Probes))
				}
				near := func(a, b float64) bool { return scalar.EqualWithinRel(a, b, 1e-8) }
				for j, w := range want.Probes {
					if g := got.Probes[j]; g.Kind != w.Kind || g.Hold != w.Hold || !near(g.Z, w.Z) || !near(g.Effect, w.Effect) || !near(g.SE, w.SE) {
						t.Errorf("probe %+v, want %+v", g, w)
					}
				}
			}
			e := NewMarket(opens, closes).Earn(values, want.H)
			now := NewFamily(1).Test("", e)
			compare(now, want.Now)
			for b := range e.Books {
				e.Books[b].Gross = e.Books[b].Delayed
			}
			delayed := NewFamily(1).Test("", e)
			compare(delayed, want.Delayed)
			if now.PDelayed != delayed.P || now.PFamily != now.P {
				t.Errorf("p_delayed = %v and p_family = %v, want %v and %v", now.PDelayed, now.PFamily, delayed.P, now.P)
			}
		})
	}
}

// readPanel reads rows of session, bar, asset, close and value, in order of time.
func readPanel(t *testing.T, path string) (opens []int64, closes, values [][]float64) {
	f, err := os.Open(path)
	must(t, err)
	defer f.Close()
	plain, err := gzip.NewReader(f)
	must(t, err)
	records, err := csv.NewReader(plain).ReadAll()
	must(t, err)
	number := func(text string) float64 {
		if text == "" {
			return math.NaN()
		}
		x, err := strconv.ParseFloat(text, 64)
		must(t, err)
		return x
	}
	for _, r := range records[1:] {
		asset := int(number(r[2]))
		if asset == 0 {
			opens = append(opens, int64(number(r[0]))*secondsPerDay)
		}
		if asset == len(closes) {
			closes, values = append(closes, nil), append(values, nil)
		}
		closes[asset], values[asset] = append(closes[asset], number(r[3])), append(values[asset], number(r[4]))
	}
	return opens, closes, values
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
