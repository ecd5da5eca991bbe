// Package factorial asks whether the five measures of a coefficient surface vary
// with the quarter, the timeframe and the score variant. It fits the six mixed
// models of Ozimek, eqs. (10) and (11), to the regressands of Table 6, and
// returns what Tables 7 and 8 show.
//
// A cell is one asset under one condition, and a condition is one combination of
// quarter, timeframe and variant. A figure that cannot be estimated is nil, and a
// note says why. No result holds NaN or an infinity.
package factorial

import "github.com/topogrid/topogrid/pkg/fofr"

// Cell holds the measures of one fitted surface.
type Cell struct {
	Quarter   string `json:"quarter"`
	Timeframe string `json:"timeframe"`
	Variant   string `json:"variant"`
	Asset     string `json:"asset"`

	W int `json:"w"` // history window, in bars
	H int `json:"h"` // forecast horizon, in bars

	Delta   float64 `json:"delta"`  // δ(H/4), a share
	H50     float64 `json:"h50"`    // in bars
	WBar    float64 `json:"w_bar"`  // in bars
	U       float64 `json:"u"`      // raw, so it may exceed 1
	HStar   float64 `json:"h_star"` // in bars; read only if Crosses
	Crosses bool    `json:"crosses"`

	Added fofr.Added `json:"added,omitzero"`
}

// SetMeasures gives the cell the measures of a fit.
func (c *Cell) SetMeasures(m fofr.Measures) {
	c.Delta, c.H50, c.WBar, c.U, c.HStar, c.Crosses, c.Added = m.Delta, m.H50, m.WBar, m.U, m.HStar, m.Crosses, m.Added
}

// The names of the paper's measures.
const (
	MeasureDelta    = "delta"
	MeasureH50      = "h50"
	MeasureWBar     = "w_bar"
	MeasureU        = "U"
	MeasureCrossing = "crossing"
	MeasureHStar    = "h_star"
)

// The first and last terms of a model. The others are named after their factors,
// from "quarter" to "quarter:timeframe:variant".
const (
	TermIntercept = "intercept"
	TermLRT       = "lrt"
)

// Tables is the result of Analyse.
type Tables struct {
	Models      []Model     `json:"models"` // one for each of Measures
	Fingerprint Fingerprint `json:"fingerprint"`
	Effects     []Effect    `json:"effects,omitempty"`
	Warnings    []string    `json:"warnings,omitempty"`
}

// Model is one column of Table 7 or 8.
type Model struct {
	Measure  string `json:"measure"`
	Response string `json:"response"` // the regressand, such as "logit(h50/H)"
	// Rows always holds the nine rows of the paper's tables, in their order.
	Rows []Row `json:"rows"`

	N       int `json:"n"`       // cells used
	Rank    int `json:"rank"`    // fixed effects that could be estimated
	Columns int `json:"columns"` // fixed effects in the full factorial

	Intercept   *float64 `json:"intercept,omitempty"` // on the regressand's scale
	VarAsset    *float64 `json:"var_asset,omitempty"`
	VarResidual *float64 `json:"var_residual,omitempty"` // nil for the binomial model

	Clamped   int      `json:"clamped,omitempty"`   // values moved into the transform's domain
	Separated int      `json:"separated,omitempty"` // conditions in which all assets cross, or none
	Notes     []string `json:"notes,omitempty"`
}

// Row is the test of one term. Statistic is F where there is a DenDF (t² for the
// intercept), and χ² otherwise.
type Row struct {
	Term      string   `json:"term"`
	Statistic *float64 `json:"statistic,omitempty"`
	NumDF     *float64 `json:"num_df,omitempty"`
	DenDF     *float64 `json:"den_df,omitempty"`
	P         *float64 `json:"p,omitempty"`
	// PPlacebo is the share of markets, this one and its placebos, in which the
	// term's P is as small. It is nil unless [Tables.Calibrate] has set it.
	PPlacebo *float64 `json:"p_placebo,omitempty"`
	// Unreliable marks a p-value that should not be read as a test. Note says why.
	Unreliable bool   `json:"unreliable,omitempty"`
	Note       string `json:"note,omitempty"`
}

// Fingerprint holds the grand means that the paper reports in its section 4.
// Each is a mean on the scale of Table 6, transformed back.
type Fingerprint struct {
	Delta    *float64 `json:"delta"`
	H50      *float64 `json:"h50"`      // as a share of H
	WBar     *float64 `json:"w_bar"`    // as a share of W
	U        *float64 `json:"u"`        // after clamping to 1
	Crossing *float64 `json:"crossing"` // the raw share of cells that cross
	HStar    *float64 `json:"h_star"`   // as a share of H, among the cells that cross

	// Clamping hides how far U exceeds 1. These two describe the raw values.
	UMedian   *float64 `json:"u_median,omitempty"`
	UAboveOne *float64 `json:"u_above_one,omitempty"` // a share of cells

	Added fofr.Added `json:"added,omitzero"`
}

// Effect holds one measure's means by the levels of one factor, for an effect plot.
type Effect struct {
	Measure string      `json:"measure"`
	Factor  string      `json:"factor"` // "quarter", "timeframe" or "variant"
	Levels  []LevelMean `json:"levels"`
}

// LevelMean is a mean on the scale of the Fingerprint. Low and High bound its 95%
// confidence interval, and are nil where there is none.
type LevelMean struct {
	Level string   `json:"level"`
	N     int      `json:"n"`
	Mean  float64  `json:"mean"`
	Low   *float64 `json:"low,omitempty"`
	High  *float64 `json:"high,omitempty"`
}

// Paper returns the fingerprint that the paper reports in its section 4.
func Paper() Fingerprint {
	return Fingerprint{
		Delta:    new(0.21),
		H50:      new(0.5),
		WBar:     new(0.574),
		U:        new(0.94),
		Crossing: new(320.0 / 480),
		HStar:    new(0.36),
	}
}
