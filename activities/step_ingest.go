package activities

import (
	"context"
	"io"
	"maps"
	"slices"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/dag"
	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/barfile"
	"github.com/topogrid/topogrid/pkg/table"
)

// ingestStep reads a unit's files and stores their bars by period, so
// that a change in one period leaves the others' digests as they were.
type ingestStep struct {
	Files    map[string]dag.Input[[]byte] `json:"file"`
	Sources  map[string]barfile.Source    `json:"source"`
	Input    barfile.Options
	Calendar market.CalendarSpec
	Period   market.Length
}

func periodOut(q market.Period) dag.Output[series] { return dag.Output[series](q.String()) }

func (s ingestStep) Run(ctx context.Context, job *dag.Job) error {
	cal, err := market.NewCalendar(s.Calendar)
	if err != nil {
		return err
	}
	assets, err := s.read(ctx, job, cal)
	if err != nil {
		return err
	}
	return s.save(ctx, job, assets, cal)
}

// A Parsed returns the merged bars of a unit's files, of whose Refs only the
// digests are set, if it has read them with those settings. If not, it returns nil.
type Parsed func(files []File, o barfile.Options, calendar market.CalendarSpec) ([]market.Series, error)

type parsedKey struct{}

// WithParsed returns a context in which ingest steps take their bars from p, and
// parse only the files that it lacks. Planning a study has parsed them once already.
func WithParsed(ctx context.Context, p Parsed) context.Context {
	return context.WithValue(ctx, parsedKey{}, p)
}

func (s ingestStep) read(ctx context.Context, job *dag.Job, cal *market.Calendar) ([]market.Series, error) {
	labels := slices.Sorted(maps.Keys(s.Files))
	if parsed, ok := ctx.Value(parsedKey{}).(Parsed); ok {
		files := each(labels, func(label string) File {
			return File{s.Sources[label], artifact.Ref{Digest: s.Files[label].Digest(job)}}
		})
		if assets, err := parsed(files, s.Input, s.Calendar); assets != nil || err != nil {
			return assets, err
		}
	}
	var files []*barfile.File
	for _, label := range labels {
		err := s.Files[label].Stream(ctx, job, func(r io.Reader) error {
			f, err := barfile.Read(s.Sources[label], r, s.Input, cal)
			files = append(files, f)
			return err
		})
		if err != nil {
			return nil, err
		}
	}
	// The starter has shown these files' warnings, and refused the errors that
	// concern the study. Any other asset in a file is passed over.
	assets, _, err := barfile.Merge(files)
	return assets, err
}

// save stores one blob for each period, and lets go of the assets' bars as it goes.
func (s ingestStep) save(ctx context.Context, job *dag.Job, assets []market.Series, cal *market.Calendar) error {
	byPeriod := map[market.Period]series{}
	for i, asset := range assets {
		periods, err := s.Period.Cut(asset, cal)
		if err != nil && len(assets) == 1 {
			return err
		}
		for q, bars := range periods {
			byPeriod[q] = append(byPeriod[q], bars)
		}
		assets[i].Bars = nil
	}
	for _, q := range slices.Sorted(maps.Keys(byPeriod)) {
		if err := periodOut(q).Save(ctx, job, byPeriod[q]); err != nil {
			return err
		}
	}
	return nil
}

// series is the bars of some assets, one asset after another, as a Parquet table.
type series []market.Series

func (s series) MarshalBinary() ([]byte, error) {
	var rows int
	for _, one := range s {
		rows += len(one.Bars)
	}
	bars, assets, minutes := make([]market.Bar, 0, rows), make([]string, 0, rows), make([]int64, 0, rows)
	for _, one := range s {
		bars = append(bars, one.Bars...)
		for range one.Bars {
			assets, minutes = append(assets, one.Asset), append(minutes, int64(one.Interval))
		}
	}
	field := func(name string, get func(market.Bar) float64) table.Column {
		return table.Floats(name, each(bars, get))
	}
	return table.Table{
		table.Times("time", each(bars, func(b market.Bar) int64 { return b.Time })),
		table.Texts("asset", assets),
		field("open", func(b market.Bar) float64 { return b.Open }),
		field("high", func(b market.Bar) float64 { return b.High }),
		field("low", func(b market.Bar) float64 { return b.Low }),
		field("close", func(b market.Bar) float64 { return b.Close }),
		field("volume", func(b market.Bar) float64 { return b.Volume }),
		table.Ints("minutes", minutes),
	}.MarshalBinary()
}

func (s *series) UnmarshalBinary(data []byte) error {
	var t table.Table
	if err := t.UnmarshalBinary(data); err != nil || t.Len() == 0 {
		return err
	}
	assets, minutes, bars := t.Texts("asset"), t.Ints("minutes"), make([]market.Bar, t.Len())
	o, h, l, c, v := t.Floats("open"), t.Floats("high"), t.Floats("low"), t.Floats("close"), t.Floats("volume")
	*s = nil
	start := 0
	for i, time := range t.Ints("time") {
		bars[i] = market.Bar{Time: time, Open: o[i], High: h[i], Low: l[i], Close: c[i], Volume: v[i]}
		if end := i + 1; end == len(bars) || assets[end] != assets[i] {
			*s = append(*s, market.Series{Asset: assets[i], Interval: market.Timeframe(minutes[i]), Bars: bars[start:end:end]})
			start = end
		}
	}
	return nil
}
