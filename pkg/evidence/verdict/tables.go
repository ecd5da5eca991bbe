package verdict

import (
	"strconv"
	"strings"
)

// A Table is the content of one CSV file.
type Table struct {
	// Name is the file's name without its extension.
	Name string
	// Records holds the header and then the rows, as csv.Writer.WriteAll takes
	// them. A figure that does not exist is an empty field.
	Records [][]string
}

// Tables returns the tables placebo, baselines, out_of_sample and verdict,
// leaving out those whose check was not made.
func (e *Evidence) Tables() []Table {
	var tables []Table
	if e.Placebo != nil {
		tables = append(tables, Table{"placebo", placeboRecords(e.Placebo)})
	}
	if e.Baselines != nil {
		tables = append(tables, Table{"baselines", baselineRecords(e.Baselines)})
	}
	if e.OutOfSample != nil {
		tables = append(tables, Table{"out_of_sample", forecastRecords(e.OutOfSample)})
	}
	return append(tables, Table{"verdict", verdictRecords(e)})
}

func placeboRecords(p *Placebo) [][]string {
	records := [][]string{{"kind", "name", "observed", "low", "median", "high", "p", "holds", "placebo_holds"}}
	add := func(kind string, r Range, holds, placeboHolds string) {
		records = append(records, []string{
			kind, r.Name, number(r.Observed), number(r.Low), number(r.Median), number(r.High), number(r.P), holds, placeboHolds,
		})
	}
	for _, r := range p.Links {
		add("link", r, "", "")
	}
	for _, r := range p.Measures {
		add("measure", r, "", "")
	}
	for _, h := range p.Hypotheses {
		add("hypothesis", h.Range, strconv.FormatBool(h.Holds), number(h.PlaceboHolds))
	}
	for _, r := range p.ByCell {
		add("cell", r, "", "")
	}
	return records
}

func baselineRecords(rows []Comparison) [][]string {
	records := [][]string{{
		"variant", "baseline", "cells", "paper_share", "robust_share", "discovered",
		"p_placebo", "p_out_of_sample", "r2", "gross_bps", "net_bps",
	}}
	for _, r := range rows {
		records = append(records, []string{
			r.Variant, strconv.FormatBool(r.Baseline), strconv.Itoa(r.Cells),
			number(r.PaperShare), number(r.RobustShare), strconv.Itoa(r.Discovered),
			optional(r.PPlacebo), optional(r.POutOfSample), optional(r.R2), optional(r.GrossBps), optional(r.NetBps),
		})
	}
	return records
}

func forecastRecords(o *OutOfSample) [][]string {
	records := [][]string{{"timeframe", "horizon", "bars", "cells", "sessions", "r2", "p", "gross_bps", "net_bps", "net_se_bps"}}
	for _, s := range append([]TimeframeSkill{{"all", o.All}}, o.ByTimeframe...) {
		cells, sessions := strconv.Itoa(s.Cells), strconv.Itoa(s.Sessions)
		records = append(records, []string{
			s.Timeframe, "all", "", cells, sessions, "", number(s.P), number(s.GrossBps), number(s.NetBps), number(s.NetSEBps),
		})
		for _, h := range s.Horizons {
			bars := ""
			if h.Bars > 0 {
				bars = strconv.Itoa(h.Bars)
			}
			records = append(records, []string{s.Timeframe, h.Horizon, bars, cells, sessions, optional(h.R2), number(h.P), "", "", ""})
		}
	}
	return records
}

func verdictRecords(e *Evidence) [][]string {
	var pPlacebo, pOutOfSample string
	if e.Placebo != nil {
		pPlacebo = number(e.Placebo.P)
	}
	if e.OutOfSample != nil {
		pOutOfSample = number(e.OutOfSample.P)
	}
	v, d := e.Verdict, e.Discoveries
	return [][]string{
		{"code", "text", "cells", "paper_share", "robust_share", "discovered", "p_placebo", "p_out_of_sample", "not_checked"},
		{
			string(v.Code), v.Text, strconv.Itoa(d.Cells), number(d.PaperShare), number(d.RobustShare),
			strconv.Itoa(d.Discovered), pPlacebo, pOutOfSample, strings.Join(v.NotChecked, "; "),
		},
	}
}

func number(x float64) string { return strconv.FormatFloat(x, 'g', -1, 64) }

func optional(x *float64) string {
	if x == nil {
		return ""
	}
	return number(*x)
}
