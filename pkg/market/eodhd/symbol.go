package eodhd

import (
	"fmt"
	"regexp"
	"strings"

	"golang.org/x/text/currency"
)

var (
	validSymbol = regexp.MustCompile(`^\^?[A-Z0-9][A-Z0-9&=_-]*([./][A-Z0-9&=_-]+)*$`)
	// One letter after a dot is a share class, save F (Frankfurt) and V (TSX Venture).
	withExchange = regexp.MustCompile(`^(.+)\.([A-Z]{2,}|F|V)$`)
	pair         = regexp.MustCompile(`/.{3,}$`)
	currencies   = regexp.MustCompile(`^([A-Z]{3})[-/]?([A-Z]{3})(?:=X|\.FOREX)?$`)
	toHyphens    = strings.NewReplacer(".", "-", "/", "-")
)

// tickerOf returns EODHD's spelling of a symbol: AAPL.US for AAPL, BRK-B.US for
// BRK.B, GSPC.INDX for ^GSPC, BTC-USDT.CC for BTC/USDT, EURUSD.FOREX for EUR/USD
// or EURUSD=X, and VOD.LSE unchanged. A ticker has no slash and starts with a
// letter or digit, so it is also a safe file name.
func tickerOf(symbol string) (string, error) {
	const maxLength = 40
	code := strings.ToUpper(symbol)
	if len(code) > maxLength || !validSymbol.MatchString(code) {
		return "", fmt.Errorf("%.60q is not a symbol; write it like AAPL, BRK.B, ^GSPC, EUR/USD, BTC/USDT or VOD.LSE", symbol)
	}
	code, index := strings.CutPrefix(code, "^")
	if m := currencies.FindStringSubmatch(code); m != nil && isCurrency(m[1]) && isCurrency(m[2]) {
		return m[1] + m[2] + ".FOREX", nil
	}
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

// isCurrency reports whether a code is in ISO 4217, which has gold but no coin.
func isCurrency(code string) bool {
	_, err := currency.ParseISO(code)
	return err == nil
}
