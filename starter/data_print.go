package main

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/barfile"
	"github.com/topogrid/topogrid/starter/internal/display"
)

func (r *dataReport) Write(b *strings.Builder) {
	for _, a := range r.Assets {
		a.write(b)
	}
	for _, warning := range r.Warnings {
		fmt.Fprintln(b, "warning:", warning)
	}
	if len(r.Quarters) > 0 && len(r.Errors) == 0 {
		names := make([]string, len(r.Quarters))
		for i, q := range r.Quarters {
			names[i] = q.String()
		}
		fmt.Fprintf(b, "A study would use %s.\n", strings.Join(names, ", "))
	}
}

func (a assetCheck) write(b *strings.Builder) {
	interval, layout := a.Interval.String(), "2006-01-02 15:04 MST"
	if a.Interval == market.Daily {
		interval, layout = "daily", time.DateOnly
	}
	fmt.Fprintf(b, "%s: %d %s bars from %s to %s\n", a.Asset, a.Bars, interval, a.First.Format(layout), a.Last.Format(layout))
	for _, group := range readAlike(a.Files) {
		name, d := group[0].Name, group[0].Detected
		if len(group) > 1 {
			name = fmt.Sprintf("%s and %d more", name, len(group)-1)
		}
		if d.Vendor != "" {
			d.Format += " from " + d.Vendor
		}
		fmt.Fprintf(b, "  file     %s (%s, decimal %s)\n", name, d.Format, d.Decimal)
		fmt.Fprintf(b, "  name     %s\n", cmp.Or(d.Naming, "from the column "+d.Columns.Asset))
		fmt.Fprintf(b, "  columns  %s (%s)\n", describeColumns(d.Columns), d.ColumnsFrom)
		if times := describeTimes(d); times != "" {
			fmt.Fprintf(b, "  times    %s\n", times)
		}
	}
	if len(a.Coverage) > 0 {
		display.Columns(b, coverageRows(a.Coverage))
	}
	for _, j := range a.Splits {
		fmt.Fprintln(b, "  jump    ", j)
	}
	for _, warning := range a.Warnings {
		fmt.Fprintln(b, "  warning ", warning)
	}
	b.WriteString("\n")
}

func coverageRows(quarters []quarterCheck) [][]string {
	rows := [][]string{{"  QUARTER", "SESSIONS", "BARS", "OUT OF SESSION", "GAPS OF 1 BAR", "2–5", "OVER 5", "BARS TO FILL"}}
	for _, q := range quarters {
		row := []string{"  " + q.Quarter.String(), fmt.Sprintf("%d/%d", q.SessionsWithData, q.Sessions), fmt.Sprintf("%d/%d", q.Bars, q.Expected)}
		for _, n := range []int{q.Dropped, q.Gaps.Carried, q.Gaps.Smoothed, q.Gaps.Regressed, q.Missing.Total()} {
			row = append(row, strconv.Itoa(n))
		}
		rows = append(rows, row)
	}
	return rows
}

// readAlike groups files that were read in the same way.
func readAlike(files []fileCheck) [][]fileCheck {
	var groups [][]fileCheck
	index := map[barfile.Detected]int{}
	for _, f := range files {
		how := f.Detected
		how.Rows = 0
		how.Naming, _, _ = strings.Cut(how.Naming, ",") // Each file drops another date.
		if _, ok := index[how]; !ok {
			index[how], groups = len(groups), append(groups, nil)
		}
		i := index[how]
		groups[i] = append(groups[i], f)
	}
	return groups
}

func describeColumns(c barfile.Columns) string {
	var parts []string
	for _, pair := range [][2]string{
		{"date", c.Date}, {"time", c.Time}, {"asset", c.Asset},
		{"open", c.Open}, {"high", c.High}, {"low", c.Low}, {"close", c.Close}, {"volume", c.Volume},
	} {
		if pair[1] != "" {
			parts = append(parts, pair[0]+"="+pair[1])
		}
	}
	if c.Volume == "" {
		parts = append(parts, "no volume")
	}
	return strings.Join(parts, ", ")
}

func describeTimes(d barfile.Detected) string {
	var parts []string
	if d.Timezone != "" {
		parts = append(parts, fmt.Sprintf("%s (%s)", d.Timezone, d.TimezoneFrom))
	} else if d.Stamp != "" {
		parts = append(parts, "zone given by the stamps")
	}
	if d.Stamp != "" {
		parts = append(parts, fmt.Sprintf("stamped at the %s (%s)", d.Stamp, d.StampFrom))
	}
	if d.DateOrder != "" {
		parts = append(parts, fmt.Sprintf("dates %s (%s)", d.DateOrder, d.DateOrderFrom))
	}
	return strings.Join(parts, ", ")
}
