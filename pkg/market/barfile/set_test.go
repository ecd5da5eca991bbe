package barfile

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/topogrid/topogrid/pkg/market"
)

const barLength = 15 * time.Minute

// together makes bars at the given times for assets A, B, C and so on. Half of
// the variance of each return is shared, and each close is the next open.
func together(assets int, times []market.Bar) map[string][]market.Bar {
	random := rand.New(rand.NewPCG(3, 4))
	shared := make([]float64, len(times))
	for i := range shared {
		shared[i] = random.NormFloat64()
	}
	all := map[string][]market.Bar{}
	for a := range assets {
		cents, bars := float64(10_000*(a+1)), slices.Clone(times)
		for i := range bars {
			next := cents + math.Round(cents*0.002*(shared[i]+random.NormFloat64()))
			bars[i].Open, bars[i].High, bars[i].Low, bars[i].Close = cents/100, (max(cents, next)+5)/100, (min(cents, next)-5)/100, next/100
			cents = next
		}
		all[string(rune('A'+a))] = bars
	}
	return all
}

// fortnight is ten regular sessions of 15-minute bars.
func fortnight() []market.Bar { return trading("2025-04-01", 10, opens, closes, barLength) }

// without drops the bars that open at some times of day in New York.
func without(bars []market.Bar, clocks ...string) []market.Bar {
	return slices.DeleteFunc(slices.Clone(bars), func(b market.Bar) bool {
		return slices.Contains(clocks, time.Unix(b.Time, 0).In(newYork).Format("15:04"))
	})
}

type folder map[string]string

func filesOf(all map[string][]market.Bar, write func([]market.Bar) string) folder {
	f := folder{}
	for asset, bars := range all {
		f[asset+".csv"] = write(bars)
	}
	return f
}

// byDay writes a file for each asset and day.
func byDay(all map[string][]market.Bar, write func([]market.Bar) string) folder {
	f := folder{}
	for asset, bars := range all {
		days := map[string][]market.Bar{}
		for _, b := range bars {
			days[xnys.Date(b.Time)] = append(days[xnys.Date(b.Time)], b)
		}
		for date, bars := range days {
			f[asset+"/"+date+".csv"] = write(bars)
		}
	}
	return f
}

func atClose15(bars []market.Bar) string { return plain(closeStamped(bars, 900)) }

func zoned(bars []market.Bar) string { return spell(plainHeader, "{s},"+ohlcv, time.UTC, bars) }

func (f folder) entries(t *testing.T) []Entry {
	t.Helper()
	dir := filepath.Join(t.TempDir(), "mine")
	for name, text := range f {
		must(0, os.MkdirAll(filepath.Dir(filepath.Join(dir, name)), 0o777))
		must(0, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o666))
	}
	entries, _, err := Find([]string{dir})
	if err != nil {
		t.Fatal(err)
	}
	return entries
}

// read also checks that each file, read alone from its Source, gives the set's bars.
func (f folder) read(t *testing.T, o Options, cal *market.Calendar) *Set {
	t.Helper()
	entries := f.entries(t)
	set, err := ReadSet(t.Context(), entries, o, cal)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(set.Close)
	for _, group := range set.Groups {
		var files []*File
		for _, i := range group {
			files = append(files, must(Read(set.Files[i].Source, strings.NewReader(f[entries[i].Name]), o, cal)))
		}
		again, _, err := Merge(files)
		if err != nil || slices.ContainsFunc(again, func(s market.Series) bool { return !sameSeries(s, must(set.Series(s.Asset))) }) {
			t.Errorf("%s gives other bars when read again from %+v (%v)", files[0].Name, files[0].Source, err)
		}
	}
	return set
}

func wantSet(t *testing.T, set *Set, want map[string][]market.Bar) {
	t.Helper()
	if err := set.Err(); err != nil {
		t.Fatal(err)
	}
	if assets := slices.Sorted(maps.Keys(want)); !slices.Equal(set.Assets, assets) {
		t.Fatalf("the assets are %q, want %q", set.Assets, assets)
	}
	for asset, bars := range want {
		wantBars(t, &File{Series: []market.Series{must(set.Series(asset))}}, bars, asset)
	}
}

// wantNotes checks the notes other than those of a plain inference. Each wanted
// one is given by the parts that it holds, between bars.
func wantNotes(t *testing.T, set *Set, want ...string) {
	t.Helper()
	got := slices.DeleteFunc(texts(set.Notes), func(text string) bool {
		return strings.Contains(text, "which fits the session (") || strings.Contains(text, "moved to their open")
	})
	if !slices.EqualFunc(got, want, func(text, parts string) bool {
		return !slices.ContainsFunc(strings.Split(parts, "|"), func(part string) bool { return !strings.Contains(text, part) })
	}) {
		t.Errorf("the notes are\n%s\nwant\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}

func TestOneLayoutHasOneStamp(t *testing.T) {
	auction := trading("2025-04-01", 10, opens, closes+barLength, barLength)
	for name, c := range map[string]struct {
		times   []market.Bar
		write   func([]market.Bar) string
		lacking []string
		clock   string
	}{
		"a file lacks its first bars":  {auction, plain, []string{"B"}, "09:30"},
		"most lack their first bars":   {auction, plain, []string{"A", "B"}, "09:30"},
		"a file lacks its last bars":   {fortnight(), atClose15, []string{"B"}, "15:45"},
		"most lack their last bars":    {fortnight(), atClose15, []string{"A", "C"}, "15:45"},
		"no auction and no first bars": {fortnight(), plain, []string{"C"}, "09:30"},
	} {
		t.Run(name, func(t *testing.T) {
			all := together(3, c.times)
			for _, asset := range c.lacking {
				all[asset] = without(all[asset], c.clock)
			}
			wantSet(t, filesOf(all, c.write).read(t, Options{}, xnys), all)
			wantSet(t, byDay(all, c.write).read(t, Options{}, xnys), all)
		})
	}
}

func TestShortFilesFollowTheirLayout(t *testing.T) {
	all := together(2, fortnight())
	a := all["A"]
	// The first day has three bars half an hour apart, and the last has one.
	all["A"] = slices.Concat(a[10:11], a[12:13], a[14:15], a[26:9*26+1])
	set := byDay(all, func(bars []market.Bar) string {
		return spell(plainHeader, "{02/01/2006 15:04},"+ohlcv, zone("America/Chicago"), closeStamped(bars, 900))
	}).read(t, Options{}, xnys)
	wantSet(t, set, all)
	wantNotes(t, set, "read as dmy")
}

func TestThinBarsKeepTheirOwnGrid(t *testing.T) {
	thin := slices.DeleteFunc(fortnight(), func(b market.Bar) bool { return b.Time/900%5%3 == 1 })
	set := folder{"A.csv": zoned(trading("2025-04-01", 10, opens, closes, five)), "B.csv": zoned(thin)}.read(t, Options{}, xnys)
	if got := must(set.Series("B")).Interval; got%15 != 0 {
		t.Errorf("bars that are all on the quarter hour have the interval %s", got)
	}
}

func TestTwoSourcesOfOneLayoutAreToldApart(t *testing.T) {
	all := together(4, fortnight())
	f := filesOf(all, plain)
	f["C.csv"] = atClose15(all["C"])
	f["D.csv"] = spell(plainHeader, wall+","+ohlcv, time.UTC, all["D"])
	set := f.read(t, Options{}, xnys)
	wantSet(t, set, all)
	wantNotes(t, set, "C.csv: |stamped at their close, unlike", "D.csv: the session fits UTC")
}

func TestTwoReadingsAreRefused(t *testing.T) {
	bars := together(1, fortnight())["A"]
	for name, f := range map[string]folder{
		"no bar at either end":           {"A.csv": plain(without(bars, "09:30")), "B.csv": plain(without(bars, "09:30"))},
		"two ways and no days in common": {"A.csv": plain(bars[:7*26]), "B.csv": plain(bars[:7*26]), "C.csv": atClose15(bars[7*26:])},
	} {
		t.Run(name, func(t *testing.T) {
			err := f.read(t, Options{}, xnys).Err()
			if wantError(t, err, "A.csv, B.csv", "set input.stamp"); strings.Contains(fmt.Sprint(err), "\n") {
				t.Errorf("the layout's error is repeated: %v", err)
			}
			if err := f.read(t, Options{Stamp: atOpen}, xnys).Err(); err != nil {
				t.Error(err)
			}
		})
	}
}

func TestHoursInsideTheSessionShowNoZone(t *testing.T) {
	day := func(from, to, step time.Duration) []market.Bar {
		return changed(trading("2025-05-05", 15, from, to, step), func(b *market.Bar) { b.Volume = 1000 })
	}
	const hour, half = time.Hour, 30 * time.Minute
	for name, c := range map[string]struct {
		bars []market.Bar
		says string
	}{
		"Shanghai":        {without(day(opens, 15*hour, half), "11:30", "12:00", "12:30"), "XSHG or XSHE"},
		"Hong Kong":       {without(day(opens, closes, half), "12:00", "12:30"), "XHKG"},
		"Sydney":          {day(10*hour, closes, five), "XASX"},
		"Sydney, coarse":  {day(10*hour, closes, half), "XASX"},
		"Taipei":          {day(9*hour, 13*hour+half, five), "XTAI"},
		"Seoul":           {day(9*hour, 15*hour+half, five), "XKRX"},
		"currencies":      {day(0, 24*hour, hour), "24x5"},
		"hours, by clock": {day(9*hour, closes, hour), "--calendar"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := read(plain(c.bars), Options{})
			wantError(t, err, "--timezone", c.says)
		})
	}
}

func TestAFileThatShowsNoZoneIsNamed(t *testing.T) {
	f := filesOf(together(2, fortnight()), plain)
	f["C.csv"] = plain(trading("2025-04-01", 5, 11*time.Hour, 12*time.Hour, barLength))
	wantNotes(t, f.read(t, Options{}, xnys), "C.csv: the bars do not show their zone|America/New_York", "C: |starts at 11:00|ends at 12:00")
}

func TestAnOpeningAuctionOfItsOwnMeansClosingStamps(t *testing.T) {
	var stamped []market.Bar
	for day := range slices.Chunk(fortnight(), 26) {
		p := day[0].Open
		stamped = slices.Concat(stamped, []market.Bar{{Time: day[0].Time, Open: p, High: p, Low: p, Close: p, Volume: day[0].Volume}}, closeStamped(day, 900))
	}
	f := mustRead(t, plain(stamped), Options{})
	f.Series[0].Bars = without(f.Series[0].Bars, "09:15")
	wantBars(t, f, fortnight(), "X")
}

func TestHourlyBarsMayEndHalfAnHourAfterTheClose(t *testing.T) {
	// From March on, São Paulo's clock shows these times when each bar opens.
	bars := trading("2025-03-03", 40, opens, closes, time.Hour)
	wantBars(t, mustRead(t, plain(changed(bars, func(b *market.Bar) { b.Time += 3600 })), Options{}), bars, "X")
}

func TestTradingThatPicksUpEarlyIsOutvoted(t *testing.T) {
	bars := trading("2025-04-01", 5, 9*time.Hour, 17*time.Hour, time.Minute)
	for _, day := range []int{0, 3} {
		bars[day*480+29].Volume = bars[day*480+30].Volume / 6
	}
	wantBars(t, mustRead(t, plain(closeStamped(bars, 60)), Options{}), bars, "X")
}

func TestRowsComeBackFromTheShelf(t *testing.T) {
	all := together(3, fortnight())
	shelf := &shelf{room: 300}
	defer shelf.close()
	drafts := must(readDrafts(t.Context(), filesOf(all, atClose15).entries(t), Options{}, xnys, shelf))
	if want := int64(2 * 260 * 60); shelf.end != want {
		t.Errorf("%d bytes went to disk, want two of the three files' %d", shelf.end, want)
	}
	for _, d := range drafts {
		wantBars(t, must(d.finish()), all[d.src.Asset], d.src.Asset)
	}
}

func TestReadingStopsWithItsContext(t *testing.T) {
	r, w, err := os.Pipe()
	path := fmt.Sprint("/dev/fd/", r.Fd())
	if _, absent := os.Stat(path); err != nil || absent != nil {
		t.Skip("pipes have no paths here")
	}
	defer r.Close()
	defer w.Close()
	ctx, cancel := context.WithCancel(t.Context())
	go func() {
		// More than a pipe holds, so the reader is under way, and then it waits for more.
		_, _ = w.WriteString(plain(trading("2025-01-02", 60, opens, closes, five)))
		cancel()
	}()
	if _, err := ReadSet(ctx, []Entry{{Path: path}}, Options{}, xnys); !errors.Is(err, context.Canceled) {
		t.Errorf("ReadSet = %v, want it cancelled", err)
	}
}

func TestALoneBar(t *testing.T) {
	one := fortnight()[3:4]
	for name, want := range map[string]market.Timeframe{"A_15m.csv": 15, "A-15min.csv": 15, "A_H1.csv": 60, "A.csv": 1} {
		set := folder{name: zoned(one)}.read(t, Options{}, xnys)
		if wantSet(t, set, map[string][]market.Bar{"A": one}); must(set.Series("A")).Interval != want {
			t.Errorf("%s has %s bars", name, must(set.Series("A")).Interval)
		}
		if want == 1 {
			wantNotes(t, set, "A.csv: |interval is unknown|taken as 1m")
		}
	}
	closed := zoned(closeStamped(one, 900))
	wantSet(t, folder{"A_15m.csv": closed}.read(t, Options{Stamp: "close"}, xnys), map[string][]market.Bar{"A": one})
	_, err := read(closed, Options{Stamp: "close"})
	wantError(t, err, "interval is unknown", "AAPL_5m.csv")
}

func TestSeoulMayRunAnHourLateForADay(t *testing.T) {
	seoul := must(market.NewCalendar(market.CalendarSpec{Name: "XKRX"}))
	// Its hours are New York's less 13.5 h in April.
	times := changed(fortnight(), func(b *market.Bar) { b.Time -= 13*3600 + 1800 })
	late := func(from, to int) folder {
		return filesOf(together(2, slices.Concat(times[:26*from], changed(times[26*from:26*to], func(b *market.Bar) { b.Time += 3600 }), times[26*to:])), zoned)
	}
	wantNotes(t, late(4, 5).read(t, Options{}, seoul))
	wantNotes(t, late(4, 7).read(t, Options{}, seoul), "A.csv|+1 h", "B.csv|+1 h")
}
