package verdict

// A Comparison holds the checks of one variant's cells, as if they were the
// whole grid. A figure is nil if its check was not made.
type Comparison struct {
	Variant  string `json:"variant"`
	Baseline bool   `json:"baseline"`
	Counts
	// PPlacebo is Placebo.P, and POutOfSample is OutOfSample.P.
	PPlacebo     *float64 `json:"p_placebo"`
	POutOfSample *float64 `json:"p_out_of_sample"`
	// R2 is the out-of-sample R² at the full horizon, over all timeframes.
	R2 *float64 `json:"r2"`
	// GrossBps and NetBps are the position rule's mean return in a session.
	GrossBps *float64 `json:"gross_bps"`
	NetBps   *float64 `json:"net_bps"`
}

func compare(cells []Cell) []Comparison {
	var rows []Comparison
	for _, group := range split(cells, variant) {
		row := Comparison{Variant: group[0].Variant, Baseline: group[0].Baseline, Counts: discover(group).Counts}
		if tested := where(group, hasPlacebo); len(tested) > 0 {
			_, p := links(tested, timeframe)
			row.PPlacebo = &p
		}
		if o := outOfSample(group); o != nil {
			row.POutOfSample, row.R2 = &o.P, fullHorizonR2(o.All)
			row.GrossBps, row.NetBps = &o.All.GrossBps, &o.All.NetBps
		}
		rows = append(rows, row)
	}
	return rows
}

// Linked applies the verdict's first test to one variant: the placebo's if it
// was run, and else whether there is a discovery.
func (c Comparison) Linked() bool {
	if c.PPlacebo != nil {
		return *c.PPlacebo <= level
	}
	return c.Discovered > 0
}
