package report

import (
	"fmt"
	"image/color"
	"strings"
)

// A chart holds marks on two axes. The page and the figures both draw it.
type chart struct {
	Title, Gloss, Note string
	XLabel, YLabel     string
	X, Y               axis
	// Height is in pixels of the page, or 0 for the usual one.
	Height int
	// Heat fills the chart, under the layers.
	Heat   *heat
	Layers []layer
	// Only figures have tags.
	tags []tag
}

type point struct{ X, Y float64 }

// A tag names a point.
type tag struct {
	name string
	point
}

// A layer draws paths in one way. One with a Name is in the chart's key.
type layer struct {
	Name string
	pen
	paths [][]point
}

// A pen says how a path is drawn.
type pen struct {
	Shape  shape
	colour color.RGBA
	// Width is that of a line or a dot, in pixels of the page.
	Width float64
}

type shape string

const (
	solid  shape = "solid"
	dashed shape = "dashed"
	dots   shape = "dots"
	area   shape = "area"
)

// The report's colours. Marks that stand together also differ in shape.
var (
	ink    = color.RGBA{0x1d, 0x23, 0x2b, 0xff}
	slate  = color.RGBA{0x5a, 0x64, 0x70, 0xff}
	blue   = color.RGBA{0x17, 0x5a, 0x9e, 0xff}
	sky    = color.RGBA{0xc5, 0xd9, 0xec, 0xff}
	orange = color.RGBA{0xc2, 0x5a, 0x0a, 0xff}
	grey   = color.RGBA{0xcf, 0xd4, 0xda, 0xff}
	pale   = color.RGBA{0xee, 0xf2, 0xf6, 0xff}

	linePen  = pen{solid, blue, 2}
	otherPen = pen{dashed, orange, 2}
	thinPen  = pen{solid, blue, 1}
	zeroPen  = pen{solid, slate, 1}
	guidePen = pen{dashed, ink, 0.8}
	pointPen = pen{dots, blue, 6}
	veilPen  = pen{dots, slate, 2}
	bandPen  = pen{Shape: area, colour: sky}
	barPen   = pen{Shape: area, colour: blue}
)

func (c *chart) add(name string, p pen, paths ...[]point) {
	c.Layers = append(c.Layers, layer{name, p, paths})
}

// addZero draws the line y = 0.
func (c *chart) addZero() { c.add("", zeroPen, []point{{c.X.low, 0}, {c.X.high, 0}}) }

// fitY gives charts one y axis, which holds all their marks.
func fitY(charts ...*chart) {
	var values []float64
	for _, c := range charts {
		for _, l := range c.Layers {
			for _, path := range l.paths {
				values = append(values, each(path, func(p point) float64 { return p.Y })...)
			}
		}
	}
	y := newAxis(values...)
	for _, c := range charts {
		c.Y = y
	}
}

// curve sets values at x = first, first+1 and so on.
func curve(first float64, y []float64) []point {
	points := make([]point, len(y))
	for i, v := range y {
		points[i] = point{first + float64(i), v}
	}
	return points
}

// between returns the outline of the area from one curve to another.
func between(lower, upper []point) []point {
	outline := append([]point{}, upper...)
	for i := range lower {
		outline = append(outline, lower[len(lower)-1-i])
	}
	return outline
}

func box(left, right, bottom, top float64) []point {
	return []point{{left, bottom}, {right, bottom}, {right, top}, {left, top}}
}

// Key returns the layers that have a name.
func (c chart) Key() []layer { return where(c.Layers, func(l layer) bool { return l.Name != "" }) }

// Colour returns the pen's colour, in CSS.
func (p pen) Colour() string { return fmt.Sprintf("#%02x%02x%02x", p.colour.R, p.colour.G, p.colour.B) }

// Path returns a layer as an SVG path, in a box of 1000 by 1000.
func (c chart) Path(l layer) string {
	var d strings.Builder
	for _, path := range l.paths {
		for i, p := range path {
			move := ' '
			if i == 0 || l.Shape == dots {
				move = 'M'
			}
			fmt.Fprintf(&d, "%c%.0f %.0f", move, 1000*c.X.share(p.X), 1000*(1-c.Y.share(p.Y)))
			if l.Shape == dots {
				d.WriteString("h.1") // The round ends of a very short line make a dot.
			}
		}
	}
	return d.String()
}
