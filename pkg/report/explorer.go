package report

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/topogrid/topogrid/pkg/evidence/verdict"
	"github.com/topogrid/topogrid/pkg/fofr"
)

// explorer is the data from which the page's scripts draw the grid and its cells.
type explorer struct {
	Quarters   []string `json:"quarters"`
	Timeframes []string `json:"timeframes"`
	Variants   []string `json:"variants"`
	Assets     []string `json:"assets"`
	Baselines  []string `json:"baselines"`
	Signals    []string `json:"signals"`
	// Period is the noun for one of Quarters.
	Period string `json:"period"`
	// Cells holds the whole grid by column, and First is the cell to show at the start.
	Cells cellColumns `json:"cells"`
	First int         `json:"first"`
	// Added holds the measures that are not the paper's.
	Added []addedColumn `json:"added,omitempty"`
	// Discovered lists the cells that pass the false discovery rate.
	Discovered []int `json:"discovered"`
	// Errors holds each cause of failure once. The first is empty, and so is the
	// second, which marks a cell that does not exist.
	Errors  []string       `json:"errors"`
	Details map[int]detail `json:"details"`
	// Basis holds the five splines at 101 even points of [0, 1]. They serve both
	// margins of every surface, since the knots scale with the range.
	Basis   [][]float32       `json:"basis"`
	Windows map[string]window `json:"windows"` // by panel
	Prices  map[string]curves `json:"prices"`  // by panel/asset
	Dates   map[string][]date `json:"dates"`   // by panel
	Lineage Lineage           `json:"lineage"`

	peaks map[string]peak // by cell
}

type cellColumns struct {
	Error     []int      `json:"error"`
	Anchors   []int      `json:"anchors"`
	EDF       []float32  `json:"edf"`
	PPaper    []float32  `json:"p_paper"`
	PRobust   []float32  `json:"p_robust"`
	PLjungBox []float32  `json:"p_ljung_box"`
	PPlacebo  []*float64 `json:"p_placebo,omitempty"`
	Delta     []float32  `json:"delta"`
	H50       []float32  `json:"h50"`
	WBar      []float32  `json:"w_bar"`
	U         []float32  `json:"U"`
	HStar     []float32  `json:"h_star"` // 0 with no crossing
}

// An addedColumn has a share, or nil, for each cell.
type addedColumn struct {
	Title   string     `json:"title"`
	Meaning string     `json:"meaning"`
	Values  []*float64 `json:"values"`
}

// A window gives a timeframe's lengths in bars.
type window struct {
	W int `json:"W"`
	H int `json:"H"`
	// Integrals holds ∫ bw(w) dw for each spline.
	Integrals []float64 `json:"integrals"`
}

// A detail is what a cell needs beyond its figures.
type detail struct {
	// Coef holds the surface's coefficients, in ten-thousandths of Scale.
	Coef  []int16 `json:"coef"`
	Scale float32 `json:"scale"`
	// Error holds the standard error of β̄(h) at even points of the horizon.
	Error curves `json:"error"`
	// Zero has a bit for each point of the zero grid at which the band includes 0.
	Zero []byte `json:"zero"`
	// Score holds the mean and the highest score in each stretch of the quarter.
	Score curves `json:"score"`
	// Digests holds those of the score and of the fit.
	Digests [2]string `json:"digests"`

	// Cells share these, so the page holds them apart.
	price curves
	dates []date
	peak  peak
}

// curves holds series on one scale: the bytes 0 to 255 span Low to High.
type curves struct {
	Low    float32  `json:"low"`
	High   float32  `json:"high"`
	Values [][]byte `json:"values"`
}

// A date labels a point of a series, given as a share of its length.
type date struct {
	At    float32 `json:"at"`
	Label string  `json:"label"`
}

// newExplorer takes the judged cells, with the smallest p_robust first.
func newExplorer(in *Input, src Source, ranked []Cell) (*explorer, error) {
	e := &explorer{
		Quarters: in.Quarters, Timeframes: in.Timeframes, Variants: in.Variants, Assets: in.Assets, Lineage: in.Lineage,
		Baselines: in.baselines(), Signals: in.Signals, Period: periodNoun(in.Quarters[0]),
		Details: map[int]detail{}, Windows: map[string]window{}, Prices: map[string]curves{}, Dates: map[string][]date{},
		peaks: map[string]peak{},
	}
	grid, index, err := in.grid()
	if err != nil {
		return nil, err
	}
	e.setCells(grid, in.Evidence.Placebo)
	if e.First = index[in.Cells[0].Path()]; len(ranked) > 0 {
		e.First = index[ranked[0].Path()]
	}
	e.Discovered = each(ranked[:in.Evidence.Discoveries.Discovered], func(c Cell) int { return index[c.Path()] })
	basis := unitBasis(100)
	for i := range basis.RawMatrix().Rows {
		e.Basis = append(e.Basis, each(basis.RawRowView(i), func(v float64) float32 { return float32(v) }))
	}
	chosen, bands := detailed(in.Cells), newBands()
	details, err := inParallel(chosen, func(i int) (detail, error) {
		c := in.Cells[i]
		surface, err := src.Surface(c)
		if err != nil {
			return detail{}, err
		}
		series, err := src.Series(c)
		if err != nil {
			return detail{}, err
		}
		d := detail{
			Error: quantise(bands.netError(surface, e.Windows[c.Panel()].Integrals)), Zero: bands.includeZero(surface),
			dates: dates(series.Times, in.Zone), peak: newPeak(c, series), Digests: [2]string{c.ScoreDigest, c.FitDigest},
		}
		d.setCoef(surface.Coef)
		d.setSeries(series, min(maxPoints, len(series.Score)))
		return d, nil
	})
	if err != nil {
		return nil, err
	}
	for j, d := range details {
		c := in.Cells[chosen[j]]
		e.Details[index[c.Path()]], e.peaks[c.Path()] = d, d.peak
		e.Prices[c.Panel()+"/"+c.Asset], e.Dates[c.Panel()] = d.price, d.dates
	}
	return e, nil
}

// grid returns the cells at their places in the whole grid, with zero values
// where there are none, and each cell's place by its path.
func (in *Input) grid() ([]Cell, map[string]int, error) {
	size, levels := 1, [4]map[string]int{}
	for f, names := range [][]string{in.Quarters, in.Timeframes, in.Variants, in.Assets} {
		size, levels[f] = size*len(names), map[string]int{}
		for i, name := range names {
			levels[f][name] = i
		}
	}
	grid, index := make([]Cell, size), make(map[string]int, len(in.Cells))
	for _, c := range in.Cells {
		place := 0
		for f, name := range []string{c.Quarter, c.Timeframe, c.Variant, c.Asset} {
			level, ok := levels[f][name]
			if !ok {
				return nil, nil, fmt.Errorf("the report got the cell %s, but its grid has no %s", c.Path(), name)
			}
			place = place*len(levels[f]) + level
		}
		grid[place], index[c.Path()] = c, place
	}
	return grid, index, nil
}

func (e *explorer) setCells(grid []Cell, placebo *verdict.Placebo) {
	const noCell = 1
	e.Errors = []string{"", ""}
	causes := map[string]int{"": 0}
	e.Cells.Error = each(grid, func(c Cell) int {
		if c.Asset == "" {
			return noCell
		}
		if _, ok := causes[c.Error]; !ok {
			causes[c.Error], e.Errors = len(e.Errors), append(e.Errors, brief(c.Error))
		}
		if _, ok := e.Windows[c.Panel()]; !ok && c.fitted() {
			e.Windows[c.Panel()] = window{c.W, c.H, lagIntegrals(c.W)}
		}
		return causes[c.Error]
	})
	column := func(get func(Cell) float64) []float32 {
		return each(grid, func(c Cell) float32 {
			shown, _ := strconv.ParseFloat(strconv.FormatFloat(get(c), 'g', 4, 64), 32) // The page shows three digits.
			return float32(shown)
		})
	}
	cells := &e.Cells
	cells.Anchors = each(grid, func(c Cell) int { return c.Anchors })
	cells.EDF = column(func(c Cell) float64 { return c.EDF })
	cells.PPaper = column(func(c Cell) float64 { return shownP(c.PPaper) })
	cells.PRobust = column(func(c Cell) float64 { return shownP(c.PRobust) })
	cells.PLjungBox = column(func(c Cell) float64 { return shownP(c.PLjungBox) })
	cells.Delta = column(func(c Cell) float64 { return c.Delta })
	cells.H50 = column(func(c Cell) float64 { return c.H50 })
	cells.WBar = column(func(c Cell) float64 { return c.WBar })
	cells.U = column(func(c Cell) float64 { return c.U })
	cells.HStar = column(func(c Cell) float64 { return c.HStar })
	for _, m := range measures[paperMeasures:] {
		e.Added = append(e.Added, addedColumn{m.Title, m.Meaning, each(grid, func(c Cell) *float64 { return fourDecimals(m.Of(c.Cell)) })})
	}
	if placebo != nil {
		byPath := map[string]*float64{}
		for _, r := range placebo.ByCell {
			byPath[r.Name] = fourDecimals(&r.P)
		}
		cells.PPlacebo = each(grid, func(c Cell) *float64 { return byPath[c.Path()] })
	}
}

func fourDecimals(x *float64) *float64 {
	if x == nil {
		return nil
	}
	return new(math.Round(1e4**x) / 1e4)
}

// shownP returns 0 for a p-value that the page shows as "< 1e-9".
func shownP(p float64) float64 {
	if p < 1e-9 {
		return 0
	}
	return p
}

func (d *detail) setCoef(coef []float64) {
	scale := max(floats.Norm(coef, math.Inf(1)), math.SmallestNonzeroFloat64)
	d.Scale, d.Coef = float32(scale), each(coef, func(v float64) int16 { return int16(math.Round(1e4 * v / scale)) })
}

func (d *detail) setSeries(s Series, points int) {
	d.Score = quantise(thin(s.Score, points, mean), thin(s.Score, points, floats.Max))
	d.price = quantise(thin(s.Close, points, func(x []float64) float64 { return x[len(x)-1] }))
}

// thin cuts x into n stretches, and returns a summary of each.
func thin(x []float64, n int, summary func([]float64) float64) []float64 {
	thinned := make([]float64, n)
	for i := range thinned {
		thinned[i] = summary(x[i*len(x)/n : (i+1)*len(x)/n])
	}
	return thinned
}

func mean(x []float64) float64 { return floats.Sum(x) / float64(len(x)) }

func quantise(series ...[]float64) curves {
	low, high := slices.Min(each(series, floats.Min)), slices.Max(each(series, floats.Max))
	span := max(high-low, math.SmallestNonzeroFloat64)
	return curves{float32(low), float32(high), each(series, func(x []float64) []byte {
		return each(x, func(v float64) byte { return byte(math.Round(255 * (v - low) / span)) })
	})}
}

func dates(times []int64, zone *time.Location) []date {
	return each([]float32{0, 0.25, 0.5, 0.75, 1}, func(at float32) date {
		return date{at, time.Unix(times[int(at*float32(len(times)-1))], 0).In(zone).Format(dateLayout(times))}
	})
}

// unitBasis returns a margin's splines at n+1 even points, one to a row.
func unitBasis(n int) *mat.Dense {
	basis, _ := fofr.Surface{W: n, H: n}.Bases()
	return basis
}
