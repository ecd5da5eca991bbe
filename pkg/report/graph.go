package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/topogrid/topogrid/pkg/topology"
)

// A gallery holds the chosen snapshots of one panel.
type gallery struct {
	Panel, Variant string
	Epsilon        float64
	Snapshots      []snapshot
}

// A snapshot is the BallMapper graph of one bar.
type snapshot struct {
	Title, Time, Caption string
	drawing
}

// A peak is the highest score of one cell.
type peak struct {
	Cell
	snapshot int
	score    float64
}

// newGallery draws a panel at its calmest, at its most fragmented, and where
// the given cells score highest.
func newGallery(in *Input, src Source, cells []Cell, known map[string]peak) (gallery, error) {
	m, err := src.Market(cells[0])
	if err != nil {
		return gallery{}, err
	}
	g := gallery{Panel: cells[0].Panel(), Variant: cells[0].Variant, Epsilon: m.Shape.Epsilon}
	add := func(title string, k int, focus string) {
		graph := topology.BallMapper(topology.Cloud(m.Returns, in.Topology, k), m.Shape.Epsilon)
		s := snapshot{
			Title: title, Time: time.Unix(m.Times[k], 0).In(in.Zone).Format("2 Jan 2006, 15:04 MST"),
			Caption: plural(len(graph.Balls), "ball") + ", " + plural(len(graph.Edges), "edge"),
			drawing: layOut(graph, m.Assets, slices.Index(m.Assets, focus)),
		}
		if len(s.Balls) < len(graph.Balls) {
			s.Caption += fmt.Sprintf("; %d balls shown", len(s.Balls))
		}
		g.Snapshots = append(g.Snapshots, s)
	}
	add("Calmest", calmest(m, in.Topology), "")
	add("Most fragmented", mostFragmented(m.Shape), "")

	peaks := make([]peak, len(cells))
	for i, c := range cells {
		var ok bool
		if peaks[i], ok = known[c.Path()]; !ok {
			series, err := src.Series(c)
			if err != nil {
				return gallery{}, err
			}
			peaks[i] = newPeak(c, series)
		}
	}
	slices.SortStableFunc(peaks, func(a, b peak) int { return cmp.Compare(b.score, a.score) })
	top := peaks[0]
	add(fmt.Sprintf("Top score: %s, %.1f", shorten(top.Asset, 12), top.score), top.snapshot, top.Asset)
	if i := slices.IndexFunc(peaks, func(p peak) bool { return p.snapshot != top.snapshot }); i >= 0 {
		add(fmt.Sprintf("Runner-up: %s, %.1f", shorten(peaks[i].Asset, 12), peaks[i].score), peaks[i].snapshot, peaks[i].Asset)
	}
	return g, nil
}

func newPeak(c Cell, s Series) peak {
	k := floats.MaxIdx(s.Score)
	return peak{c, k, s.Score[k]}
}

// calmest returns the snapshot whose points lie closest around their centre.
func calmest(m Market, p topology.Params) int {
	n := float64(len(m.Returns))
	variance := make([]float64, len(m.Returns[0])) // over the assets, by bar
	for t := range variance {
		var sum, squares float64
		for _, r := range m.Returns {
			sum, squares = sum+r[t], squares+r[t]*r[t]
		}
		variance[t] = squares/n - sum*sum/(n*n)
	}
	spread := make([]float64, len(m.Times))
	for k := range spread {
		for j := range p.Dimension {
			spread[k] += variance[k+j*p.Delay]
		}
	}
	return floats.MinIdx(spread)
}

// mostFragmented returns the snapshot with the most balls, and of those the fewest edges.
func mostFragmented(d *topology.Descriptors) int {
	const balls, edges = 0, 2
	best := 0
	for k, now := range d.Market {
		if cmp.Or(cmp.Compare(now[balls], d.Market[best][balls]), cmp.Compare(d.Market[best][edges], now[edges])) > 0 {
			best = k
		}
	}
	return best
}

// A drawing is a graph laid out around the origin, in units of which a line of
// text takes lineHeight.
type drawing struct {
	// Reach is half the side of the square that holds it.
	Reach float64
	Balls []ball
	Edges [][2]ball
}

type ball struct {
	X, Y, R float64
	// Focus marks the balls that hold the asset in question.
	Focus bool
	Lines []line
}

type line struct {
	Y       float64
	Tickers []ticker
}

type ticker struct {
	Name  string
	Focus bool
}

const (
	lineHeight = 13
	charWidth  = 7.4
	ballGap    = 16
)

// layOut sets the balls on a ring, with those that share an edge side by side.
func layOut(g topology.Graph, assets []string, focus int) drawing {
	order := ringOrder(g, focus)
	d := drawing{Reach: 130}
	var around float64
	for _, b := range order {
		d.Balls = append(d.Balls, newBall(g.Balls[b], assets, focus))
		around += d.Balls[len(d.Balls)-1].R + ballGap
	}
	angles, along := make([]float64, len(order)), 0.0
	for i, b := range d.Balls {
		angles[i] = 2 * math.Pi * (along + (b.R+ballGap)/2) / around
		along += b.R + ballGap
	}
	var radius float64 // The least at which no two balls touch.
	for i, a := range d.Balls {
		for j, b := range d.Balls[:i] {
			radius = max(radius, (a.R+b.R+ballGap)/(2*math.Sin((angles[i]-angles[j])/2)))
		}
	}
	var left, right, top, bottom float64
	for i := range d.Balls {
		b := &d.Balls[i]
		sin, cos := math.Sincos(angles[i] - angles[0])
		b.X, b.Y = -radius*cos, -radius*sin
		left, right, top, bottom = min(left, b.X-b.R), max(right, b.X+b.R), min(top, b.Y-b.R), max(bottom, b.Y+b.R)
	}
	for i := range d.Balls {
		b := &d.Balls[i]
		b.X, b.Y = math.Round(b.X-(left+right)/2), math.Round(b.Y-(top+bottom)/2)
	}
	d.Reach = max(d.Reach, math.Ceil(max(right-left, bottom-top)/2)+3)
	for _, e := range g.Edges {
		if i, j := slices.Index(order, e[0]), slices.Index(order, e[1]); i >= 0 && j >= 0 {
			d.Edges = append(d.Edges, [2]ball{d.Balls[i], d.Balls[j]})
		}
	}
	return d
}

// ViewBox returns the drawing's square, in SVG.
func (d drawing) ViewBox() string {
	return fmt.Sprintf("%g %g %g %g", -d.Reach, -d.Reach, 2*d.Reach, 2*d.Reach)
}

// ringOrder picks the balls to show, those of the focus and then the largest,
// and walks them depth first.
func ringOrder(g topology.Graph, focus int) []int {
	weight := func(b int) int {
		if slices.Contains(g.Balls[b], focus) {
			return math.MaxInt
		}
		return len(g.Balls[b])
	}
	shown := make([]int, len(g.Balls))
	for b := range shown {
		shown[b] = b
	}
	slices.SortStableFunc(shown, func(a, b int) int { return cmp.Compare(weight(b), weight(a)) })
	shown = shown[:min(len(shown), maxBalls)]

	var order []int
	var visit func(int)
	visit = func(b int) {
		if slices.Contains(order, b) {
			return
		}
		order = append(order, b)
		for _, next := range shown {
			if slices.Contains(g.Edges, [2]int{min(b, next), max(b, next)}) {
				visit(next)
			}
		}
	}
	for _, b := range shown {
		visit(b)
	}
	return order
}

// newBall returns a ball just large enough for its tickers.
func newBall(members []int, assets []string, focus int) ball {
	b := ball{Focus: slices.Contains(members, focus)}
	var tickers []ticker
	if b.Focus {
		tickers = append(tickers, ticker{shorten(assets[focus], 8), true})
	}
	for _, i := range where(members, func(i int) bool { return i != focus }) {
		tickers = append(tickers, ticker{Name: shorten(assets[i], 8)})
	}
	if len(tickers) > maxTickers {
		tickers = append(tickers[:maxTickers-1], ticker{Name: "+" + count(len(tickers)-maxTickers+1)})
	}
	rows := slices.Collect(slices.Chunk(tickers, 1+min(1, len(tickers)/5)))
	for i, row := range rows {
		y, chars := lineHeight*(float64(i)-float64(len(rows)-1)/2), len(row)/2
		for _, t := range row {
			chars += len([]rune(t.Name))
		}
		b.Lines = append(b.Lines, line{y, row})
		b.R = max(b.R, 20, math.Ceil(math.Hypot(charWidth*float64(chars)/2, math.Abs(y)+lineHeight/2))+3)
	}
	return b
}
