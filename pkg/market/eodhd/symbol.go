package eodhd

import (
	"fmt"
	"regexp"
	"strings"
)

var (
	validSymbol = regexp.MustCompile(`^\^?[A-Z0-9][A-Z0-9&=_-]*([./][A-Z0-9&=_-]+)*$`)
	// One letter after a dot is a share class, save F (Frankfurt) and V (TSX Venture).
	withExchange = regexp.MustCompile(`^(.+)\.([A-Z]{2,}|F|V)$`)
	pair         = regexp.MustCompile(`/.{3,}$`)
	toHyphens    = strings.NewReplacer(".", "-", "/", "-")
)

// tickerOf returns EODHD's spelling of a symbol: AAPL.US for AAPL, BRK-B.US for
// BRK.B, GSPC.INDX for ^GSPC, BTC-USDT.CC for BTC/USDT, and VOD.LSE unchanged.
// A ticker has no slash and starts with a letter or digit, so it is also a
// safe file name.
func tickerOf(symbol string) (string, error) {
	const maxLength = 40
	code := strings.ToUpper(symbol)
	if len(code) > maxLength || !validSymbol.MatchString(code) {
		return "", fmt.Errorf("%.60q is not a symbol; write it like AAPL, BRK.B, ^GSPC, BTC/USDT or VOD.LSE", symbol)
	}
	code, index := strings.CutPrefix(code, "^")
	exchange := "US"
	switch m := withExchange.FindStringSubmatch(code); {
	case m != nil:
		code, exchange = m[1], m[2]
	case index:
		exchange = "INDX"
	case pair.MatchString(code):
		exchange = "CC"
	}
	return toHyphens.Replace(code) + "." + exchange, nil
}
