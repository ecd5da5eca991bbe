// Package measure lists the summaries of a surface's shape that go beyond the
// paper's six.
//
// A new measure is one file here that declares a [Definition], and one line in
// [Added]. Every fit and placebo then computes it, and it gets a column in the
// tables of cells and of sweeps, a mixed model, a placebo range and its rows in
// the report.
package measure

// A Definition is all that must be said of a measure.
type Definition struct {
	// Name heads its columns in files. Title and Meaning, a few words each, are for readers.
	Name, Title, Meaning string
	// Share returns a number from 0 to 1, whose logit is modelled. It is given
	// the net effect β̄(h) for h = 1…H, and the absolute effect β̃(w) for w = 0…W.
	Share func(byHorizon, byLag []float64) float64
}

// Limit is the most measures that may be added.
const Limit = 8

// Added holds the measures, in the order of their columns.
var Added = []Definition{}
