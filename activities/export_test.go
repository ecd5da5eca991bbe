package activities

import (
	"strings"
	"testing"

	"github.com/topogrid/topogrid/pkg/market"
)

func TestExportPatterns(t *testing.T) {
	cell := piece{Place: Place{Quarter: must(market.ParseQuarter("2025Q3")), Timeframe: 15, Variant: "II", Asset: "BTC/USD"}}
	swept := cell
	swept.Point = 2
	for pattern, want := range map[string]string{
		"*": "cell", "2025*": "cell", "*/15m/*": "cell", "*/*/I*/*": "cell", "*/*/*/BTC/USD": "cell", "*/*/*/*/USD": "cell", "2*3/*/II/B*D": "cell",
		"*/5m/*": "", "*/15m": "", "*/*/I/*": "", "*/II/*": "", "*/*/*/BTC": "", "*/*/*/BTC.USD": "",
		"sweep-*": "swept", "sweep-2/*/15m/*": "swept", "sweep-1/*": "",
	} {
		var got []string
		for name, p := range map[string]piece{"cell": cell, "swept": swept} {
			if p.matches(pattern) {
				got = append(got, name)
			}
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%s matches %q, want %q", pattern, got, want)
		}
	}
}
