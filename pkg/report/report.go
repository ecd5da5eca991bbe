// Package report presents a study: as one self-contained HTML page, and as
// figures and LaTeX tables for a manuscript. Equal inputs give equal bytes.
//
// The page is written here, and reads without scripts. Only the grid and the
// view of one cell are drawn in the browser, from the data in explorer.go.
package report

import (
	"context"
	"encoding/json"
	"errors"
	"runtime"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/topogrid/topogrid/pkg/diagnose"
	"github.com/topogrid/topogrid/pkg/evidence/verdict"
	"github.com/topogrid/topogrid/pkg/factorial"
	"github.com/topogrid/topogrid/pkg/fofr"
	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/signal"
	"github.com/topogrid/topogrid/pkg/topology"
)

// Input holds a study's results, but for the bulky ones that a [Source] gives.
type Input struct {
	Name      string
	Synthetic bool
	// Notes say what was found in the data, and what was left out.
	Notes []string
	// StudyFile states every setting.
	StudyFile               string
	WindowDays, HorizonDays float64
	Topology                topology.Params
	// Zone is the exchange's time zone.
	Zone *time.Location

	// CostBps is the cost of a trade that the verdicts allow for.
	CostBps float64

	// Quarters names the periods, whatever their length.
	Quarters, Timeframes, Variants, Assets []string
	// Signals names the variants that are the user's own.
	Signals []string
	// Members holds the assets of each period, and Partial those with bars in only
	// part of it. Both may be nil if the assets never change.
	Members, Partial [][]string
	// Cells holds those of the grid that exist, which may be none. The asset runs
	// fastest and the quarter slowest.
	Cells []Cell
	// Unscored gives the cause for each variant of a panel that has no values, by
	// a path such as 2025Q3/15m/II. It is shown if there are no cells to say so.
	Unscored map[string]string

	Evidence *verdict.Evidence
	Profiles []signal.Profile
	// Tables may be nil if no cell was fitted.
	Tables      *factorial.Tables
	Sweep       Sweep
	Imputations []Imputation
	Diagnoses   []Diagnosis
	Trainings   []Training
	Lineage     Lineage
}

// A Cell is one fit, or the reason why there is none.
type Cell struct {
	factorial.Cell
	Baseline                        bool
	Error                           string
	Anchors                         int
	EDF, PPaper, PRobust, PLjungBox float64
	// ScoreDigest and FitDigest end the cell's [Lineage].
	ScoreDigest, FitDigest string
}

// Panel returns the cell's quarter and timeframe, as in 2025Q3/15m.
func (c Cell) Panel() string { return c.Quarter + "/" + c.Timeframe }

// Path returns the cell's name, as in 2025Q3/15m/II/NVDA.
func (c Cell) Path() string { return c.Panel() + "/" + c.Variant + "/" + c.Asset }

func (c Cell) fitted() bool { return c.Error == "" }

// Lineage holds the digests of what the cells were made from. A step that gave
// no output has an empty one.
type Lineage struct {
	Units    []Unit            `json:"units"`
	Ingest   map[string]string `json:"ingest"`   // by quarter/asset
	Impute   map[string]string `json:"impute"`   // by quarter
	Bars     map[string]string `json:"bars"`     // by panel
	Topology map[string]string `json:"topology"` // by panel
	// Settings holds those that shape a cell, under the keys of the study file.
	Settings json.RawMessage `json:"settings"`
}

// A Unit is a set of files that were read together, with the assets in them.
type Unit struct {
	Assets []string   `json:"assets"`
	Files  []DataFile `json:"files"`
}

// A DataFile is a file of bars.
type DataFile struct {
	Name   string `json:"name"`
	Digest string `json:"digest"`
}

// An Imputation says how one quarter's gaps were filled.
type Imputation struct {
	market.ImputeReport
	// Bars is the length of each asset's series.
	Bars     int
	Interval market.Timeframe
	// First and Last are the times of its ends.
	First, Last time.Time
}

// A Diagnosis holds the tests of one asset's or the market's series in one panel.
type Diagnosis struct {
	Series string
	diagnose.Result
}

// A Training is the record of one network.
type Training struct {
	Variant string
	Loss    []float64 // by epoch
	MeanKL  float64
}

// A Sweep shows how the findings move with the settings named in Keys.
type Sweep struct {
	Keys   []string
	Points []SweepPoint
}

// A SweepPoint holds the findings at one value of each key.
type SweepPoint struct {
	Values                                          []string
	Cells, Fitted, Discovered                       int
	Fingerprint                                     factorial.Fingerprint
	PaperShare, RobustShare, PPlacebo, POutOfSample *float64
	Verdict                                         verdict.Code
	// PFamily is the smallest of the pooled test, or nil if there was none.
	PFamily *float64
}

// A Source gives the results that are too large to hold for a whole grid. It is
// asked only about cells that were fitted, and no more often than the report's
// budget allows. It must be safe for concurrent use.
type Source interface {
	Surface(Cell) (fofr.Surface, error)
	Series(Cell) (Series, error)
	// Market returns the panel that the cell belongs to.
	Market(Cell) (Market, error)
}

// A Series is one cell's data by snapshot.
type Series struct {
	Times        []int64
	Score, Close []float64
}

// A Market holds what a panel's graphs were made from.
type Market struct {
	Assets  []string
	Times   []int64     // by snapshot
	Returns [][]float64 // [asset][bar]
	Shape   *topology.Descriptors
}

// A File is one part of a report. Its name is a path with forward slashes.
type File struct {
	Name string
	Data []byte
}

// Render returns report.html, figures/*.svg, figures/*.pdf and tables/*.tex.
func Render(in *Input, src Source) ([]File, error) {
	if len(in.Quarters)*len(in.Timeframes)*len(in.Variants)*len(in.Assets) == 0 || in.Evidence == nil {
		return nil, errors.New("the report needs the evidence, and at least one quarter, timeframe, variant and asset")
	}
	p, err := newPage(in, src)
	if err != nil {
		return nil, err
	}
	return p.files(src)
}

// judged returns the cells on which the verdict rests: the fitted ones, without
// the baselines unless there is nothing else.
func (in *Input) judged() []Cell {
	fitted := where(in.Cells, Cell.fitted)
	if own := where(fitted, func(c Cell) bool { return !c.Baseline }); len(own) > 0 {
		return own
	}
	return fitted
}

// baselines returns the variants that are there for comparison.
func (in *Input) baselines() []string {
	marked := map[string]bool{}
	for _, c := range in.Cells {
		marked[c.Variant] = c.Baseline
	}
	for _, s := range in.Evidence.Signals {
		marked[s.Name] = s.Baseline
	}
	return where(in.Variants, func(name string) bool { return marked[name] })
}

// scores returns the variants that are neither baselines nor the user's own.
func (in *Input) scores() []string {
	others := slices.Concat(in.baselines(), in.Signals)
	return where(in.Variants, func(name string) bool { return !slices.Contains(others, name) })
}

func where[T any](items []T, keep func(T) bool) []T {
	return slices.DeleteFunc(slices.Clone(items), func(item T) bool { return !keep(item) })
}

// inParallel is like each, on every core.
func inParallel[T, V any](items []T, get func(T) (V, error)) ([]V, error) {
	values := make([]V, len(items))
	g, failed := errgroup.WithContext(context.Background())
	g.SetLimit(runtime.GOMAXPROCS(0))
	for i, item := range items {
		if failed.Err() != nil {
			break
		}
		g.Go(func() (err error) {
			values[i], err = get(item)
			return err
		})
	}
	return values, g.Wait()
}

func each[T, V any](items []T, get func(T) V) []V {
	values := make([]V, len(items))
	for i, item := range items {
		values[i] = get(item)
	}
	return values
}
