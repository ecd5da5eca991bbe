package market

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"
)

var (
	xnys = must(NewCalendar(DefaultCalendar()))
	q3   = must(ParseQuarter("2025Q3"))
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// at reads a time on New York's clock.
func at(clock string) int64 {
	return must(time.ParseInLocation("2006-01-02 15:04", clock, xnys.Location())).Unix()
}

func utc(clock string) int64 { return must(time.Parse("2006-01-02 15:04", clock)).Unix() }

// steady returns bars at a price of 100 from one time up to another, whatever the sessions.
func steady(from, to int64, tf Timeframe) Series {
	s := Series{Asset: "A", Interval: tf}
	for t := from; t < to; t += tf.seconds() {
		s.Bars = append(s.Bars, Bar{t, 100, 101, 99, 100, 1})
	}
	return s
}

// walks returns n correlated random walks over the sessions of 2025Q3 that start before a time.
func walks(n int, tf Timeframe, until string) []Series {
	rng, end := rand.New(rand.NewPCG(1, 2)), at(until)
	series, prices := make([]Series, n), slices.Repeat([]float64{100}, n)
	for i := range series {
		series[i] = Series{Asset: fmt.Sprintf("S%d", i), Interval: tf}
	}
	for _, s := range must(xnys.Sessions(q3)) {
		for t := s.Open; t < s.Close && s.Open < end; t += tf.seconds() {
			common := rng.NormFloat64()
			for i := range series {
				open := prices[i] * math.Exp(1e-4*rng.NormFloat64())
				if t == s.Open {
					open *= math.Exp(3e-3 * rng.NormFloat64())
				}
				c := open * math.Exp(1e-3*(common+0.5*rng.NormFloat64()))
				series[i].Bars = append(series[i].Bars, Bar{t, open, max(open, c) * 1.002, min(open, c) / 1.002, c, float64(500 + rng.IntN(500))})
				prices[i] = c
			}
		}
	}
	return series
}

// without returns s less its bars from one time up to another.
func without(s Series, from, to string) Series {
	lo, hi := at(from), at(to)
	s.Bars = slices.DeleteFunc(slices.Clone(s.Bars), func(b Bar) bool { return lo <= b.Time && b.Time < hi })
	return s
}

// scaled returns s with its prices and volumes multiplied from a time on.
func scaled(s Series, from int64, price, volume float64) Series {
	s.Bars = slices.Clone(s.Bars)
	for i, b := range s.Bars {
		if b.Time >= from {
			s.Bars[i] = Bar{b.Time, b.Open * price, b.High * price, b.Low * price, b.Close * price, b.Volume * volume}
		}
	}
	return s
}

func mustImpute(t testing.TB, series ...Series) (*Panel, *ImputeReport) {
	t.Helper()
	p, report, err := Impute(series, q3, xnys, DefaultImputeParams())
	if err != nil {
		t.Fatal(err)
	}
	return p, report
}

func (p *Panel) bar(i, t int) Bar {
	return Bar{p.Times[t], p.Open[i][t], p.High[i][t], p.Low[i][t], p.Close[i][t], p.Volume[i][t]}
}

func (p *Panel) index(clock string) int { return slices.Index(p.Times, at(clock)) }

func near(a, b float64) bool { return math.Abs(a-b) <= 1e-9*math.Abs(b) }

func wantText(t *testing.T, got string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(got, part) {
			t.Errorf("%q is not in %q", part, got)
		}
	}
}

func wantError(t *testing.T, err error, parts ...string) {
	t.Helper()
	if err == nil {
		t.Errorf("no error, want one with %q", parts)
		return
	}
	wantText(t, err.Error(), parts...)
}
