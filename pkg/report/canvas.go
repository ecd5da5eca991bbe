package report

import (
	"bytes"
	"fmt"
	"image"
	"regexp"
	"strings"

	"golang.org/x/image/font/sfnt"
	fixedpoint "golang.org/x/image/math/fixed"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgpdf"
	"gonum.org/v1/plot/vg/vgsvg"
)

// A figure is drawn once for each format.
type figure struct {
	name          string
	width, height vg.Length
	draw          func(draw.Canvas)
}

var pdfDate = regexp.MustCompile(`/(Creation|Mod)Date \(D:[^)]*\)`)

var svgMends = strings.NewReplacer(
	// Few machines have the font that the layout assumes. Arial has its metrics.
	"font-family:Liberation Sans", "font-family:Liberation Sans,Arial,sans-serif",
	// vgsvg misnames a picture's type, and would keep it square within its axes.
	"data:image/jpg;", "data:image/png;", "<image ", `<image preserveAspectRatio="none" `,
)

func (f figure) files() ([]File, error) {
	var svg, pdf bytes.Buffer
	svgCanvas, pdfCanvas := vgsvg.New(f.width, f.height), mendedPDF{vgpdf.New(f.width, f.height)}
	f.draw(draw.New(svgCanvas))
	f.draw(draw.New(pdfCanvas))
	if _, err := svgCanvas.WriteTo(&svg); err != nil {
		return nil, fmt.Errorf("write %s.svg: %w", f.name, err)
	}
	if _, err := pdfCanvas.WriteTo(&pdf); err != nil {
		return nil, fmt.Errorf("write %s.pdf: %w", f.name, err)
	}
	// Blanks in place of the dates keep the PDF's byte offsets true.
	undated := pdfDate.ReplaceAllFunc(pdf.Bytes(), func(date []byte) []byte { return bytes.Repeat([]byte(" "), len(date)) })
	return []File{{"figures/" + f.name + ".svg", []byte(svgMends.Replace(svg.String()))}, {"figures/" + f.name + ".pdf", undated}}, nil
}

// mendedPDF makes up for two shortcomings of vgpdf.
type mendedPDF struct{ *vgpdf.Canvas }

// DrawImage draws a picture the right way up. vgpdf turns the page over so that
// y runs upwards, and forgets to turn pictures back.
func (c mendedPDF) DrawImage(r vg.Rectangle, picture image.Image) {
	c.Push()
	c.Translate(vg.Point{Y: r.Min.Y + r.Max.Y})
	c.Scale(1, -1)
	c.Canvas.DrawImage(r, picture)
	c.Pop()
}

// FillString draws text as shapes. vgpdf's own text is limited to Windows-1252,
// which has no Greek, and embeds a whole font in each file.
func (c mendedPDF) FillString(face font.Face, pen vg.Point, text string) {
	var buf sfnt.Buffer
	var path vg.Path
	em := fixedpoint.Int26_6(face.Face.UnitsPerEm())
	scale := face.Font.Size / vg.Length(em)
	at := func(p fixedpoint.Point26_6) vg.Point {
		return vg.Point{X: pen.X + scale*vg.Length(p.X), Y: pen.Y - scale*vg.Length(p.Y)}
	}
	for _, r := range text {
		// A rune that the font lacks is drawn as its box, and a bad glyph as a space.
		glyph, _ := face.Face.GlyphIndex(&buf, r)
		segments, _ := face.Face.LoadGlyph(&buf, glyph, em, nil)
		var last vg.Point
		for _, s := range segments {
			switch p := at(s.Args[0]); s.Op {
			case sfnt.SegmentOpMoveTo:
				path.Move(p)
				last = p
			case sfnt.SegmentOpLineTo:
				path.Line(p)
				last = p
			default: // TrueType's curves are quadratic, and PDF's cubic.
				end := at(s.Args[1])
				path.CubeTo(last.Add(p.Sub(last).Scale(2.0/3)), end.Add(p.Sub(end).Scale(2.0/3)), end)
				last = end
			}
		}
		pen.X += face.Width(string(r))
	}
	if len(path) > 0 {
		c.Fill(path)
	}
}
