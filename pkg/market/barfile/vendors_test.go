package barfile

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/topogrid/topogrid/pkg/market"
)

func TestVendorsGiveTheSameBars(t *testing.T) {
	// Hourly bars round the clock show neither their zone nor their stamp.
	bars := trading("2025-04-01", 2, time.Hour, 23*time.Hour, time.Hour)
	always := must(market.NewCalendar(market.CalendarSpec{Name: "24x7"}))
	ended := changed(bars, func(b *market.Bar) { b.Time += 3600 })
	utc := func(header, row string, bars []market.Bar) string { return spell(header, row, time.UTC, bars) }
	lines := func(header string, row func(b market.Bar, cents [4]int) string) string {
		for _, b := range bars {
			header += row(b, [4]int{int(b.Open*100 + .5), int(b.High*100 + .5), int(b.Low*100 + .5), int(b.Close*100 + .5)}) + "\n"
		}
		return header
	}
	for name, c := range map[string]struct{ file, text, zone string }{
		"an average before the volume": {text: utc("", "{s},{o},{h},{l},{c},{o},{v},17\n", bars)},
		"prices in billionths": {text: lines("ts_event,rtype,instrument_id,open,high,low,close,volume\n", func(b market.Bar, p [4]int) string {
			return fmt.Sprintf("%d000000000,34,512,%d0000000,%d0000000,%d0000000,%d0000000,%.0f", b.Time, p[0], p[1], p[2], p[3], b.Volume)
		})},
		"with thousands points": {text: lines("ts_event;rtype;open;high;low;close;volume\n", func(b market.Bar, p [4]int) string {
			cents := func(p int) string { return fmt.Sprintf("%d.%03d.%02d0.000.000", p/100_000, p/100%1000, p%100) }
			return fmt.Sprintf("%d;34;%s;%s;%s;%s;%.0f", b.Time, cents(p[0]), cents(p[1]), cents(p[2]), cents(p[3]), b.Volume)
		})},
		"the same, as they are": {text: utc("ts_event,rtype,open,high,low,close,volume\n", "{s},34,"+ohlcv, bars)},
		"the end before the start": {text: lines("T,t,o,h,l,c,v\n", func(b market.Bar, _ [4]int) string {
			return fmt.Sprintf("%d999,%d000,%g,%g,%g,%g,%.0f", b.Time+3599, b.Time, b.Open, b.High, b.Low, b.Close, b.Volume)
		})},
		"volume in two parts": {zone: "UTC", text: lines("Date,Open,High,Low,Close,Up,Down\n", func(b market.Bar, _ [4]int) string {
			return fmt.Sprintf("%d,%g,%g,%g,%g,%.0f,40", b.Time+3600, b.Open, b.High, b.Low, b.Close, b.Volume-40)
		})},
		"money before units": {text: lines("unix,open,high,low,close,Volume USD,Volume X\n", func(b market.Bar, _ [4]int) string {
			return fmt.Sprintf("%d,%g,%g,%g,%g,%.2f,%.0f", b.Time, b.Open, b.High, b.Low, b.Close, b.Volume*b.Open, b.Volume)
		})},
		"money as the volume": {text: lines("id,open,high,low,close,vol,amount\n", func(b market.Bar, _ [4]int) string {
			return fmt.Sprintf("%d,%g,%g,%g,%g,%.2f,%.0f", b.Time, b.Open, b.High, b.Low, b.Close, b.Volume*b.Low, b.Volume)
		})},
		"trades of a size near the price": {text: lines("time,open,high,low,close,volume,trades\n", func(b market.Bar, _ [4]int) string {
			return fmt.Sprintf("%d,%g,%g,%g,%g,%.0f,%g", b.Time, b.Open, b.High, b.Low, b.Close, b.Volume, b.Volume/b.Close/1.02)
		})},
		"an adjusted close before the volume": {text: lines("", func(b market.Bar, _ [4]int) string {
			return fmt.Sprintf("%d,%g,%g,%g,%g,%.4f,%.0f", b.Time, b.Open, b.High, b.Low, b.Close, 0.9317*b.Close, b.Volume)
		})},
		"ticks and units":         {text: utc("time,o,h,l,c,tick_volume,real_volume\n", "{s},{o},{h},{l},{c},17,{v}\n", bars)},
		"CRSP":                    {text: utc("date,BIDLO,ASKHI,PRC,VOL,OPENPRC\n", "{s},{l},{h},{c},{v},{o}\n", bars)},
		"Excel's no day":          {zone: "UTC", text: utc("date,time,o,h,l,c,v\n", "{2006-01-02},1899-12-30 {15:04:05},"+ohlcv, bars)},
		"pandas' no day":          {zone: "UTC", text: utc("date,time,o,h,l,c,v\n", "{2006-01-02},1900-01-01 {15:04:05},"+ohlcv, bars)},
		"Eastern time":            {text: spell(plainHeader, wall+" ET,"+ohlcv, newYork, bars)},
		"bands named up and down": {text: utc("time,up,down,o,h,l,c,v\n", "{s},{h},{l},"+ohlcv, bars)},
		"BitMEX":                  {text: utc("timestamp,homeNotional,foreignNotional,o,h,l,c,v\n", "{s},1,2,"+ohlcv, ended)},
		"NinjaTrader":             {file: "X.Last.txt", zone: "UTC", text: utc("", "{20060102 150405};{o};{h};{l};{c};{v}\n", ended)},
		"baostock":                {zone: "UTC", text: utc("date,time,code,adjustflag,o,h,l,c,v\n", "{2006-01-02},{20060102150405}000,x,3,"+ohlcv, ended)},
		"Xetra": {text: utc("ISIN,Mnemonic,SecurityDesc,Date,Time,StartPrice,MaxPrice,MinPrice,EndPrice,TradedVolume\n",
			"DE0,X,X AG,{2006-01-02},{15:04},"+ohlcv, bars)},
		"a zone's name":     {text: spell(plainHeader, "{20060102 15:04:05} US/Eastern,"+ohlcv, newYork, bars)},
		"and in brackets":   {text: spell(plainHeader, "{2006-01-02T15:04-07:00}[America/New_York],"+ohlcv, newYork, bars)},
		"hours of half-day": {zone: "UTC", text: utc(plainHeader, "{2006-01-02 03-PM},"+ohlcv, bars)},
		"ToD":               {zone: "UTC", text: utc("Date,ToD,o,h,l,c,v\n", "{2006-01-02},{15:04},"+ohlcv, bars)},
	} {
		t.Run(name, func(t *testing.T) {
			if c.file == "" {
				c.file = "X.csv"
			}
			wantSet(t, folder{c.file: c.text}.read(t, Options{Timezone: c.zone}, always), map[string][]market.Bar{"X": bars})
		})
	}
}

func TestTheDateMayBeInTheName(t *testing.T) {
	bars := week()[:78]
	var lean strings.Builder
	for i, b := range bars {
		fmt.Fprintf(&lean, "%d,%.0f,%.0f,%.0f,%.0f,%.0f\n", 34_200_000+300_000*i, 1e4*b.Open, 1e4*b.High, 1e4*b.Low, 1e4*b.Close, b.Volume)
	}
	set := folder{
		"20250305_min_minute_trade.csv": lean.String(),
		"20250305_min_minute_quote.csv": "34200000,1,1,1,1,5,2,2,2,2,5\n",
		"B_2025-03-05.csv":              spell(plainHeader, "{15:04},"+ohlcv, newYork, bars),
	}.read(t, Options{}, xnys)
	wantSet(t, set, map[string][]market.Bar{"MIN": bars, "B": bars})
	wantNotes(t, set, "LEAN|divided by 10000", "quote.csv: skipped")
}

func TestMinusOneIsNoVolume(t *testing.T) {
	f := mustRead(t, spell(plainHeader, wall+",{o},{h},{l},{c},-1\n", newYork, week()), Options{})
	wantBars(t, f, changed(week(), func(b *market.Bar) { b.Volume = 0 }), "X")
}

func TestClosesAloneOpenAtTheCloseBefore(t *testing.T) {
	// The made-up bars open at the close before, also over night.
	want := changed(week(), func(b *market.Bar) {
		if s, _ := xnys.SessionAt(b.Time); b.Time == s.Open {
			b.Open = b.Close
		}
		b.High, b.Low, b.Volume = max(b.Open, b.Close), min(b.Open, b.Close), 0
	})
	for header, c := range map[string]struct{ row, assets string }{
		"time,close":                          {",{c}", "X"},
		"Date,Price":                          {",{c}", "X"},
		"time,Prev Close,Close":               {",{o},{c}", "X"},
		"Datetime,C,BRK-B":                    {",{c},{c}", "BRK-B C"},
		"Date,AAPL,C,O,T,V":                   {",{c},{c},{c},{c},{c}", "AAPL C O T V"},
		",A,B":                                {",{c},{c}", "A B"},
		"time,A_close,B_close":                {",{c},{c}", "A B"},
		"Price,Close,Close\nTicker,A,B\nDate": {",{c},{c}", "A B"},
	} {
		t.Run(header, func(t *testing.T) {
			f := mustRead(t, spell(header+"\n", wall+c.row+"\n", newYork, week()), Options{})
			wantBars(t, f, want, strings.Fields(c.assets)...)
			if said := strings.Join(Inferences([]*File{f}), "\n"); !strings.Contains(said, "closes but no opens") {
				t.Errorf("the inferences are %q", said)
			}
		})
	}
	if _, err := read(spell("time,A,B\n", wall+",{v},{v}\n", newYork, week()), Options{}); err == nil {
		t.Error("a table of volumes was read as closes")
	}
}

func TestAdjustedClosesScaleDailyBarsIfAsked(t *testing.T) {
	const text = "Date,Open,High,Low,Close,Adj Close,Volume\n2025-04-01,100,120,80,110,55,7\n2025-04-02,56,58,54,57,57,9\n"
	for adjusted, want := range map[bool]market.Bar{false: {Open: 100, High: 120, Low: 80, Close: 110}, true: {Open: 50, High: 60, Low: 40, Close: 55}} {
		want.Time, want.Volume = time.Date(2025, 4, 1, 0, 0, 0, 0, time.UTC).Unix(), 7
		if got := must(Read(Source{Name: "X.csv", Adjusted: adjusted}, strings.NewReader(text), Options{}, xnys)).Series[0].Bars[0]; got != want {
			t.Errorf("adjusted %t: got %+v, want %+v", adjusted, got, want)
		}
	}
	const wide = "Price,Adj Close,Adj Close,Close,Close,Open,Open\nTicker,A,B,A,B,A,B\nDate,,,,,,\n2025-04-01,5,30,10,30,8,28\n2025-04-02,6,31,6,31,5,30\n"
	if s := must(Read(Source{Name: "X.csv", Adjusted: true}, strings.NewReader(wide), Options{}, xnys)).Series; s[0].Bars[0].Open != 4 || s[1].Bars[0].Open != 28 {
		t.Errorf("a wide table gives %+v", s)
	}
	intraday := spell("adjusted_close,"+plainHeader, "1,"+wall+","+ohlcv, newYork, week())
	wantBars(t, must(Read(Source{Name: "X.csv", Adjusted: true}, strings.NewReader(intraday), Options{}, xnys)), week(), "X")
}

func TestWhatIsNotBarsIsNamed(t *testing.T) {
	ticks := changed(week(), func(b *market.Bar) { b.Time = 1741185000 + (b.Time-1741185000)/50 + int64(b.Volume/100)%5 })
	for says, texts := range map[string][]string{
		"ticks": {
			spell("time,price,size\n", wall+",{c},100\n", newYork, ticks),
			spell("time,bid,ask\n", wall+",{l},{h}\n", newYork, ticks),
			spell("", "{s},{c},0.5\n", newYork, ticks),
			spell("time,price,size\n", "{2006-01-02 15:04}-05:00,{c},100\n", newYork, ticks),
		},
		"a spread":      {withLine(plain(week()), 4, "2025-03-05 09:40:00,-1,1,-1,1,1")},
		"the year 2568": {strings.ReplaceAll(plain(week()), "2025-", "2568-"), spell(plainHeader, "{02/01}/2568 {15:04},"+ohlcv, newYork, week())},
	} {
		for _, text := range texts {
			_, err := read(text, Options{})
			wantError(t, err, says)
		}
	}
	f := mustRead(t, spell("symbol,"+plainHeader, "CLH5,"+wall+","+ohlcv+"CLH5-CLJ5,"+wall+",0.1,0.1,-0.2,0,5\n", newYork, week()), Options{})
	wantBars(t, f, week(), "CLH5")
	wantWarnings(t, f.Warnings, "X.csv: left out CLH5-CLJ5, a spread: its price falls to 0 or below, and so has no log return")
}

func TestVolumeInAnotherUnitIsNamed(t *testing.T) {
	for _, heading := range []string{"Volume (USD)", "Volume ('000)", "Volume in millions"} {
		set := folder{"A.csv": strings.Replace(zoned(fortnight()), "volume", heading, 1)}.read(t, Options{}, xnys)
		wantNotes(t, set, heading+"|may not be the units traded")
	}
}

func TestDailyBarsStampedOnTheEve(t *testing.T) {
	days := changed(trading("2025-03-17", 20, opens, opens+five, five), func(b *market.Bar) { b.Time -= b.Time % 86400 })
	startingAt := func(in string, hours int64) folder {
		return folder{"A.csv": zoned(changed(days, func(b *market.Bar) {
			_, offset := time.Unix(b.Time, 0).In(zone(in)).Zone()
			b.Time += 3600*hours - int64(offset)
		}))}
	}
	// London's clocks change on the way, and currencies' days start at 17:00 in New York.
	for in, hours := range map[string]int64{"Asia/Tokyo": 0, "Asia/Kolkata": 9, "Europe/London": 0, "America/New_York": -7} {
		set := startingAt(in, hours).read(t, Options{}, xnys)
		wantSet(t, set, map[string][]market.Bar{"A": days})
		wantNotes(t, set, "Sunday to Thursday|moved to the next day")
	}
	for in, o := range map[string]Options{"Asia/Tokyo": {Timezone: "Asia/Tokyo"}, "America/New_York": {}} {
		set := startingAt(in, 0).read(t, o, xnys)
		wantSet(t, set, map[string][]market.Bar{"A": days})
		wantNotes(t, set)
	}
}
