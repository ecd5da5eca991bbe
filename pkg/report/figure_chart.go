package report

import (
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// pointsPerPixel turns the page's widths into a figure's.
const pointsPerPixel = 0.7

// colourBarWidth is the room that a colour bar takes, with its labels.
const colourBarWidth = 46

// chartsFigure sets charts side by side, under a title if there is one. At most
// one may be a heat map, since the PDF writer puts two pictures in any order.
func chartsFigure(name, title string, width, height vg.Length, charts ...*chart) figure {
	return figure{name, width, height, func(c draw.Canvas) {
		c = draw.Crop(c, 0, -6, 4, -4)
		if title != "" {
			c.FillText(textStyle(8), vg.Point{X: c.Center().X, Y: c.Max.Y - 4}, label(title))
			c.Max.Y -= 18
		}
		step := c.Size().X
		if slices.ContainsFunc(charts, func(ch *chart) bool { return ch.Heat != nil }) {
			step -= colourBarWidth
		}
		step /= vg.Length(len(charts))
		for _, ch := range charts {
			c.Max.X = c.Min.X + step
			tile, p := draw.Crop(c, 6, -2, 0, 0), ch.plot()
			p.Draw(tile)
			if ch.Heat != nil {
				ch.Heat.drawBar(p.DataCanvas(tile))
				c.Max.X += colourBarWidth
			}
			c.Min.X = c.Max.X
		}
	}}
}

func (c chart) plot() *plot.Plot {
	p := newPlot(c.Title, c.XLabel, c.YLabel)
	if c.Heat != nil {
		p.Add(plotter.NewImage(c.Heat.picture, c.X.low, c.Y.low, c.X.high, c.Y.high))
	}
	for _, l := range c.Layers {
		if p.Add(l); l.Name != "" {
			p.Legend.Add(label(l.Name), l)
		}
	}
	for _, t := range c.tags {
		p.Add(t)
	}
	p.Legend.Top, p.Legend.Left = c.freestCorner()
	p.Legend.YOffs, p.Legend.Padding, p.Legend.ThumbnailWidth = 4, 2, 14
	if p.Legend.Top {
		p.Legend.YOffs = -4
	}
	if p.Legend.Left {
		p.Legend.XOffs = 6
	}
	c.X.apply(&p.X)
	c.Y.apply(&p.Y)
	return p
}

// freestCorner returns the corner with the fewest marks, for the legend.
func (c chart) freestCorner() (top, left bool) {
	var marks [4]int // top left, top right, bottom left, bottom right
	for _, l := range c.Layers {
		for _, p := range slices.Concat(l.paths...) {
			corner := 0
			if c.X.share(p.X) > 0.5 {
				corner++
			}
			if c.Y.share(p.Y) < 0.5 {
				corner += 2
			}
			if math.Abs(c.Y.share(p.Y)-0.5) > 0.2 {
				marks[corner]++
			}
		}
	}
	corner := slices.Index(marks[:], slices.Min(marks[:]))
	return corner < 2, corner%2 == 0
}

// Plot implements [plot.Plotter].
func (l layer) Plot(c draw.Canvas, p *plot.Plot) {
	x, y := p.Transforms(&c)
	for _, path := range l.paths {
		l.trace(c, each(path, func(p point) vg.Point { return vg.Point{X: x(p.X), Y: y(p.Y)} }))
	}
}

// Plot implements [plot.Plotter].
func (t tag) Plot(c draw.Canvas, p *plot.Plot) {
	x, y := p.Transforms(&c)
	at, style := vg.Point{X: x(t.X) + 2, Y: y(t.Y)}, textStyle(7)
	if style.XAlign = draw.XLeft; at.X > c.Center().X {
		at.X, style.XAlign = at.X-4, draw.XRight
	}
	c.FillText(style, at, t.name)
}

// Thumbnail implements [plot.Thumbnailer].
func (l layer) Thumbnail(c *draw.Canvas) {
	middle := c.Center()
	switch l.Shape {
	case area:
		l.trace(*c, []vg.Point{c.Min, {X: c.Max.X, Y: c.Min.Y}, c.Max, {X: c.Min.X, Y: c.Max.Y}})
	case dots:
		l.trace(*c, []vg.Point{middle})
	default:
		l.trace(*c, []vg.Point{{X: c.Min.X, Y: middle.Y}, {X: c.Max.X, Y: middle.Y}})
	}
}

func (p pen) trace(c draw.Canvas, path []vg.Point) {
	width := vg.Length(p.Width * pointsPerPixel)
	switch p.Shape {
	case area:
		c.FillPolygon(p.colour, path)
	case dots:
		for _, at := range path {
			c.DrawGlyphNoClip(draw.GlyphStyle{Color: p.colour, Radius: width / 2, Shape: draw.CircleGlyph{}}, at)
		}
	case dashed:
		c.StrokeLines(draw.LineStyle{Color: p.colour, Width: width, Dashes: []vg.Length{4, 2}}, path)
	case solid:
		c.StrokeLines(draw.LineStyle{Color: p.colour, Width: width}, path)
	}
}

// drawBar draws the colour bar to the right of the map.
func (h *heat) drawBar(beside draw.Canvas) {
	left, right := beside.Max.X+8, beside.Max.X+15
	strip := func(c color.Color, from float64) {
		// Each strip runs to the top, under the next, so that no seam shows.
		y := beside.Y(max(0, from))
		beside.FillPolygon(c, []vg.Point{{X: left, Y: y}, {X: right, Y: y}, {X: right, Y: beside.Max.Y}, {X: left, Y: beside.Max.Y}})
	}
	for i, c := range shades {
		strip(c, (float64(i)-0.5)/float64(len(shades)-1))
	}
	style := textStyle(8)
	style.XAlign = draw.XLeft
	for _, t := range h.Scale.Ticks {
		beside.FillText(style, vg.Point{X: right + 3, Y: beside.Y(h.Scale.share(t.Value))}, t.Label)
	}
	beside.FillText(style, vg.Point{X: right + 3, Y: beside.Y(0.75)}, h.Unit)
}
