package barfile

import (
	"slices"
	"testing"
	"time"

	"github.com/topogrid/topogrid/pkg/market"
)

func TestZoneIsInferred(t *testing.T) {
	days := map[string][]market.Bar{
		"regular":    week(),
		"extended":   extendedWeek(),
		"no volume":  changed(extendedWeek(), func(b *market.Bar) { b.Volume = 0 }),
		"one minute": trading("2025-03-07", 2, 4*time.Hour, 20*time.Hour, time.Minute),
		"hourly":     trading("2025-03-05", 5, opens, closes, time.Hour),
		// A feed repeats the closing auction's volume in the evening.
		"echoes": changed(extendedWeek(), func(b *market.Bar) {
			if at := time.Unix(b.Time, 0).In(newYork).Format("15:04"); slices.Contains([]string{"16:00", "16:10", "18:30", "19:00"}, at) {
				b.Volume = 5e6
			}
		}),
	}
	for _, name := range []string{"America/New_York", "UTC", "America/Los_Angeles", "America/Chicago", "Europe/Warsaw", "Asia/Kolkata", "Asia/Shanghai"} {
		for kind, bars := range days {
			t.Run(name+" "+kind, func(t *testing.T) {
				f := mustRead(t, spell(plainHeader, wall+","+ohlcv, zone(name), bars), Options{})
				wantBars(t, f, bars, "X")
				wantWarnings(t, f.Warnings)
				if d := f.Detected; d.Timezone != name || d.TimezoneFrom != Inferred || d.Stamp != atOpen {
					t.Errorf("detected %+v", d)
				}
			})
		}
	}
}

func TestZoneIsNeverGuessed(t *testing.T) {
	allDay := changed(trading("2025-03-05", 3, 0, 24*time.Hour, five), func(b *market.Bar) { b.Volume = 100 })
	for name, bars := range map[string][]market.Bar{"midday": trading("2025-03-05", 1, 11*time.Hour, 12*time.Hour, five), "all day": allDay} {
		t.Run(name, func(t *testing.T) {
			_, err := read(plain(bars), Options{})
			wantError(t, err, "X.csv: the stamps have no zone", "--timezone")
			f := mustRead(t, plain(bars), Options{Timezone: "America/New_York"})
			wantBars(t, f, bars, "X")
			wantWarnings(t, f.Warnings)
			wantBars(t, mustRead(t, plain(bars), Options{Timezone: "UTC-5"}), bars, "X")
			wantBars(t, mustRead(t, spell("Gmt time,o,h,l,c,v\n", wall+","+ohlcv, time.UTC, bars), Options{}), bars, "X")
		})
	}
}

// London's 08:00 to 16:30 would begin half an hour into New York's session on Denver's clock.
func TestAnotherMarketsHoursFitNoZone(t *testing.T) {
	london := changed(trading("2025-05-05", 10, 8*time.Hour, 16*time.Hour+30*time.Minute, five), func(b *market.Bar) { b.Volume = 100 })
	_, err := read(plain(london), Options{})
	wantError(t, err, "X.csv: the stamps have no zone", "--timezone", "--calendar")
}

func TestHoursThatClocksRepeatOrSkip(t *testing.T) {
	// 2025-11-02 has 25 hours in New York, and 2025-03-09 has no 02:30.
	bars := week()[:300]
	for i := range bars {
		bars[i].Time = time.Date(2025, 11, 2, 0, 0, 0, 0, newYork).Unix() + 300*int64(i)
	}
	o := Options{Timezone: "America/New_York"}
	wantBars(t, mustRead(t, plain(bars), o), bars, "X")
	newest := slices.Clone(bars)
	slices.Reverse(newest)
	wantBars(t, mustRead(t, plain(newest), o), bars, "X")

	f := mustRead(t, plain(week())+"2025-03-09 02:30:00,1234,1234,1234,1234,1\n", o)
	wantBars(t, f, week(), "X")
	wantWarnings(t, f.Warnings, "X.csv:392: skipped 1 row stamped in the hour that the zone's clocks skip")
}

func closeStamped(bars []market.Bar, step int64) []market.Bar {
	return changed(bars, func(b *market.Bar) {
		s, open := xnys.SessionAt(b.Time)
		if b.Time += step; open {
			b.Time = min(b.Time, s.Close)
		}
	})
}

func TestBarsStampedAtTheirClose(t *testing.T) {
	for name, c := range map[string]struct {
		bars []market.Bar
		step int64
	}{
		"one day":        {week()[:78], 300},
		"extended":       {extendedWeek(), 300},
		"short last bar": {trading("2025-03-05", 5, opens, closes, time.Hour), 3600},
		"last second":    {week(), 299},
	} {
		t.Run(name, func(t *testing.T) {
			text := plain(closeStamped(c.bars, c.step))
			f := mustRead(t, text, Options{})
			wantBars(t, f, c.bars, "X")
			if !slices.Contains(Inferences([]*File{f}), "X.csv: bars are stamped at their close; moved to their open (input.stamp overrides)") {
				t.Errorf("the shift is not reported: %q", Inferences([]*File{f}))
			}
			f = mustRead(t, text, Options{Stamp: "close"})
			wantBars(t, f, c.bars, "X")
			wantWarnings(t, f.Warnings)
		})
	}
}

func TestClosingPrintIsNoSignOfClosingStamps(t *testing.T) {
	bars := trading("2025-03-05", 5, opens, closes+five, five)
	wantBars(t, mustRead(t, plain(bars), Options{}), bars, "X")
}

func TestLateAuctionIsNoSignOfClosingStamps(t *testing.T) {
	bars := changed(extendedWeek(), func(b *market.Bar) {
		if s, _ := xnys.SessionAt(b.Time); b.Time == s.Open+300 {
			b.Volume *= 10
		}
	})
	wantBars(t, mustRead(t, plain(bars), Options{}), bars, "X")
}

func TestMixedStampsAreRefused(t *testing.T) {
	_, err := read(plain(slices.Concat(week()[:156], closeStamped(week()[156:], 300))), Options{})
	wantError(t, err, "open in 2 sessions", "close in 3", "input.stamp")
}

func TestContradictedSettingsAreObeyedAndReported(t *testing.T) {
	f := mustRead(t, plain(week()), Options{Timezone: "America/Chicago"})
	wantBars(t, f, changed(week(), func(b *market.Bar) { b.Time += 3600 }), "X")
	wantWarnings(t, f.Warnings, "X.csv: the stamps are read as America/Chicago, as declared, but the session fits America/New_York; check --timezone")

	f = mustRead(t, plain(week()), Options{Stamp: "close"})
	wantBars(t, f, changed(week(), func(b *market.Bar) { b.Time -= 300 }), "X")
	wantWarnings(t, f.Warnings, "X.csv: input.stamp is close, but 5 sessions show bars stamped at their open; check the setting")

	f = mustRead(t, spell(plainHeader, "{02/01/2006 15:04Z07:00},"+ohlcv, time.UTC, week()), Options{DateOrder: "mdy"})
	if !slices.Contains(f.Warnings, "X.csv: input.date_order is mdy, but only dmy makes the days consecutive; check the setting") {
		t.Errorf("warnings are %q", f.Warnings)
	}
}

func TestDisplacedSessionsAreReported(t *testing.T) {
	// New York's clock labelled as UTC is five hours early before 03-09.
	f := mustRead(t, spell(plainHeader, wall+"Z,"+ohlcv, newYork, week()), Options{})
	wantWarnings(t, f.Warnings, "X.csv: in 5 sessions, the first on 2025-03-05, trading is -5 h from the calendar's hours; "+
		"check --calendar, or set --timezone to the zone of the file's clock")

	o := Options{Timezone: "America/New_York"}
	f = mustRead(t, spell(plainHeader, wall+"Z,"+ohlcv, newYork, week()), o)
	wantBars(t, f, week(), "X")
	wantWarnings(t, f.Warnings, "X.csv: the stamps claim UTC, but the session fits only if they are America/New_York time; read as that, as declared")

	f = mustRead(t, spell(plainHeader, wall+"Z,"+ohlcv, time.UTC, week()), o)
	wantBars(t, f, week(), "X")
	wantWarnings(t, f.Warnings)
}

func TestDateOrder(t *testing.T) {
	day := spell(plainHeader, "{02/01/2006 15:04},"+ohlcv, newYork, week()[:78])
	_, err := read(day, Options{})
	wantError(t, err, "X.csv:2", "input.date_order")
	wantBars(t, mustRead(t, day, Options{DateOrder: "dmy"}), week()[:78], "X")

	_, err = read(day+"13/03/2025 09:30,1,1,1,1,1\n03/14/2025 09:30,1,1,1,1,1\n", Options{})
	wantError(t, err, "X.csv:81", "order mdy", "earlier ones are dmy")
}

func TestInferencesFoldFilesThatAgree(t *testing.T) {
	var files []*File
	for _, name := range []string{"D.csv", "C.csv", "B.csv", "A.csv"} {
		f := mustRead(t, plain(week()), Options{})
		f.Name, files = name, append(files, f)
	}
	wantWarnings(t, Inferences(files),
		"A.csv, B.csv and 2 more: stamps have no zone; read as America/New_York, which fits the session (--timezone overrides)")
}
