package report

import (
	"image/color"
	"slices"
	"strings"
	"unicode"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// The marks of a dot plot.
var (
	runMark   = draw.GlyphStyle{Color: blue, Radius: 2.8, Shape: draw.CircleGlyph{}}
	paperMark = draw.GlyphStyle{Color: orange, Radius: 3.2, Shape: draw.TriangleGlyph{}}
	flatMark  = draw.GlyphStyle{Color: ink, Radius: 3, Shape: draw.PlusGlyph{}}
	rangeLine = draw.LineStyle{Color: grey, Width: 7}
	errorLine = draw.LineStyle{Color: blue, Width: 0.8}
)

// textWidth is that of an A4 or letter page with usual margins.
const textWidth = 6.3 * vg.Inch

// figures returns the figures for a manuscript.
func (p *page) figures(src Source) ([]figure, error) {
	var all []figure
	for _, s := range p.Parts {
		all = append(all, s.figures()...)
	}
	if p.Universe != nil {
		all = append(all, p.Universe.figure())
	}
	if len(p.ranked) > 0 {
		surface, err := src.Surface(p.ranked[0])
		if err != nil {
			return nil, err
		}
		all = append(all, fingerprintFigure(p.Fingerprint), testsFigure(p.ranked), surfaceFigure(p.ranked[0], surface))
	}
	if len(p.Galleries) > 0 {
		all = append(all, graphsFigure(p.Galleries[0]))
	}
	if len(p.Effects) > 0 {
		all = append(all, effectsFigure(p.Effects))
	}
	if p.Links != nil {
		all = append(all, figure{"placebo", textWidth, vg.Length(60 + 18*len(p.Links.Rows)), func(c draw.Canvas) {
			links := p.Links.plot(rangeLine)
			links.X.Label.Text = "Dots: observed. Bars: the middle 95% of the placebo markets."
			links.Draw(draw.Crop(c, 4, -8, 4, -4))
		}})
	}
	return all, nil
}

func textStyle(size vg.Length) text.Style {
	return text.Style{
		Color: ink, Font: font.Font{Typeface: "Liberation", Variant: "Sans", Size: size},
		XAlign: draw.XCenter, YAlign: draw.YCenter, Handler: plot.DefaultTextHandler,
	}
}

// label returns text that XML admits and the figures' font can show.
func label(s string) string {
	return strings.Map(func(r rune) rune {
		if !unicode.IsPrint(r) {
			return ' '
		}
		return r
	}, strings.NewReplacer("h₅₀", "h50", " w̄/W", "").Replace(s))
}

func newPlot(title, x, y string) *plot.Plot {
	p := plot.New()
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = label(title), x, y
	p.Title.TextStyle.Font, p.Title.Padding, p.Legend.TextStyle.Font = textStyle(9).Font, 4, textStyle(8).Font
	for _, a := range []*plot.Axis{&p.X, &p.Y} {
		a.Label.TextStyle.Font, a.Tick.Label.Font, a.Tick.Length, a.Padding = textStyle(8).Font, textStyle(8).Font, 3, 2
	}
	return p
}

func (a axis) apply(to *plot.Axis) {
	to.Min, to.Max = a.low, a.high
	to.Tick.Marker = plot.ConstantTicks(each(a.Ticks, func(t tick) plot.Tick { return plot.Tick{Value: t.Value, Label: label(t.Label)} }))
}

func stroke(style draw.LineStyle, points ...plotter.XY) *plotter.Line {
	return &plotter.Line{XYs: points, LineStyle: style}
}

// plot draws the rows from the top down, with intervals in the given style.
func (d dotPlot) plot(interval draw.LineStyle) *plot.Plot {
	p := newPlot(d.Title, "", "")
	var labels plot.ConstantTicks
	var y float64
	for i, r := range d.Rows {
		if y--; r.First && i > 0 {
			y -= 0.6
		}
		labels = append(labels, plot.Tick{Value: y, Label: label(r.Label)})
		if r.Low != nil {
			p.Add(stroke(interval, plotter.XY{X: *r.Low, Y: y}, plotter.XY{X: *r.High, Y: y}))
		}
		for j, v := range []*float64{r.Flat, r.Paper, r.Value} {
			if v != nil {
				p.Add(&plotter.Scatter{XYs: plotter.XYs{{X: *v, Y: y}}, GlyphStyle: []draw.GlyphStyle{flatMark, paperMark, runMark}[j]})
			}
		}
	}
	d.apply(&p.X)
	p.Y.Min, p.Y.Max, p.Y.Tick.Marker = y-0.6, -0.4, labels
	p.Y.Color, p.Y.Tick.Color = color.Transparent, color.Transparent
	return p
}

func fingerprintFigure(f fingerprint) figure {
	return figure{"fingerprint", textWidth, 2.2 * vg.Inch, func(c draw.Canvas) {
		p := f.plot(rangeLine)
		p.Draw(draw.Crop(c, 4, -100, 4, -4))
		legend := p.Legend
		legend.Top, legend.Left, legend.Padding = true, true, 4
		legend.Add("This study", &plotter.Scatter{GlyphStyle: runMark})
		legend.Add("Ozimek", &plotter.Scatter{GlyphStyle: paperMark})
		legend.Add("Flat surface", &plotter.Scatter{GlyphStyle: flatMark})
		if f.HasPlacebo {
			legend.Add("Placebo, 95%", stroke(rangeLine))
		}
		legend.Draw(draw.Crop(c, textWidth-84, 0, 0, -10))
	}}
}

// testsFigure draws the distribution of each test's p-values.
func testsFigure(cells []Cell) figure {
	distribution := func(get func(Cell) float64) []point {
		rises := make([]point, len(cells))
		for i, p := range slices.Sorted(slices.Values(each(cells, get))) {
			rises[i] = point{p, float64(i+1) / float64(len(cells))}
		}
		steps := []point{{}}
		for _, p := range append(sample(rises, maxPoints), point{1, 1}) {
			steps = append(steps, point{p.X, steps[len(steps)-1].Y}, p)
		}
		return steps
	}
	c := &chart{XLabel: "Level of the test", YLabel: "Share of cells that reject", X: newAxis(0, 1), Y: newAxis(0, 1)}
	c.add("The paper’s test", otherPen, distribution(func(c Cell) float64 { return c.PPaper }))
	c.add("Robust test", linePen, distribution(func(c Cell) float64 { return c.PRobust }))
	c.add("A valid test, on noise", guidePen, []point{{0, 0}, {1, 1}})
	return chartsFigure("tests", "", 0.6*textWidth, 3*vg.Inch, c)
}

func effectsFigure(plots []dotPlot) figure {
	tiles := draw.Tiles{Cols: 3, Rows: (len(plots) + 2) / 3, PadX: 16, PadY: 12, PadLeft: 4, PadRight: 8, PadTop: 4, PadBottom: 4}
	return figure{"effects", textWidth, vg.Length(tiles.Rows * (56 + 11*len(plots[0].Rows))), func(c draw.Canvas) {
		for i, d := range plots {
			d.plot(errorLine).Draw(tiles.At(c, i%3, i/3))
		}
	}}
}

func graphsFigure(g gallery) figure {
	tiles := draw.Tiles{Cols: 2, Rows: 2, PadX: 8, PadY: 8, PadTop: 4, PadBottom: 4}
	return figure{"graphs", textWidth * 0.8, textWidth * 0.85, func(c draw.Canvas) {
		for i, s := range g.Snapshots {
			tile := tiles.At(c, i%2, i/2)
			tile.FillText(textStyle(9), vg.Point{X: tile.Center().X, Y: tile.Max.Y - 6}, label(s.Title))
			tile.FillText(textStyle(7), vg.Point{X: tile.Center().X, Y: tile.Max.Y - 17}, g.Panel+", "+s.Time)
			s.draw(draw.Crop(tile, 0, 0, 0, -24))
		}
	}}
}

func (d drawing) draw(c draw.Canvas) {
	scale := min(c.Size().X, c.Size().Y) / vg.Length(2*d.Reach)
	at := func(x, y float64) vg.Point {
		return c.Center().Add(vg.Point{X: vg.Length(x), Y: vg.Length(-y)}.Scale(scale))
	}
	for _, e := range d.Edges {
		c.StrokeLines(draw.LineStyle{Color: ink, Width: 0.8}, []vg.Point{at(e[0].X, e[0].Y), at(e[1].X, e[1].Y)})
	}
	for _, b := range d.Balls {
		ring := draw.GlyphStyle{Color: ink, Radius: scale * vg.Length(b.R), Shape: draw.RingGlyph{}}
		if b.Focus {
			ring.Color = orange
		}
		c.DrawGlyphNoClip(draw.GlyphStyle{Color: pale, Radius: ring.Radius, Shape: draw.CircleGlyph{}}, at(b.X, b.Y))
		c.DrawGlyphNoClip(ring, at(b.X, b.Y))
		for _, l := range b.Lines {
			c.FillText(textStyle(11*scale), at(b.X, b.Y+l.Y), label(strings.Join(each(l.Tickers, func(t ticker) string { return t.Name }), " ")))
		}
	}
}
