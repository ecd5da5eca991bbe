package report

// A dotPlot sets values and their intervals along one axis, a row to each. The
// page and the figures both draw it.
type dotPlot struct {
	Title, Gloss string
	axis
	Rows []dotRow
}

// A dotRow's marks are nil where they do not exist.
type dotRow struct {
	Label, Gloss     string
	Value, Low, High *float64
	Paper, Flat      *float64
	P                *float64
	// First marks the start of a group of rows.
	First bool
}

// Outside reports whether the value lies beyond its interval.
func (r dotRow) Outside() bool {
	return r.Value != nil && r.Low != nil && (*r.Value < *r.Low || *r.Value > *r.High)
}

// fit sets the axis so that it holds every mark.
func (p *dotPlot) fit() {
	var values []float64
	for _, r := range p.Rows {
		for _, v := range []*float64{r.Value, r.Low, r.High, r.Paper, r.Flat} {
			if v != nil {
				values = append(values, *v)
			}
		}
	}
	p.axis = newAxis(values...)
}

// A track is one row with its axis.
type track struct {
	axis
	dotRow
}

// Tracks returns the rows, ready to be drawn one by one.
func (p dotPlot) Tracks() []track {
	return each(p.Rows, func(r dotRow) track { return track{p.axis, r} })
}
