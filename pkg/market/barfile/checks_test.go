package barfile

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/topogrid/topogrid/pkg/market"
)

func TestSpoiltBarsAreNamed(t *testing.T) {
	each := func(from, to int, change func(*market.Bar)) func([]market.Bar) []market.Bar {
		return func(bars []market.Bar) []market.Bar {
			return slices.Concat(bars[:from], changed(bars[from:to], change), bars[to:])
		}
	}
	// moved gives each bar of a span the prices of another, so that the hours stay right.
	moved := func(from, to, by int) func([]market.Bar) []market.Bar {
		return func(bars []market.Bar) []market.Bar {
			out := slices.Clone(bars)
			for i := max(from, by); i < min(to, len(bars)+by); i++ {
				out[i] = bars[i-by]
				out[i].Time = bars[i].Time
			}
			return out
		}
	}
	// opensFrom takes each open from another row, off by a cent as real ones are.
	opensFrom := func(rows int) func([]market.Bar) []market.Bar {
		return func(bars []market.Bar) []market.Bar {
			out := slices.Clone(bars)
			for i := 1; i < len(out)-1; i++ {
				b := &out[i]
				b.Open = bars[i+rows].Open + 0.01
				b.High, b.Low = max(b.High, b.Open), min(b.Low, b.Open)
			}
			return out
		}
	}
	const day, n = 26, 60 * 26 // from 2025-04-01 to 06-26
	swap := func(b *market.Bar) { b.Open, b.Close = b.Close, b.Open }
	var total float64
	for name, c := range map[string]struct {
		spoil func([]market.Bar) []market.Bar
		says  string
	}{
		"a bar late":        {moved(0, n, 1), "moved one bar earlier|input.stamp"},
		"a bar early":       {moved(0, n, -1), "moved one bar later"},
		"an hour late":      {moved(0, n, 4), "moved an hour earlier|--timezone"},
		"late for a month":  {moved(39*day, n, 1), "from about 2025-05-27|one bar earlier"},
		"frozen":            {each(day, 3*day, func(b *market.Bar) { b.Open, b.High, b.Low, b.Close = 200, 200, 200, 200 }), "do not move from 2025-04-02 to 2025-04-03"},
		"one bar repeated":  {each(day, 2*day, func(b *market.Bar) { b.Open, b.High, b.Low, b.Close = 200, 202, 199, 201 }), "do not move on 2025-04-02"},
		"swapped":           {each(0, n, swap), "open and close seem to have changed places"},
		"swapped for days":  {each(0, 4*day, swap), "from 2025-04-01 to 2025-04-04|changed places"},
		"opens of no trade": {each(0, n, func(b *market.Bar) { b.Open *= 1.01; b.High = max(b.High, b.Open) }), "does not lead to the next one's open"},
		"closes for opens":  {each(0, n, func(b *market.Bar) { b.Open = b.Close }), "open equals the close"},
		"no volume":         {each(0, n, func(b *market.Bar) { b.Volume = 0 }), "volume is missing or 0 in every bar"},
		"a day without":     {each(day, 2*day, func(b *market.Bar) { b.Volume = 0 }), "volume is missing or 0 on 2025-04-02"},
		"constant volume":   {each(0, n, func(b *market.Bar) { b.Volume = 1 }), "volume is 1 in every bar"},
		"price for volume":  {each(0, n, func(b *market.Bar) { b.Volume = (b.High + b.Low) / 2 }), "volume equals the price"},
		"running total":     {each(0, n, func(b *market.Bar) { total += b.Volume; b.Volume = total }), "running total"},
		"shares, then lots": {each(5*day, n, func(b *market.Bar) { b.Volume /= 100 }), "volume falls|on 2025-04-08"},
		"money, then units": {each(0, 5*day, func(b *market.Bar) { b.Volume *= b.Close }), "volume falls|on 2025-04-08"},
		"money":             {each(0, n, func(b *market.Bar) { b.Volume = math.Round(b.Volume * b.Close) }), "it is money"},
		"money at a mean":   {each(0, n, func(b *market.Bar) { b.Volume *= (b.High + b.Low + b.Close) / 3 }), "it is money"},
		"money of trades":   {each(0, n, func(b *market.Bar) { b.Volume *= 10 * (0.3*b.High + 0.7*b.Low + 1e-3/7) }), "more than any asset trades|likely money"},
		"opens a row late":  {opensFrom(-1), "opens seem to be a row late"},
		"opens a row early": {opensFrom(1), "opens seem to be a row early"},
		"late start":        {func(b []market.Bar) []market.Bar { return without(b, "09:30", "09:45") }, "starts at 10:00"},
		"early end":         {func(b []market.Bar) []market.Bar { return without(b, "15:45") }, "ends at 15:45"},
		"lunch":             {func(b []market.Bar) []market.Bar { return without(b, "12:00", "12:15") }, "pauses from 12:00 to 12:30|calendar.breaks"},
	} {
		t.Run(name, func(t *testing.T) {
			all := together(3, trading("2025-04-01", 60, opens, closes, barLength))
			all["B"] = c.spoil(all["B"])
			set := filesOf(all, zoned).read(t, Options{}, xnys)
			wantSet(t, set, all)
			if wantNotes(t, set, "B: |"+c.says); len(set.Findings["B"]) != 1 {
				t.Errorf("the findings are %q", set.Findings)
			}
		})
	}
}

// Each asset's returns have a correlation of 0.67 with the others' sum, which
// over 40 bars is five standard errors.
func TestAShiftShowsInHalfASession(t *testing.T) {
	all := together(9, trading("2025-04-01", 1, opens, closes, five)[:40])
	for i := range all["B"] {
		all["B"][i].Time += 300
	}
	wantNotes(t, filesOf(all, zoned).read(t, Options{Stamp: "open"}, xnys), "B: |moved one bar earlier")
}

// Bars are made from trades that bounce between a bid and an ask, at a price
// that follows the market late: all that makes a real thin stock look spoilt.
func TestThinTradingDrawsNoWarning(t *testing.T) {
	times := trading("2025-04-01", 20, opens, closes, five)
	all := together(3, times)
	random := rand.New(rand.NewPCG(5, 6))
	for asset, trades := range map[string]float64{"RARE": 0.3, "THIN": 1.5, "SLOW": 4, "TIGHT": 40} {
		for i, b := range all["A"] {
			bar := market.Bar{Time: b.Time}
			for at := random.ExpFloat64() / trades; at < 1; at += random.ExpFloat64() / trades {
				value := all["A"][max(0, i-random.IntN(4)/3)]
				p := float64(int(10*(value.Open+at*(value.Close-value.Open)))+3*random.IntN(2)) / 100
				if bar.Volume == 0 {
					bar.Open, bar.Low = p, p
				}
				bar.High, bar.Low, bar.Close, bar.Volume = max(bar.High, p), min(bar.Low, p), p, bar.Volume+float64(100*(1+random.IntN(5)))
			}
			if bar.Volume > 0 {
				all[asset] = append(all[asset], bar)
			}
		}
	}
	set := filesOf(all, plain).read(t, Options{}, xnys)
	wantSet(t, set, all)
	wantNotes(t, set)
}

func TestAnotherMarketIsNamed(t *testing.T) {
	// Frankfurt's 09:00 to 17:30 is 03:00 to 11:30 in New York in May.
	all := together(4, changed(trading("2025-05-05", 10, 3*time.Hour, 11*time.Hour+30*time.Minute, barLength), func(b *market.Bar) { b.Volume = b.Close }))
	wantNotes(t, filesOf(all, zoned).read(t, Options{}, xnys), "A, B and 2 more: |ends at 11:30|full pace before the open|XETR|--calendar")
	wantNotes(t, filesOf(all, zoned).read(t, Options{}, must(market.NewCalendar(market.CalendarSpec{Name: "XETR"}))))
}

func TestRealBarsDrawNoFinding(t *testing.T) {
	for _, name := range []string{"study", "retail-2022", "daily"} {
		entries, _, _ := Find([]string{realPath(t, name)})
		set := must(ReadSet(t.Context(), entries, Options{}, xnys))
		for _, findings := range set.Findings {
			wantWarnings(t, findings)
		}
		set.Close()
	}
}
