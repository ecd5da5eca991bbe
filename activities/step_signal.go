package activities

import (
	"context"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/topogrid/topogrid/activities/internal/align"
	"github.com/topogrid/topogrid/activities/internal/quant"
	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/barfile"
	"github.com/topogrid/topogrid/pkg/signal"
)

// Each kind of signal gives these two outputs for a period and timeframe.
const (
	valuesOut dag.Output[signal.Table] = "values"
	originOut dag.Output[origin]       = "origin"
)

// An origin says where a signal's values came from; see [signal.Profile].
type origin struct {
	Source  string `json:"source"`
	Audit   string `json:"audit"`
	Warning string `json:"warning,omitempty"`
}

// A format says how to read the values that a file or a command gives.
type format struct {
	Reading  align.Reading       `json:"reading"`
	Input    barfile.Options     `json:"input"`
	Calendar market.CalendarSpec `json:"calendar"`
}

// readStep reads a signal's file and stores its rows by period, so that a change
// in one period leaves the others' results as they were.
type readStep struct {
	File    dag.Input[[]byte]
	Name    string
	Format  format
	Periods []market.Period
}

const readingOut dag.Output[align.Reading] = "reading"

func rowsOut(q market.Period) dag.Output[align.Rows] {
	return dag.Output[align.Rows]("rows/" + q.String())
}

func (s readStep) Run(ctx context.Context, job *dag.Job) error {
	var f *align.File
	err := s.File.Stream(ctx, job, func(r io.Reader) (err error) {
		f, err = s.Format.readFile(s.Name, r)
		return err
	})
	if err != nil {
		return err
	}
	for _, q := range s.Periods {
		if err := rowsOut(q).Save(ctx, job, f.Rows.Near(q)); err != nil {
			return err
		}
	}
	return readingOut.Save(ctx, job, f.Reading)
}

func (f format) readFile(name string, r io.Reader) (*align.File, error) {
	cal, err := market.NewCalendar(f.Calendar)
	if err != nil {
		return nil, err
	}
	file, err := align.Read(name, r, f.Input, f.Reading, 0, cal)
	if err != nil {
		return nil, err
	}
	if err := align.CheckVaries(file.Rows.Numbers); err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return file, nil
}

// alignStep lays a signal's file on the bars, each value from the first close at
// which it was known.
type alignStep struct {
	Bars     dag.Input[panel]
	Rows     dag.Input[align.Rows]
	Reading  dag.Input[align.Reading]
	Calendar market.CalendarSpec
}

func (s alignStep) Run(ctx context.Context, job *dag.Job) error {
	cal, err := market.NewCalendar(s.Calendar)
	if err != nil {
		return err
	}
	bars, err := s.Bars.Load(ctx, job)
	if err != nil {
		return err
	}
	rows, err := s.Rows.Load(ctx, job)
	if err != nil {
		return err
	}
	reading, err := s.Reading.Load(ctx, job)
	if err != nil {
		return err
	}
	values, _ := reading.Lay(rows, bars.Panel, cal) // The starter has counted the rows that name no bar.
	from := origin{Source: "a file: " + reading.String(), Audit: "a file cannot be audited for look-ahead"}
	return saveSignal(ctx, job, bars.Panel, values, 0, from, true)
}

// saveSignal stores the values from the bar with index first on. If the signal
// is unaudited, it also looks for the marks of look-ahead.
func saveSignal(ctx context.Context, job *dag.Job, bars *market.Panel, values [][]float64, first int, from origin, unaudited bool) error {
	for i, tiers := range bars.Imputed {
		for t, tier := range tiers {
			if tier == market.Absent {
				values[i][t] = math.NaN()
			}
		}
	}
	if unaudited {
		if from.Warning = quant.Foresight(bars.SessionOpen, bars.ObservedCloses(), values); from.Warning != "" {
			job.Warn(from.Warning)
		}
	}
	own := each(values, func(row []float64) []float64 { return row[first:] })
	if err := valuesOut.Save(ctx, job, signal.Table{Assets: bars.Assets, Times: bars.Times[first:], Values: own}); err != nil {
		return err
	}
	return originOut.Save(ctx, job, from)
}

// seriesStep gives each asset's cell a signal's values as one unbroken series,
// from the first to the last. A missing value becomes the mean of the earlier
// ones, which is no position.
type seriesStep struct {
	Bars   dag.Input[panel]
	Values dag.Input[signal.Table]
	Assets []string
}

func (s seriesStep) Run(ctx context.Context, job *dag.Job) error {
	all, err := s.Bars.Load(ctx, job)
	if err != nil {
		return err
	}
	values, err := s.Values.Load(ctx, job)
	if err != nil {
		return err
	}
	bars := all.Select(s.Assets)
	for i, row := range values.On(bars) {
		from, to := unbreak(row)
		row = row[from:to]
		out := scored{bars.Times[from:to], bars.SessionOpen[from:to], bars.Close[i][from:to], row, row, make([]float64, len(row))}
		if err := scoresOut(s.Assets[i]).Save(ctx, job, out); err != nil {
			return err
		}
	}
	return nil
}

// unbreak fills the holes in row, and returns the span from its first value to its last.
func unbreak(row []float64) (from, to int) {
	from = max(0, slices.IndexFunc(row, func(x float64) bool { return !math.IsNaN(x) }))
	var sum, n float64
	for t := from; t < len(row); t++ {
		if math.IsNaN(row[t]) {
			row[t] = sum / n
		} else {
			sum, n, to = sum+row[t], n+1, t+1
		}
	}
	return from, to
}
