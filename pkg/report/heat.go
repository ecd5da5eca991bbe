package report

import (
	"bytes"
	"encoding/base64"
	"html/template"
	"image"
	"image/color"
	"image/png"
	"math"

	"gonum.org/v1/gonum/mat"
)

// A heat map colours values from orange through white to blue, which all kinds
// of colour vision tell apart.
type heat struct {
	picture *image.Paletted
	// Scale is the axis of the colour bar.
	Scale axis
	Unit  string
}

// shades runs from the lowest value of a heat map to the highest.
var shades = func() color.Palette {
	const steps = 32 // on each side of 0
	var p color.Palette
	for i := -steps; i <= steps; i++ {
		full := blue
		if i < 0 {
			full = orange
		}
		mix := func(c uint8) uint8 { return uint8(math.Round(248 + (float64(c)-248)*math.Abs(float64(i))/steps)) }
		p = append(p, color.RGBA{mix(full.R), mix(full.G), mix(full.B), 0xff})
	}
	return p
}()

// newHeat paints values, whose rows run along x and columns along y. The scale
// holds every value, and reaches ±least.
func newHeat(values *mat.Dense, least float64, unit string) *heat {
	limit := max(mat.Max(values), -mat.Min(values), least, 1e-9)
	digits := 1 - int(math.Floor(math.Log10(limit)))
	limit = math.Ceil(limit*math.Pow10(digits)) / math.Pow10(digits)
	columns, rows := values.Dims()
	h := &heat{picture: image.NewPaletted(image.Rect(0, 0, columns, rows), shades), Unit: unit, Scale: axis{
		-limit, limit, []tick{{-limit, fixed(-limit, max(0, digits))}, {0, "0"}, {limit, fixed(limit, max(0, digits))}},
	}}
	for x := range columns {
		for y, v := range values.RawRowView(x) {
			h.picture.SetColorIndex(x, rows-1-y, uint8(math.Round(h.Scale.share(v)*float64(len(shades)-1))))
		}
	}
	return h
}

// URL returns the picture, for the page.
func (h *heat) URL() (template.URL, error) {
	var data bytes.Buffer
	err := png.Encode(&data, h.picture)
	return template.URL("data:image/png;base64," + base64.StdEncoding.EncodeToString(data.Bytes())), err
}
