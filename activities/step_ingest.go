package activities

import (
	"context"
	"io"
	"maps"
	"slices"

	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/barfile"
	"github.com/topogrid/topogrid/pkg/table"
)

// ingestStep reads a unit's files and stores each asset's bars by quarter, so
// that a change in one quarter leaves the others' digests as they were.
type ingestStep struct {
	Files    map[string]dag.Input[[]byte] `json:"file"`
	Sources  map[string]barfile.Source    `json:"source"`
	Input    barfile.Options
	Calendar market.CalendarSpec
}

func quarterOut(asset string, q market.Quarter) dag.Output[series] {
	return dag.Output[series](q.String() + "/" + asset)
}

func (s ingestStep) Run(ctx context.Context, job *dag.Job) error {
	cal, err := market.NewCalendar(s.Calendar)
	if err != nil {
		return err
	}
	var files []*barfile.File
	for _, label := range slices.Sorted(maps.Keys(s.Files)) {
		err := s.Files[label].Stream(ctx, job, func(r io.Reader) error {
			f, err := barfile.Read(s.Sources[label], r, s.Input, cal)
			files = append(files, f)
			return err
		})
		if err != nil {
			return err
		}
	}
	// The starter has shown these files' warnings, and refused the errors that
	// concern the study. Any other asset in a file is passed over.
	assets, _, err := barfile.Merge(files)
	if err != nil {
		return err
	}
	for _, asset := range assets {
		parts, err := market.Partition(asset, cal)
		if err != nil && len(assets) == 1 {
			return err
		}
		for _, part := range parts {
			if err := quarterOut(asset.Asset, part.Quarter).Save(ctx, job, series(part.Series)); err != nil {
				return err
			}
		}
	}
	return nil
}

// series is one asset's bars as a Parquet table.
type series market.Series

func (s series) MarshalBinary() ([]byte, error) {
	field := func(name string, get func(market.Bar) float64) table.Column {
		return table.Floats(name, each(s.Bars, get))
	}
	return table.Table{
		table.Times("time", each(s.Bars, func(b market.Bar) int64 { return b.Time })),
		table.Texts("asset", repeat(s.Asset, len(s.Bars))),
		field("open", func(b market.Bar) float64 { return b.Open }),
		field("high", func(b market.Bar) float64 { return b.High }),
		field("low", func(b market.Bar) float64 { return b.Low }),
		field("close", func(b market.Bar) float64 { return b.Close }),
		field("volume", func(b market.Bar) float64 { return b.Volume }),
		table.Ints("minutes", repeat(int64(s.Interval), len(s.Bars))),
	}.MarshalBinary()
}

func (s *series) UnmarshalBinary(data []byte) error {
	var t table.Table
	if err := t.UnmarshalBinary(data); err != nil || t.Len() == 0 {
		return err
	}
	*s = series{Asset: t.Texts("asset")[0], Interval: market.Timeframe(t.Ints("minutes")[0]), Bars: make([]market.Bar, t.Len())}
	o, h, l, c, v := t.Floats("open"), t.Floats("high"), t.Floats("low"), t.Floats("close"), t.Floats("volume")
	for i, time := range t.Ints("time") {
		s.Bars[i] = market.Bar{Time: time, Open: o[i], High: h[i], Low: l[i], Close: c[i], Volume: v[i]}
	}
	return nil
}
