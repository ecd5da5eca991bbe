package report

import (
	"fmt"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/plot/vg"

	"github.com/topogrid/topogrid/pkg/fofr"
)

const (
	lagLabel     = "Window w: oldest to latest bar"
	horizonLabel = "Horizon h, bars"
)

// surfaceFigure draws one cell's surface and its two marginal curves, in basis points.
func surfaceFigure(cell Cell, s fofr.Surface) figure {
	byHorizon, byLag := s.Marginals()
	net := marginalChart("Net effect by horizon", horizonLabel, byHorizon, 1)
	net.guide("h50", cell.H50)
	if cell.Crosses {
		net.guide("h*", cell.HStar)
	}
	lag := marginalChart("Absolute effect by lag", lagLabel, byLag, 0)
	lag.guide("mean w", cell.WBar)
	title := fmt.Sprintf("%s, the cell with the smallest robust p-value (%s; the paper’s test: %s)", cell.Path(), pEquals(cell.PRobust), pEquals(cell.PPaper))
	return chartsFigure("surface", title, textWidth, 2.4*vg.Inch, surfaceChart("β(w,h)", s, 0), net, lag)
}

// surfaceChart draws β(w,h) in basis points, on a scale that reaches ±least of them.
func surfaceChart(title string, s fofr.Surface, least float64) *chart {
	basis := unitBasis(80)
	var beta mat.Dense
	beta.Product(basis, mat.NewDense(splines, splines, s.Coef), basis.T())
	beta.Scale(1e4, &beta)
	return &chart{Title: title, XLabel: lagLabel, YLabel: horizonLabel, X: barAxis(0, s.W), Y: barAxis(1, s.H), Heat: newHeat(&beta, least, "bp")}
}

func marginalChart(title, x string, y []float64, first int) *chart {
	c := &chart{Title: title, XLabel: x, YLabel: "bp for a unit of score", X: barAxis(first, first+len(y)-1)}
	floats.Scale(1e4, y)
	c.addZero()
	c.add("", linePen, sample(curve(float64(first), y), maxPoints))
	fitY(c)
	return c
}

// guide marks a value of x, once the y axis is set.
func (c *chart) guide(name string, x float64) {
	c.add("", guidePen, []point{{x, c.Y.low}, {x, c.Y.high}})
	c.tags = append(c.tags, tag{name, point{x, c.Y.value(0.94 - 0.1*float64(len(c.tags)))}})
}
