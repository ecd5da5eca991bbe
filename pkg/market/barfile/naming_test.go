package barfile

import (
	"slices"
	"strings"
	"testing"

	"github.com/topogrid/topogrid/pkg/market"
)

func TestFilesNameWholeSymbols(t *testing.T) {
	text := plain(fortnight()[:52]) // 15-minute bars of April 2025
	for files, want := range map[string]string{
		"TD.TO.csv TD.csv ry.to_15m.csv DATA.L.csv":        "DATA.L RY.TO TD TD.TO",
		"A_M15.csv B_15T.csv C_15Min.csv ES_M25.csv":       "A B C ES_M25",
		"2002.csv 200011_15m.csv TSE_2003.csv 2020.HK.csv": "200011 2002 2020.HK TSE_2003",
		"1301.csv 2025.csv":                                "1301 2025",
		"2002/2025-04.csv":                                 "2002",
		"3M.csv":                                           "3M",
		"15M.csv A.csv":                                    "15M A",
		"A/3M.csv B/2025.csv C/15m.csv":                    "A B C",
		"A/2025.csv A/latest/A_2025.csv":                   "A",
		"a/20250401_trade.csv b/20250401_trades.csv":       "A B",
		"BRK_a.csv BRK_b.csv BAC-pL.csv BCpC.csv":          "BAC-PL BCpC BRK_A BRK_B",
		"min.csv bhp.csv rio.csv":                          "BHP MIN RIO",
		"A_2023_2025.csv B_2026.csv":                       "A B",
		"CL_2025H.csv CL_2025M.csv":                        "CL_2025H CL_2025M",
	} {
		f := folder{}
		for name := range strings.FieldsSeq(files) {
			f[name] = text
		}
		if set := f.read(t, Options{}, xnys); !slices.Equal(set.Assets, strings.Fields(want)) {
			t.Errorf("%s hold %q, want %s (%v)", files, set.Assets, want, set.Err())
		}
	}
}

func TestNamingIsExplained(t *testing.T) {
	set := folder{"A/2025.csv": plain(week()), "yahoo_B_5m.csv": plain(week())}.read(t, Options{}, xnys)
	for i, want := range []string{"from the folder's name", `from the file's name, without "yahoo" and "5m"`} {
		if got := set.Files[i].Detected.Naming; got != want {
			t.Errorf("%s is named %s, want %s", set.Files[i].Name, got, want)
		}
	}
}

func TestSymbolsInATableAreNeverMerged(t *testing.T) {
	all := together(2, fortnight())
	long := func(header, first, second string) string {
		return spell(header+","+plainHeader, first+",{s},"+ohlcv, newYork, all["A"]) + spell("", second+",{s},"+ohlcv, newYork, all["B"])
	}
	for assets, text := range map[string]string{
		"BCPC BCpC":   long("ticker", "BCPC", "BCpC"),
		"abc ABC":     long("ticker", "abc", "ABC"),
		"BRK.A BRK.B": long("SYM_ROOT,SYM_SUFFIX", "BRK,A", "BRK,B"),
		"512 1877":    long("instrument_id", "512", "1877"),
	} {
		names := strings.Fields(assets)
		wantSet(t, folder{"all.csv": text}.read(t, Options{}, xnys), map[string][]market.Bar{names[0]: all["A"], names[1]: all["B"]})
	}
}

func TestContractsThatFollowEachOtherAreOneAsset(t *testing.T) {
	bars := fortnight()
	text := spell("contract,"+plainHeader, "H5,{s},"+ohlcv, newYork, bars[:130]) + spell("", "M5,{s},"+ohlcv, newYork, bars[130:])
	set := folder{"ES.csv": text}.read(t, Options{}, xnys)
	wantSet(t, set, map[string][]market.Bar{"ES": bars})
	wantNotes(t, set, `"contract" has 2 values|input.columns.asset`)
}

func TestFilesThatOnlyShareANameAreRefused(t *testing.T) {
	near, far := fortnight(), changed(fortnight(), func(b *market.Bar) { b.Open, b.High, b.Low, b.Close = b.Open+9, b.High+9, b.Low+9, b.Close+9 })
	wantError(t, folder{"CL_1.csv": zoned(near), "CL_2.csv": zoned(far)}.read(t, Options{}, xnys).Err(), "CL_1.csv and CL_2.csv", "different assets")
	// A second download may have been adjusted.
	wantNotes(t, folder{"CL.csv": zoned(near), "CL (1).csv": zoned(far)}.read(t, Options{}, xnys), "CL: files disagree on 260 bars")
}
