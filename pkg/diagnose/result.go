// Package diagnose tests a time series for the properties that Ozimek reports of
// returns and descriptors in sections 3.1 and 3.2: non-normality, stationarity,
// volatility clustering, long memory and autocorrelation.
//
// The tests follow R's tseries, fracdiff and stats packages, with their defaults.
package diagnose

// Result holds the five tests of one series. A test that cannot be made is nil,
// and Note says why.
type Result struct {
	N int `json:"n"`

	JarqueBera *Test `json:"jarque_bera,omitempty"` // null: the values are normal
	ADF        *Test `json:"adf,omitempty"`         // null: a unit root; P is clipped to 0.01–0.99
	ARCH       *Test `json:"arch_lm,omitempty"`     // null: no volatility clustering
	GPH        *GPH  `json:"gph,omitempty"`         // null: short memory, d = 0
	LjungBox   *Test `json:"ljung_box,omitempty"`   // null: no autocorrelation

	Note string `json:"note,omitempty"`
}

// Test is a statistic with its p-value.
type Test struct {
	Statistic float64 `json:"statistic"`
	P         float64 `json:"p"`
	Lags      int     `json:"lags,omitempty"`
}

// GPH is the Geweke–Porter-Hudak estimate of the memory parameter d.
type GPH struct {
	D  float64 `json:"d"`
	SE float64 `json:"se"` // asymptotic
	P  float64 `json:"p"`  // two-sided, from D/SE against the normal
}
