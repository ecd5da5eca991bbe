package factorial

import (
	"fmt"
	"slices"

	"github.com/topogrid/topogrid/pkg/internal/phrase"
	"github.com/topogrid/topogrid/pkg/mixed"
)

// factor is one of the fixed factors of eq. (10).
type factor struct {
	name  string
	level func(Cell) string
}

var factors = []factor{
	{"quarter", func(c Cell) string { return c.Quarter }},
	{"timeframe", func(c Cell) string { return c.Timeframe }},
	{"variant", func(c Cell) string { return c.Variant }},
}

// Analyse fits, for each of [Measures], the model
//
//	y ~ quarter * timeframe * variant + (1 | asset),
//
// with each factor's levels in order of first appearance. It never fails: what
// cannot be estimated has a note, and a cell whose measures are negative or not
// finite is left out with a warning.
func Analyse(cells []Cell) *Tables {
	t := &Tables{Fingerprint: Summarise(cells)}
	usable := filter(cells, Cell.usable)
	if i := slices.IndexFunc(cells, func(c Cell) bool { return !c.usable() }); i >= 0 {
		c := cells[i]
		t.Warnings = append(t.Warnings, fmt.Sprintf(
			"the models leave out %s with a measure that is out of range or not finite, starting with %s/%s/%s/%s",
			phrase.Plural(len(cells)-len(usable), "cell"), c.Quarter, c.Timeframe, c.Variant, c.Asset))
	}

	all := newSample(usable, usable, "no cells")
	for _, m := range Measures() {
		switch cells := filter(usable, m.has); {
		case !m.PerCell():
			t.addCrossing(all)
		case len(cells) == len(usable) && (len(cells) > 0 || m.absent == ""):
			t.addLinear(m, all)
		default:
			t.addLinear(m, newSample(cells, usable, m.absent))
		}
	}

	for _, m := range t.Models {
		t.Warnings = append(t.Warnings, m.warnings()...)
	}
	return t
}

// sample is the cells that a model is fitted to.
type sample struct {
	cells  []Cell
	design *mixed.Design
	why    string // the reason that design is nil
}

// newSample orders the levels as they appear in the whole study.
func newSample(cells, study []Cell, ifEmpty string) sample {
	if len(cells) == 0 {
		return sample{why: ifEmpty}
	}
	var fixed []mixed.Factor
	for _, f := range factors {
		fixed = append(fixed, mixed.Factor{Name: f.name, Values: column(cells, f.level), Levels: column(study, f.level)})
	}
	design, err := mixed.NewDesign(column(cells, func(c Cell) string { return c.Asset }), fixed...)
	if err != nil {
		return sample{cells: cells, why: err.Error()}
	}
	return sample{cells: cells, design: design}
}

func (t *Tables) addLinear(m Measure, s sample) {
	y, clamped := m.regressand(s.cells)
	model := Model{Measure: m.Name, Response: m.response, N: len(y), Clamped: clamped}
	if clamped > 0 {
		model.Notes = []string{fmt.Sprintf("%d of %d values clamped %s", clamped, len(y), m.clamping)}
	}
	fit := model.fit(s, func() (*mixed.Fit, error) { return s.design.LMM(y) })
	t.Models = append(t.Models, model)
	if fit != nil {
		t.Effects = append(t.Effects, m.effects(s, y, fit)...)
	}
}

func (t *Tables) addCrossing(s sample) {
	model := Model{Measure: MeasureCrossing, Response: "h_star exists", N: len(s.cells)}
	fit := model.fit(s, func() (*mixed.Fit, error) { return s.design.GLMM(column(s.cells, Cell.crosses)) })
	t.Models = append(t.Models, model)
	if fit != nil {
		t.Effects = append(t.Effects, crossingEffects(s)...)
	}
}

func column[T any](cells []Cell, value func(Cell) T) []T {
	values := make([]T, len(cells))
	for i, c := range cells {
		values[i] = value(c)
	}
	return values
}
