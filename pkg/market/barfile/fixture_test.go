package barfile

import (
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/topogrid/topogrid/pkg/market"
)

// The tests make up bars, spell them out as some vendor would, and expect the
// same bars back.

var (
	xnys    = must(market.NewCalendar(market.DefaultCalendar()))
	newYork = zone("America/New_York")
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func zone(name string) *time.Location { return must(time.LoadLocation(name)) }

// trading makes bars for the days from first, between two times of day in New
// York. Volume is a hundred times thinner outside 09:30–16:00.
func trading(first string, days int, from, to, step time.Duration) []market.Bar {
	random := rand.New(rand.NewPCG(1, 2))
	var bars []market.Bar
	cents := 123_456
	for day := must(time.ParseInLocation(time.DateOnly, first, newYork)); days > 0; day = day.AddDate(0, 0, 1) {
		if _, open := xnys.SessionAt(day.Add(10 * time.Hour).Unix()); !open {
			continue
		}
		days--
		for at := from; at < to; at += step {
			t, move, volume := day.Add(at).Unix(), 4, 1000+random.IntN(1000)
			if _, open := xnys.SessionAt(t); open {
				move, volume = 40, 100*volume
			}
			next := cents + random.IntN(2*move+1) - move
			bars = append(bars, market.Bar{
				Time: t, Open: float64(cents) / 100, High: float64(max(cents, next)+move) / 100,
				Low: float64(min(cents, next)-move) / 100, Close: float64(next) / 100, Volume: float64(volume),
			})
			cents = next
		}
	}
	return bars
}

const (
	opens  = 9*time.Hour + 30*time.Minute
	closes = 16 * time.Hour
	five   = 5 * time.Minute
)

// week spans 2025-03-09, when New York changed its clocks and Europe did not.
func week() []market.Bar { return trading("2025-03-05", 5, opens, closes, five) }

func extendedWeek() []market.Bar { return trading("2025-03-05", 5, 4*time.Hour, 20*time.Hour, five) }

// spell writes a header and then a row for each bar. In the row, {o}, {h}, {l},
// {c} and {v} are the bar's numbers, {s} its Unix time, {x} its spreadsheet
// serial, and any other braces hold a time layout.
func spell(header, row string, in *time.Location, bars []market.Bar) string {
	var b strings.Builder
	b.WriteString(header)
	for _, bar := range bars {
		t := time.Unix(bar.Time, 0).In(in)
		numbers := map[string]float64{
			"o": bar.Open, "h": bar.High, "l": bar.Low, "c": bar.Close, "v": bar.Volume, "s": float64(bar.Time), "x": serial(t),
		}
		for rest := row; rest != ""; {
			var text, name string
			text, rest, _ = strings.Cut(rest, "{")
			name, rest, _ = strings.Cut(rest, "}")
			b.WriteString(text)
			if v, ok := numbers[name]; ok {
				b.WriteString(strconv.FormatFloat(v, 'f', -1, 64))
			} else {
				b.WriteString(t.Format(name))
			}
		}
	}
	return b.String()
}

func serial(t time.Time) float64 {
	_, offset := t.Zone()
	return 25569 + float64(t.Unix()+int64(offset))/86400
}

const (
	plainHeader = "time,open,high,low,close,volume\n"
	ohlcv       = "{o},{h},{l},{c},{v}\n"
	wall        = "{2006-01-02 15:04:05}"
)

func plain(bars []market.Bar) string { return spell(plainHeader, wall+","+ohlcv, newYork, bars) }

func read(text string, o Options) (*File, error) {
	return Read(Source{Name: "X.csv", Asset: "X"}, strings.NewReader(text), o, xnys)
}

func mustRead(t *testing.T, text string, o Options) *File {
	t.Helper()
	f, err := read(text, o)
	if err != nil {
		t.Fatal(err)
	}
	return f
}

// wantBars checks that f holds these bars for each of the assets, and no others.
func wantBars(t *testing.T, f *File, bars []market.Bar, assets ...string) {
	t.Helper()
	if len(f.Series) != len(assets) {
		t.Fatalf("got %d assets, want %q", len(f.Series), assets)
	}
	for i, s := range f.Series {
		if s.Asset != assets[i] || len(s.Bars) != len(bars) {
			t.Fatalf("got %d bars of %q, want %d of %q", len(s.Bars), s.Asset, len(bars), assets[i])
		}
		for k := range bars {
			if s.Bars[k] != bars[k] {
				t.Fatalf("%s bar %d is %+v, want %+v", s.Asset, k, s.Bars[k], bars[k])
			}
		}
	}
}

func wantWarnings(t *testing.T, got []string, want ...string) {
	t.Helper()
	if len(got)+len(want) > 0 && !cmp.Equal(got, want) {
		t.Errorf("warnings are\n%q, want\n%q", got, want)
	}
}

func wantError(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(fmt.Sprint(err), part) {
			t.Errorf("error is %v, want it to say %q", err, part)
		}
	}
}

func changed(bars []market.Bar, change func(*market.Bar)) []market.Bar {
	bars = append([]market.Bar(nil), bars...)
	for i := range bars {
		change(&bars[i])
	}
	return bars
}

// withLine returns text with one line, counted from 1, replaced.
func withLine(text string, line int, with string) string {
	lines := strings.Split(text, "\n")
	lines[line-1] = with
	return strings.Join(lines, "\n")
}
