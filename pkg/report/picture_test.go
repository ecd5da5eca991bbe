package report

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"image"
	"image/color"
	"image/png"
	"math"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
)

// A picture is a chart as a reader sees it: pixels, and labels. A test finds a
// value's place from the labels of the axes, and so shares nothing with the
// code that drew the chart.
type picture struct {
	*testing.T
	pixels image.Image
	labels []placed
}

// A placed label has its edges in pixels.
type placed struct {
	Text                     string
	Left, Right, Top, Bottom float64
}

func (l placed) x() float64 { return (l.Left + l.Right) / 2 }
func (l placed) y() float64 { return (l.Top + l.Bottom) / 2 }

// zoom is the number of a picture's pixels to one of the page's.
const zoom = 2

// shoot returns the nth element that matches, with the labels that the last selector picks in it.
func (b tab) shoot(t *testing.T, element string, nth int, labels string) picture {
	t.Helper()
	b.T = t
	p := picture{T: t, labels: evaluate[[]placed](b, fmt.Sprintf(`{
		document.querySelector("[data-shot]")?.removeAttribute("data-shot");
		const element = document.querySelectorAll(%q)[%d], range = document.createRange(), zoom = %d;
		element.dataset.shot = "";
		element.scrollIntoView();
		const {x, y} = element.getBoundingClientRect();
		[...element.querySelectorAll(%q)].map(label => {
			// A row of a dot plot is level with its track, wherever its name stands.
			const track = label.matches(".track") ? label : label.querySelector(".track");
			track ? range.selectNode(track) : range.selectNodeContents(label);
			const r = range.getBoundingClientRect();
			return {Text: label.textContent.trim(), Left: zoom * (r.left - x), Right: zoom * (r.right - x), Top: zoom * (r.top - y), Bottom: zoom * (r.bottom - y)};
		})}`, element, nth, zoom, labels))}
	p.pixels = must(png.Decode(bytes.NewReader(must(chromedp.Run(b.ctx, chromedp.ScreenshotScale(chromedp.CSS("[data-shot]"), zoom))))))
	return p
}

// A portfolio shows a report's figures.
type portfolio struct {
	tab
	files map[string]string
}

func openFigures(browser context.Context, t *testing.T, files map[string]string) portfolio {
	page := `<!doctype html><meta charset="utf-8"><link rel="icon" href="data:,"><style>svg {display: block}</style>`
	for name, data := range files {
		if strings.HasSuffix(name, ".svg") {
			_, svg, _ := strings.Cut(data, "<svg")
			page += fmt.Sprintf("<div data-name=%q><svg%s</div>", name, svg)
		}
	}
	return portfolio{open(browser, t, page), files}
}

// inBothFormats checks a figure's SVG, and its PDF. The PDF's text is outlines,
// so it is given the SVG's labels, once it is seen to have the same ink there.
func (f portfolio) inBothFormats(t *testing.T, name string, check func(picture)) {
	svg := f.shoot(t, fmt.Sprintf(`[data-name="figures/%s.svg"] svg`, name), 0, "text")
	t.Run("SVG", func(t *testing.T) { check(picture{t, svg.pixels, svg.labels}) })
	t.Run("PDF", func(t *testing.T) {
		if _, err := exec.LookPath("pdftoppm"); err != nil {
			t.Skip("the PDF figures are not tested: there is no pdftoppm on PATH")
		}
		cmd := exec.CommandContext(t.Context(), "pdftoppm", "-png", "-r", strconv.Itoa(96*zoom))
		cmd.Stdin = strings.NewReader(f.files["figures/"+name+".pdf"])
		pdf := picture{t, must(png.Decode(bytes.NewReader(must(cmd.Output())))), svg.labels}
		for _, l := range svg.labels {
			if got, want := pdf.ink(l), svg.ink(l); got < want/2 || got > 2*want {
				t.Errorf("where the SVG has %q, the PDF has %.2f times its ink", l.Text, got/want)
			}
		}
		check(pdf)
	})
}

func (p picture) ink(l placed) (sum float64) {
	for y := max(0, l.Top); y < min(l.Bottom, float64(p.pixels.Bounds().Dy())); y++ {
		for x := max(0, l.Left); x < min(l.Right, float64(p.pixels.Bounds().Dx())); x++ {
			sum += distance(p.at(x, y), color.RGBA{255, 255, 255, 255})
		}
	}
	return sum
}

// part keeps the labels between two shares of the width.
func (p picture) part(left, right float64) picture {
	size := p.pixels.Bounds().Size()
	p.labels = where(p.labels, func(l placed) bool {
		x := l.x() / float64(size.X)
		return x >= left && x <= right
	})
	return p
}

func (p picture) label(text string) placed {
	p.Helper()
	i := slices.IndexFunc(p.labels, func(l placed) bool { return strings.HasPrefix(l.Text, text) })
	if i < 0 {
		p.Fatalf("there is no label %q among %v", text, p.labels)
	}
	return p.labels[i]
}

func (l placed) value() (float64, bool) {
	v, err := strconv.ParseFloat(strings.NewReplacer("−", "-", ",", "").Replace(l.Text), 64)
	return v, err == nil
}

// x finds a value on the highest row of numbers, and y on the leftmost column.
func (p picture) x(v float64) float64 { return p.place(v, placed.x, placed.y) }
func (p picture) y(v float64) float64 {
	return p.place(v, placed.y, func(l placed) float64 { return l.Right }, func(l placed) float64 { return l.Left })
}

// place finds the first line of numbers that agree in one of the given edges,
// and reads between the two that are nearest to v.
func (p picture) place(v float64, along func(placed) float64, edges ...func(placed) float64) float64 {
	p.Helper()
	numbers := where(p.labels, func(l placed) bool { _, ok := l.value(); return ok })
	value := func(l placed) float64 { v, _ := l.value(); return v }
	for _, edge := range edges {
		for _, first := range slices.SortedFunc(slices.Values(numbers), func(a, b placed) int { return cmp.Compare(edge(a), edge(b)) }) {
			line := where(numbers, func(l placed) bool { return math.Abs(edge(l)-edge(first)) < 2 })
			if len(line) < 2 {
				continue
			}
			slices.SortFunc(line, func(a, b placed) int { return cmp.Compare(math.Abs(value(a)-v), math.Abs(value(b)-v)) })
			a, b := line[0], line[1]
			return along(a) + (along(b)-along(a))*(v-value(a))/(value(b)-value(a))
		}
	}
	p.Fatalf("there is no axis among %v", p.labels)
	return 0
}

func (p picture) at(x, y float64) color.RGBA {
	return color.RGBAModel.Convert(p.pixels.At(int(x), int(y))).(color.RGBA)
}

func distance(a, b color.RGBA) float64 {
	return max(math.Abs(float64(a.R)-float64(b.R)), math.Abs(float64(a.G)-float64(b.G)), math.Abs(float64(a.B)-float64(b.B)))
}

// shows reports whether a colour is found within 2.5 of the page's pixels of a place.
func (p picture) shows(c color.RGBA, x, y float64) bool {
	const reach = 2.5 * zoom
	for dy := -reach; dy <= reach; dy++ {
		for dx := -reach; dx <= reach; dx++ {
			if distance(p.at(x+dx, y+dy), c) <= 12 {
				return true
			}
		}
	}
	return false
}

func (p picture) want(what string, c color.RGBA, x, y float64) {
	p.Helper()
	if !p.shows(c, x, y) {
		p.Errorf("%s: pixel (%.0f, %.0f) is %v, want %v", what, x, y, p.at(x, y), c)
	}
}

func (p picture) wantNo(what string, c color.RGBA, x, y float64) {
	p.Helper()
	if p.shows(c, x, y) {
		p.Errorf("%s is drawn at pixel (%.0f, %.0f)", what, x, y)
	}
}
