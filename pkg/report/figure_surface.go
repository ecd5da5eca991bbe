package report

import (
	"fmt"
	"image"
	"image/color"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/topogrid/topogrid/pkg/fofr"
)

// surfaceFigure draws one cell's surface and its two marginal curves, in basis points.
func surfaceFigure(cell Cell, s fofr.Surface) figure {
	byHorizon, byLag := s.Marginals()
	picture, limit := paint(s)
	title := fmt.Sprintf("%s, the cell with the smallest robust p-value (%s; the paper’s test: %s)", cell.Path(), pEquals(cell.PRobust), pEquals(cell.PPaper))
	return figure{"surface", textWidth, 2.4 * vg.Inch, func(c draw.Canvas) {
		surface := newPlot(fmt.Sprintf("β(w,h): orange −, blue +, to %.3g bp", 1e4*limit), "Window w (bars; latest at right)", "Horizon h (bars)")
		surface.Add(plotter.NewImage(picture, 0, 1, float64(s.W), float64(s.H)))
		surface.X.Tick.Marker, surface.Y.Tick.Marker = barTicks(0, s.W), barTicks(1, s.H)

		net := marginalPlot("Net effect by horizon", "Horizon h (bars)", byHorizon, 1)
		mark(net, cell.H50, "h50")
		if cell.Crosses {
			mark(net, cell.HStar, "h*")
		}
		lag := marginalPlot("Absolute effect by lag", "Window w (bars)", byLag, 0)
		mark(lag, cell.WBar, "mean w")

		c.FillText(textStyle(8), vg.Point{X: c.Center().X, Y: c.Max.Y - 8}, label(title))
		tiles := draw.Tiles{Cols: 3, Rows: 1, PadX: 10, PadLeft: 4, PadRight: 8, PadTop: 22, PadBottom: 4}
		for i, p := range []*plot.Plot{surface, net, lag} {
			p.Draw(tiles.At(c, i, 0))
		}
	}}
}

func marginalPlot(title, x string, y []float64, first int) *plot.Plot {
	p := newPlot(title, x, "bp for a unit of score")
	p.X.Tick.Marker = barTicks(first, first+len(y)-1)
	points := make(plotter.XYs, len(y))
	for i, v := range y {
		points[i] = plotter.XY{X: float64(first + i), Y: 1e4 * v}
	}
	p.Add(stroke(draw.LineStyle{Color: grey, Width: 0.8}, plotter.XY{X: points[0].X}, plotter.XY{X: points[len(y)-1].X}),
		stroke(draw.LineStyle{Color: blue, Width: 1.4}, sample(points, maxPoints)...))
	p.Y.Max += 0.15 * 1e4 * floats.Norm(y, math.Inf(1)) // Room for the marks' names.
	return p
}

func barTicks(first, last int) plot.ConstantTicks {
	return each([]int{first, last / 2, last}, func(bar int) plot.Tick { return plot.Tick{Value: float64(bar), Label: count(bar)} })
}

func mark(p *plot.Plot, x float64, name string) {
	style := textStyle(7)
	style.XAlign, style.YAlign = draw.XLeft, draw.YTop
	p.Add(stroke(guideLine, plotter.XY{X: x, Y: p.Y.Min}, plotter.XY{X: x, Y: p.Y.Max}),
		&plotter.Labels{XYs: plotter.XYs{{X: x, Y: p.Y.Max}}, Labels: []string{name}, TextStyle: []draw.TextStyle{style}, Offset: vg.Point{X: 2}})
}

// paint returns the surface as a picture in the page's colours, and the size of
// β that takes the full colour.
func paint(s fofr.Surface) (picture *image.RGBA, limit float64) {
	const steps = 120
	basis := unitBasis(steps)
	var beta mat.Dense
	beta.Product(basis, mat.NewDense(splines, splines, s.Coef), basis.T())
	limit = max(mat.Max(&beta), -mat.Min(&beta))
	picture = image.NewRGBA(image.Rect(0, 0, steps+1, steps+1))
	for w := range steps + 1 {
		for h, v := range beta.RawRowView(w) {
			full := blue
			if v < 0 {
				full = orange
			}
			mix := func(c uint8) uint8 { return uint8(248 + (float64(c)-248)*math.Abs(v)/limit) }
			picture.SetRGBA(w, steps-h, color.RGBA{mix(full.R), mix(full.G), mix(full.B), 0xff})
		}
	}
	return picture, limit
}
