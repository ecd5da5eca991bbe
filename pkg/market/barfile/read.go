// Package barfile reads price bars from the files that vendors and spreadsheets
// write: delimited text, JSON, JSON Lines, Parquet and xlsx, plain or gzipped.
//
// [Find] lists the files, [Read] or [ReadAll] reads them, and [Merge] joins
// their bars by asset. What a file does not state is inferred from its content
// and reported in [Detected]. Where the content allows two readings, the error
// names the setting in [Options] that decides between them.
//
// Intraday bars come out stamped at their open, and daily bars at midnight UTC
// of their date. No bar is imputed, adjusted or dropped for being out of session.
package barfile

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/barfile/internal/table"
)

// Limits. Those on bytes are in package table.
const (
	maxRows      = 100_000_000 // in one file, counting each asset of a wide row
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
	var (
		tables []*sheet
		others []string      // tables that are not bars
		why    *notBarsError // one of them is not
		failed error
		rows   int
	)
	size := sizeOf(r)
	err := table.Each(r, func(t *table.Table) error {
		s := &sheet{table: t, options: o, cal: cal, place: place{src.Name, t.Records}, rowsBefore: rows, size: size}
		if t.Label != "" {
			s.name += "[" + t.Label + "]"
		}
		failed = s.scan()
		if notBars, ok := errors.AsType[*notBarsError](failed); ok {
			if why == nil || s.sampled > 0 && (why.plainly || len(others) == 0) {
				why = notBars
			}
			if failed = nil; t.Label != "" && s.sampled > 0 {
				others = append(others, t.Label)
			}
		} else if failed == nil {
			tables, rows = append(tables, s), rows+s.detected.Rows
		}
		return failed
	})
	switch {
	case failed != nil:
		return nil, failed
	case err != nil:
		return nil, fmt.Errorf("%s: %w", src.Name, err)
	case len(tables) == 0:
		if why == nil {
			why = &notBarsError{fmt.Errorf("%s: the file holds no table of bars; export it again, or remove it", src.Name), true}
		}
		if why.plainly && src.InFolder {
			return &File{Name: src.Name, Warnings: []string{src.Name + ": skipped, since it holds no bars"}}, nil
		}
		return nil, why
	}
	file, err := join(src, tables)
	if err == nil && len(others) > 0 {
		file.Warnings = append(file.Warnings, fmt.Sprintf("%s: skipped %s with no bars (%s)", src.Name, count(len(others), "table"), some(others)))
	}
	return file, err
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

// join finishes the tables of one file and merges them.
func join(src Source, tables []*sheet) (*File, error) {
	file := &File{Name: src.Name}
	var parts []*File
	for _, s := range tables {
		asset := cmp.Or(src.Asset, assetOfPath(src.Name))
		// A lone sheet is often called anything, but JSON gives only symbols.
		if label := s.table.Label; label != "" && s.table.Records {
			asset = label
		} else if len(tables) > 1 {
			asset = cmp.Or(assetOfName(label), asset)
		}
		series, err := s.finish(asset)
		if err != nil {
			return nil, err
		}
		parts = append(parts, &File{Name: s.name, Series: series})
		counted := s.flaws.counts(s.place)
		file.counted, file.Warnings = append(file.counted, counted...), append(file.Warnings, s.warnings...)
		for _, c := range counted {
			file.Warnings = append(file.Warnings, c.String())
		}
	}
	file.Detected = tables[0].detected
	for _, s := range tables[1:] {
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
	return file, nil
}

// ReadAll reads the entries on all cores and returns their files in order. The
// error joins those of the first few files that could not be read; such files are nil.
func ReadAll(entries []Entry, o Options, cal *market.Calendar) ([]*File, error) {
	if err := o.Validate(); err != nil {
		return nil, fmt.Errorf("input.%w", err)
	}
	files, errs := make([]*File, len(entries)), make([]error, len(entries))
	var next atomic.Int64
	var wg sync.WaitGroup
	for range runtime.GOMAXPROCS(0) {
		wg.Go(func() {
			for i := next.Add(1) - 1; i < int64(len(entries)); i = next.Add(1) - 1 {
				files[i], errs[i] = readEntry(entries[i], o, cal)
			}
		})
	}
	wg.Wait()
	const shown = 5
	if errs = slices.DeleteFunc(errs, func(err error) bool { return err == nil }); len(errs) > shown {
		errs = append(errs[:shown], fmt.Errorf("and %s that could not be read", count(len(errs)-shown, "more file")))
	}
	return files, errors.Join(errs...)
}

func readEntry(e Entry, o Options, cal *market.Calendar) (*File, error) {
	f, err := Open(e.Path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	return Read(e.Source, f, o, cal)
}
