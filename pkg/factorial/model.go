package factorial

import (
	"fmt"
	"slices"
	"strings"

	"github.com/topogrid/topogrid/pkg/internal/phrase"
	"github.com/topogrid/topogrid/pkg/mixed"
)

// terms names the rows of Tables 7 and 8.
var terms = []string{
	TermIntercept, "quarter", "timeframe", "variant",
	"quarter:timeframe", "quarter:variant", "timeframe:variant", "quarter:timeframe:variant", TermLRT,
}

// fit fills m from the result of run, and returns that result. Where there is no
// model to fit, it gives every row the reason and returns nil.
func (m *Model) fit(s sample, run func() (*mixed.Fit, error)) *mixed.Fit {
	why := s.why
	if s.design != nil {
		fit, err := run()
		if err == nil {
			m.describe(fit)
			return fit
		}
		why = err.Error()
	}
	for _, term := range terms {
		m.Rows = append(m.Rows, Row{Term: term, Note: why})
	}
	m.Notes = append(m.Notes, "no tests: "+why)
	return nil
}

func (m *Model) describe(fit *mixed.Fit) {
	m.Rank, m.Columns, m.Separated = fit.Rank, fit.Columns, fit.Separated
	m.VarAsset, m.VarResidual = fit.VarGroup, fit.VarResidual
	if fit.Intercept != nil {
		m.Intercept = new(fit.Intercept.Value)
	}
	for _, test := range slices.Concat([]mixed.Test{fit.InterceptTest}, fit.Terms, []mixed.Test{fit.LRT}) {
		m.Rows = append(m.Rows, m.row(test))
	}

	if m.Rank < m.Columns {
		m.Notes = append(m.Notes, m.emptyConditions())
	}
	if !m.tested() {
		m.Notes = append(m.Notes, "no tests: "+m.Rows[0].Note)
		return
	}
	if note := m.assetVariance(); note != "" {
		m.Notes = append(m.Notes, note)
	}
	if m.Separated > 0 {
		m.Notes = append(m.Notes, m.separation())
	}
}

func (m *Model) row(test mixed.Test) Row {
	row := Row{Term: test.Term}
	r := test.Result
	if r == nil {
		row.Note = m.explain(test)
		return row
	}
	row.Statistic, row.NumDF, row.P = new(r.Statistic), new(float64(r.NumDF)), new(r.P)
	if r.DenDF > 0 {
		row.DenDF = new(r.DenDF)
	}

	var notes []string
	switch {
	case test.Problem != "":
		row.Unreliable = true
		notes = append(notes, "unreliable: "+m.explain(test))
	case m.Rank < m.Columns:
		notes = append(notes, fmt.Sprintf("rank %d of %d", m.Rank, m.Columns))
	}
	if r.NumDF < test.FullDF {
		notes = append(notes, fmt.Sprintf("%d of %d df", r.NumDF, test.FullDF))
	}
	if note := m.assetVariance(); note != "" {
		notes = append(notes, note)
	}
	row.Note = strings.Join(notes, "; ")
	return row
}

// explain puts a test's problem in the study's words.
func (m *Model) explain(test mixed.Test) string {
	binomial := m.Measure == MeasureCrossing
	switch p := test.Problem; {
	case p == mixed.OneLevel && test.Term == TermLRT:
		return "only one condition"
	case p == mixed.OneLevel && strings.Contains(test.Term, ":"):
		return "a factor has only one level"
	case p == mixed.OneLevel && m.Measure == MeasureHStar:
		return "crossings in only one " + test.Term
	case p == mixed.OneLevel:
		return "only one " + test.Term
	case p == mixed.Saturated && m.Measure == MeasureHStar:
		return "at most one crossing per condition"
	case p == mixed.Saturated:
		return "only one asset per condition"
	case p == mixed.NoVariation && binomial:
		return "all cells cross zero, or none"
	case p == mixed.Separation:
		return phrase.Plural(m.Separated, "separated condition")
	case p == mixed.GroupSeparation:
		return "the asset alone predicts crossing"
	default:
		return string(p)
	}
}

func (m *Model) tested() bool {
	return slices.ContainsFunc(m.Rows, func(r Row) bool { return r.P != nil })
}

func (m *Model) emptyConditions() string {
	lacking := "cells"
	if m.Measure == MeasureHStar {
		lacking = "crossing"
	}
	return fmt.Sprintf("rank %d of %d: %s with no %s", m.Rank, m.Columns, phrase.Plural(m.Columns-m.Rank, "condition"), lacking)
}

func (m *Model) assetVariance() string {
	switch {
	case m.VarAsset == nil:
		return "asset variance not estimable"
	case *m.VarAsset == 0:
		return "zero asset variance"
	}
	return ""
}

func (m *Model) separation() string {
	return fmt.Sprintf("%d of %d conditions separated (all assets cross, or none): p-values are unreliable",
		m.Separated, m.Rank)
}

// warnings returns the notes that change how the model's p-values may be read.
func (m *Model) warnings() []string {
	var warnings []string
	add := func(note string) { warnings = append(warnings, m.Measure+" model: "+note) }
	if !m.tested() {
		add("no tests: " + m.Rows[0].Note)
		return warnings
	}
	if m.Clamped > 0 {
		add(m.Notes[0])
	}
	if m.Rank < m.Columns {
		add(m.emptyConditions())
	}
	if m.Separated > 0 {
		add(m.separation())
	}
	return warnings
}
