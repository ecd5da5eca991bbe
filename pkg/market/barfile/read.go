// Package barfile reads price bars from the files that vendors and spreadsheets
// write: delimited text, JSON, JSON Lines, Parquet, Feather and xlsx.
//
// [Find] lists the files. [ReadSet] reads them, joins their bars by asset and
// checks the result; [ReadAll], [Read] and [Merge] are its parts. What the files
// do not state is inferred once for all that share a layout, and reported in
// [Detected]. Where the content allows two readings, the error names the setting
// in [Options] that decides between them.
//
// Intraday bars come out stamped at their open, and daily bars at midnight UTC
// of their date. No bar is imputed or dropped for being out of session.
package barfile

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/topogrid/topogrid/pkg/internal/phrase"
	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/barfile/internal/table"
)

// Limits. Those on bytes are in package table.
const (
	maxRows      = table.MaxRows // in one file, counting each asset of a wide row
	maxStrayRows = 1_000_000
	maxAssets    = 20_000
	maxSymbol    = 64
)

// File is the content of one file.
type File struct {
	Name     string          `json:"name"`
	Series   []market.Series `json:"-"` // sorted by asset
	Detected Detected        `json:"detected"`
	Warnings []string        `json:"warnings,omitempty"`
	// Source is what to give [Read] for the same bars again. It names an asset only if the bars need one.
	Source Source   `json:"source"`
	Assets []string `json:"assets"` // those of Series

	counted []flawCount // what those of Warnings that count rows were made from
}

// Detected says how a file was read. Of a file with several tables, it
// describes the first.
type Detected struct {
	Format      string  `json:"format"`
	Columns     Columns `json:"columns"` // those of the first asset
	ColumnsFrom Basis   `json:"columns_from"`
	Decimal     string  `json:"decimal"`
	Rows        int     `json:"rows"` // that held a bar

	// Naming says how the assets got their names, if no column gives them.
	Naming string `json:"naming,omitempty"`
	// Vendor is set if the layout is known as a vendor's, and Scale if the
	// vendor's prices were divided by it.
	Vendor string  `json:"vendor,omitempty"`
	Scale  float64 `json:"scale,omitempty"`
	// Adjusted is the column of adjusted closes to which the prices were scaled.
	Adjusted string `json:"adjusted,omitempty"`
	// CloseOnly says that the file has no opens, so that each is the close before.
	CloseOnly bool `json:"close_only,omitempty"`

	// Timezone and Stamp are empty for daily bars, Timezone also for stamps
	// that carry their own, and DateOrder for dates that need none.
	Timezone      string `json:"timezone,omitempty"`
	TimezoneFrom  Basis  `json:"timezone_from,omitempty"`
	Stamp         string `json:"stamp,omitempty"`
	StampFrom     Basis  `json:"stamp_from,omitempty"`
	DateOrder     string `json:"date_order,omitempty"`
	DateOrderFrom Basis  `json:"date_order_from,omitempty"`
}

// Basis is the ground on which something was decided.
type Basis string

// The grounds for a decision.
const (
	Declared Basis = "declared" // by the options
	Stated   Basis = "stated"   // by the file, beyond doubt
	Inferred Basis = "inferred" // from the pattern of the bars
	Assumed  Basis = "assumed"  // as the usual case, for want of evidence
)

// Read reads one file. It tells the format from the content. The calendar says
// where sessions fall, which is the evidence for the zone and the stamps.
func Read(src Source, r io.Reader, o Options, cal *market.Calendar) (*File, error) {
	if err := o.Validate(); err != nil {
		return nil, fmt.Errorf("input.%w", err)
	}
	ctx := context.Background()
	d := &draft{src: src}
	d.scan(ctx, r, o, cal, nil)
	if err := settle(ctx, []*draft{d}); err != nil {
		return nil, err
	}
	return d.finish()
}

// A draft is a file whose tables are scanned, but not yet bars.
type draft struct {
	src       Source
	sheets    []*sheet
	others    []string // tables that are not bars
	pathNames bool     // the path names an asset
	err       error
}

func (d *draft) scan(ctx context.Context, r io.Reader, o Options, cal *market.Calendar, shelf *shelf) {
	var (
		why  *notBarsError // one of the other tables is not bars
		rows int
		name = d.src.Name
		size = sizeOf(r)
	)
	err := table.Each(r, func(t *table.Table) error {
		s := &sheet{src: d.src, label: t.Label, options: o, cal: cal, place: place{name, t.Records}, rowsBefore: rows, size: size}
		if t.Label != "" {
			s.name += "[" + t.Label + "]"
		}
		d.err = s.scan(ctx, t)
		if notBars, ok := errors.AsType[*notBarsError](d.err); ok {
			if why == nil || s.sampled > 0 && (why.plainly || len(d.others) == 0) {
				why = notBars
			}
			if d.err = nil; t.Label != "" && s.sampled > 0 {
				d.others = append(d.others, t.Label)
			}
		} else if d.err == nil {
			d.sheets, rows = append(d.sheets, s), rows+s.detected.Rows
			s.settleAlone(shelf)
		}
		return d.err
	})
	switch {
	case d.err != nil:
	case err != nil:
		d.err = fmt.Errorf("%s: %w", name, err)
	case len(d.sheets) > 0:
	case why == nil && !d.src.InFolder:
		d.err = fmt.Errorf("%s: the file holds no table of bars; export it again, or remove it", name)
	case why != nil && (!why.plainly || !d.src.InFolder):
		d.err = why
	}
	if d.err != nil {
		d.sheets = nil
	}
}

// sizeOf returns how many bytes r holds, or 0 if that is unknown.
func sizeOf(r io.Reader) int64 {
	switch r := r.(type) {
	case interface{ Size() int64 }:
		return r.Size()
	case *os.File:
		if info, err := r.Stat(); err == nil {
			return info.Size()
		}
	}
	return 0
}

// failure returns the first reason why the file cannot be read, if there is one yet.
func (d *draft) failure() error {
	if i := slices.IndexFunc(d.sheets, func(s *sheet) bool { return s.err != nil }); i >= 0 {
		return d.sheets[i].err
	}
	return d.err
}

// finish makes bars of the settled tables, and merges them.
func (d *draft) finish() (*File, error) {
	if err := d.failure(); err != nil {
		return nil, err
	}
	file := &File{Name: d.src.Name, Source: d.src}
	if len(d.sheets) == 0 {
		file.Warnings = []string{file.Name + ": skipped, since it holds no bars"}
		return file, nil
	}
	file.Source = Source{Name: d.src.Name, Adjusted: d.src.Adjusted, Settled: encodeReadings(d.sheets)}
	if d.pathNames {
		file.Source.Asset = d.src.Asset
	}
	var parts []*File
	for i, s := range d.sheets {
		series, err := s.finish()
		if err != nil {
			return nil, err
		}
		if s.detected.CloseOnly {
			for _, one := range series {
				chain(one)
			}
		}
		parts = append(parts, &File{Name: s.name, Series: series})
		counted := s.flaws.counts(s.place)
		file.counted, file.Warnings = append(file.counted, counted...), append(file.Warnings, s.warnings...)
		for _, c := range counted {
			file.Warnings = append(file.Warnings, c.String())
		}
		if i == 0 {
			file.Detected = s.detected
			continue
		}
		file.Detected.Rows += s.detected.Rows
		for _, text := range s.detected.inferences() {
			if !slices.Contains(file.Detected.inferences(), text) {
				file.Warnings = append(file.Warnings, s.name+": "+text)
			}
		}
	}
	series, warnings, err := Merge(parts)
	if err != nil {
		return nil, err
	}
	file.Series, file.Warnings = series, append(file.Warnings, warnings...)
	for _, s := range series {
		file.Assets = append(file.Assets, s.Asset)
	}
	if len(d.others) > 0 {
		file.Warnings = append(file.Warnings, fmt.Sprintf("%s: skipped %s with no bars (%s)", file.Name, phrase.Plural(len(d.others), "table"), some(d.others)))
	}
	return file, nil
}
