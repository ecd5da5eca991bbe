package report

import (
	"image/color"
	"math"
	"slices"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/topogrid/topogrid/pkg/evidence/verdict"
	"github.com/topogrid/topogrid/pkg/factorial"
	"github.com/topogrid/topogrid/pkg/pooled"
	"github.com/topogrid/topogrid/pkg/signal"
)

// plantedBeta is in basis points, at shares of the window and of the horizon.
// Its corners are 12 at the bottom right, −4 at the top left, and 0.
func plantedBeta(w, h float64) float64 { return 12*w*(1-h) - 4*(1-w)*h }

// plantedRow has an effect of 9 ± 2 bp that decays to −3 ± 4, which the second
// kind doubles and the third negates.
func plantedRow() pooled.Row {
	row := pooled.Row{Timeframe: "30m", Tested: true, Critical: 2, RuledOut: 11e-4, PFamily: 0.5}
	for i, k := range kinds {
		scale := []float64{1, 2, -1}[i] * 1e-4
		row.Probes = append(row.Probes,
			pooled.Probe{Kind: k.kind, Hold: 1, Effect: 9 * scale, SE: math.Abs(scale)},
			pooled.Probe{Kind: k.kind, Hold: 2, Effect: 2 * scale, SE: 2 * math.Abs(scale)},
			pooled.Probe{Kind: k.kind, Hold: 4, Effect: -3 * scale, SE: 2 * math.Abs(scale)})
	}
	row.Best = row.Probes[0]
	row.Surface = &pooled.Surface{Lags: []int{0, 5, 15, 20}, Horizons: []int{1, 3, 7, 11}, Critical: 3}
	for _, w := range row.Surface.Lags {
		row.Surface.Beta = append(row.Surface.Beta, each(row.Surface.Horizons, func(h int) float64 { return plantedBeta(float64(w)/20, float64(h-1)/10) / 1e4 }))
		row.Surface.SE = append(row.Surface.SE, slices.Repeat([]float64{1e-4}, 4))
	}
	return row
}

// plantedReport has a known, lopsided value wherever something is drawn.
func plantedReport(t *testing.T) map[string]string {
	f := newFixture(t, []string{"2025Q2", "2025Q3"}, []string{"30m", "60m"}, []string{"I"}, numbered("A", 3), never)
	for i := range f.pool {
		p := &f.pool[i]
		// The splines hold a bilinear surface exactly.
		for k := range p.fit.Surface.Coef {
			p.fit.Surface.Coef[k] = plantedBeta(float64(k/splines)/4, float64(k%splines)/4) / 1e4
		}
		clear(p.fit.Surface.Cov)
		for k := range p.series.Close {
			p.series.Close[k], p.series.Score[k] = 100, 1
			if k < fixtureBars/4 {
				p.series.Close[k], p.series.Score[k] = 140, -3
			}
		}
	}
	for i := range f.Cells {
		f.Cells[i].PPaper, f.Cells[i].PRobust, f.Cells[i].Delta = 0.2, 0.7, 0.9
	}
	f.Cells[5].PRobust = 1e-5
	f.judge()
	f.Evidence.Placebo.Links = []verdict.Range{{Name: "30m", Observed: 4.5, Low: 0.5, High: 1.5}, {Name: "60m", Observed: 1, Low: 2, High: 3}}
	f.Tables.Effects = []factorial.Effect{{Measure: factorial.MeasureDelta, Levels: []factorial.LevelMean{{Level: "30m", Mean: 0.12}, {Level: "60m", Mean: 0.75}}}}
	f.Trainings = []Training{{"I", []float64{9, 2, 2, 2, 2}, 1}}
	f.Members, f.Partial = [][]string{{"A1", "A2"}, {"A1", "A3"}}, [][]string{{"A3"}}
	f.Profiles = []signal.Profile{plantedProfile("I", "30m")}
	f.Evidence.Conclude([]verdict.Signal{{Name: "I", Timeframes: []pooled.Row{plantedRow()}}}, nil, 1)

	p := must(newPage(&f.Input, f))
	lone := ball{X: -80, Y: -70, R: 30, Focus: true, Lines: []line{{0, []ticker{{"LONE", true}}}}}
	rest := ball{X: 50, Y: 60, R: 50, Lines: []line{{0, []ticker{{Name: "REST"}}}}}
	p.Galleries[0].Snapshots = []snapshot{{Title: "Planted", drawing: drawing{Reach: 130, Balls: []ball{lone, rest}, Edges: [][2]ball{{lone, rest}}}}}
	return byName(must(p.files(f)))
}

// wantSurface reads the planted surface's values off the colour bar.
func wantSurface(p picture, W, H float64, bar func(value float64) color.RGBA) {
	p.Helper()
	for _, at := range []point{{0.93, 0.08}, {0.07, 0.92}, {0.93, 0.92}, {0.07, 0.08}, {0.6, 0.3}} {
		p.want("the surface", bar(plantedBeta(at.X, at.Y)), p.x(at.X*W), p.y(1+at.Y*(H-1)))
	}
	if high, low := bar(10), bar(-4); int(high.B)-int(high.R) < 50 || int(low.R)-int(low.B) < 20 {
		p.Errorf("the colour bar has %v at 10 and %v at −4, want blue and orange", high, low)
	}
}

// figureBar reads the colour bar that stands left of the labels in p.
func figureBar(p picture) func(float64) color.RGBA {
	return func(v float64) color.RGBA { return p.at(p.label("bp").Left-8*zoom, p.y(v)) }
}

// pageBar reads the colour bar that lies above the labels in p.
func pageBar(p picture) func(float64) color.RGBA {
	return func(v float64) color.RGBA { return p.at(p.x(v), 4*zoom) }
}

// By eq. (7), the net effect falls in a line from 6W to −2W.
func wantNetEffect(p picture) {
	p.Helper()
	for _, h := range []float64{0.1, 0.9} {
		p.want("the net effect", blue, p.x(1+h*(fixtureH-1)), p.y(fixtureW*(6-8*h)))
	}
}

// By eq. (8), the absolute effect is 2(H − 1) at the oldest lag and 6(H − 1) at the latest.
func wantAbsoluteEffect(p picture) {
	p.Helper()
	p.want("the oldest lag", blue, p.x(0), p.y(2*(fixtureH-1)))
	p.want("the latest lag", blue, p.x(fixtureW), p.y(6*(fixtureH-1)))
}

func wantDecay(p picture, scale float64) {
	p.Helper()
	p.want("an effect whose band excludes 0", orange, p.x(1), p.y(9*scale))
	p.want("an effect whose band includes 0", blue, p.x(4), p.y(-3*scale))
	p.wantNo("the mark of a band that excludes 0", orange, p.x(4), p.y(-3*scale))
	p.want("the band", sky, p.x(2), p.y(5.5*scale))
	p.wantNo("the band", sky, p.x(2)+2*zoom, p.y(7.5*scale))
}

// The band is ±3 bp. β is 7 bp at w = 15, h = 3, and −0.6 bp at w = 5, h = 7.
func wantPooledSurface(p picture, bar func(float64) color.RGBA) {
	p.Helper()
	wantSurface(p, 20, 11, bar)
	p.want("a dot where the band includes 0", slate, p.x(5), p.y(7))
	p.wantNo("a dot", slate, p.x(15), p.y(3))
}

func wantReturns(ic, quantiles, profit picture) {
	ic.Helper()
	ic.want("the IC at 1 bar", blue, ic.x(1), ic.y(3.9))
	ic.wantNo("the IC at 1 bar", blue, ic.x(1), ic.y(-0.6))
	ic.want("the IC at 4 bars", blue, ic.x(4), ic.y(-0.9))
	ic.wantNo("the IC at 4 bars", blue, ic.x(4), ic.y(-1.4))
	quantiles.want("the top quantile", blue, quantiles.x(5), quantiles.y(4.9))
	quantiles.wantNo("the top quantile", blue, quantiles.x(5), quantiles.y(5.5))
	quantiles.want("the bottom quantile", blue, quantiles.x(1), quantiles.y(-1.9))
	quantiles.wantNo("the second quantile", blue, quantiles.x(2), quantiles.y(-1.9))
	// The sessions are the days from 1 April on.
	profit.want("the gross P&L of 5 sessions", blue, profit.label("5 Apr").x(), profit.y(1.5))
	profit.want("the gross P&L of 37", blue, profit.label("7 May").x(), profit.y(3))
	profit.want("the net P&L of 37", orange, profit.label("7 May").x(), profit.y(-0.7))
}

func wantUniverse(p picture) {
	p.Helper()
	first, second := p.label("2025Q2").x(), p.label("2025Q3").x()
	p.want("the asset that left", blue, first, p.label("A2").y())
	p.wantNo("the asset that left", blue, second, p.label("A2").y())
	p.want("the asset that joined", blue, second, p.label("A3").y())
	p.want("the asset as it joined", sky, first, p.label("A3").y())
	p.want("the asset that stayed", blue, second, p.label("1 other").y())
}

func wantFingerprint(p picture) {
	p.Helper()
	p.want("this study's δ", blue, p.x(0.9), p.label("Early share").y())
	p.want("the paper's share of reversals", orange, p.x(0.67)+2*zoom, p.label("Reversals").y())
	p.wantNo("the mirror image of δ", blue, p.x(0.1), p.label("Early share").y())
}

func wantPlacebo(p picture) {
	p.Helper()
	first, second := p.label("30m").y(), p.label("60m").y()
	p.want("the link at 30m", blue, p.x(4.5), first)
	p.want("the link at 60m", blue, p.x(1), second)
	p.want("the range at 30m", grey, p.x(0.6), first)
	p.wantNo("the range at 30m", grey, p.x(1.6), first)
	p.want("the range at 60m", grey, p.x(2.9), second)
}

func wantEffects(p picture) {
	p.Helper()
	p.want("the mean at 30m", blue, p.x(0.12), p.label("30m").y())
	p.want("the mean at 60m", blue, p.x(0.75), p.label("60m").y())
}

// The balls' centres are 130 units apart each way, and the lone one's radius is 30.
func wantGraph(p picture) {
	p.Helper()
	lone, rest := p.label("LONE"), p.label("REST")
	unit := (rest.x() - lone.x()) / 130
	if unit <= 0 || rest.y() < lone.y()+120*unit {
		p.Fatalf("%v is not above and left of %v", lone, rest)
	}
	p.want("the ring of the asset in focus", orange, lone.x()-30*unit, lone.y())
	p.wantNo("a ring of focus", orange, rest.x()+50*unit, rest.y())
}

func TestFiguresShowTheirNumbers(t *testing.T) {
	figures := openFigures(startBrowser(t), t, plantedReport(t))
	checks := map[string]func(picture){
		"surface": func(p picture) {
			wantSurface(p.part(0, 0.31), fixtureW, fixtureH, figureBar(p.part(0.32, 0.4)))
			wantNetEffect(p.part(0.41, 0.7))
			wantAbsoluteEffect(p.part(0.71, 1))
		},
		"tests": func(p picture) {
			p.want("the paper's test", orange, p.x(0.3), p.y(1))
			p.want("the robust test below 0.7", blue, p.x(0.6), p.y(1.0/12))
			p.want("the robust test above 0.7", blue, p.x(0.8), p.y(1))
		},
		"decay-I": func(p picture) {
			for i, scale := range []float64{1, 2, -1} {
				wantDecay(p.part(float64(i)/3, float64(i+1)/3), scale)
			}
		},
		"pooled-surface-I": func(p picture) { wantPooledSurface(p.part(0, 0.85), figureBar(p.part(0.85, 1))) },
		"returns-I": func(p picture) {
			wantReturns(p.part(0, 1.0/3), p.part(1.0/3, 2.0/3), p.part(2.0/3, 1))
		},
		"universe":    wantUniverse,
		"fingerprint": wantFingerprint, "placebo": wantPlacebo, "effects": wantEffects, "graphs": wantGraph,
	}
	for name, check := range checks {
		t.Run(name, func(t *testing.T) { figures.inBothFormats(t, name, check) })
	}
	if drawn := evaluate[int](figures.tab, `document.querySelectorAll("svg").length`); drawn != len(checks) {
		t.Errorf("there are %d figures, and checks for %d", drawn, len(checks))
	}
}

func TestPageShowsItsNumbers(t *testing.T) {
	page, browser := plantedReport(t)["report.html"], startBrowser(t)
	for name, width := range map[string]int64{"desk": 1280, "phone": 390} {
		t.Run(name, func(t *testing.T) {
			b := open(browser, t, page, chromedp.EmulateViewport(width, 900))
			b.unfold()
			chart := func(selector string, nth int) picture { return b.shoot(t, selector+" .chart", nth, ".frame span") }

			for i, scale := range []float64{1, 2, -1} {
				wantDecay(chart("#signals", i), scale)
			}
			wantPooledSurface(chart("#signals", 3), pageBar(b.shoot(t, "#signals .colour-bar", 0, "span")))
			wantReturns(chart("#signals", 4), chart("#signals", 5), chart("#signals", 6))
			wantUniverse(chart("#data", 0))
			if name == "desk" {
				band := b.shoot(t, ".answers .band", 0, "span, .track")
				level := band.labels[0].y()
				band.want("the effect", blue, band.x(9), level)
				band.want("its band", grey, band.x(7.2), level)
				band.wantNo("its band", grey, band.x(6), level)
			}

			wantSurface(chart("#cell", 0), fixtureW, fixtureH, pageBar(b.shoot(t, "#cell .colour-bar", 0, "span")))
			wantNetEffect(chart("#cell", 1))
			wantAbsoluteEffect(chart("#cell", 2))
			price, score := chart("#cell", 3), chart("#cell", 4)
			early, late := score.label("1 Apr").x()+30*zoom, float64(score.pixels.Bounds().Dx()-30*zoom)
			price.want("the early price", ink, early, price.y(140))
			price.want("the late price", ink, late, price.y(100))
			score.want("the early score", blue, early, score.y(-3))
			score.want("the late score", blue, late, score.y(1))

			loss := chart("#training", 0)
			loss.want("the loss as it falls", blue, loss.x(0.125), loss.y(5.5))
			loss.want("the last loss", blue, loss.x(0.9), loss.y(2))

			wantFingerprint(b.shoot(t, ".fingerprint", 0, ".ticks span, tbody tr"))
			wantPlacebo(b.shoot(t, ".links", 0, ".ticks span, tbody th"))
			wantEffects(b.shoot(t, ".effects", 0, ".ticks span, tbody th"))
			wantGraph(b.shoot(t, ".snapshot", 0, "text"))

			// Cell 5 is A3 at 60m.
			grid, key := b.shoot(t, "#heat table", 0, "th"), b.shoot(t, "#legend", 0, "span")
			small := key.at(key.label("p < 0.001").Left+2*zoom, key.label("p < 0.001").y())
			grid.want("the strongest cell", small, grid.label("60m").x()+8*zoom, grid.label("A3").y())
			grid.wantNo("a strong cell", small, grid.label("30m").x()+8*zoom, grid.label("A3").y())
			grid.wantNo("a strong cell", small, grid.label("60m").x()+8*zoom, grid.label("A1").y())
		})
	}
}
