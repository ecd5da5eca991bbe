package report

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/topogrid/topogrid/pkg/diagnose"
	"github.com/topogrid/topogrid/pkg/market"
)

func imputationTable(quarters []Imputation) *table {
	if len(quarters) == 0 {
		return nil
	}
	period := quarters[0].Quarter.Length().Noun()
	t := &table{
		Name: "imputation", Caption: "Bars in each " + period + ", over all assets",
		Head: []string{capital(period), "Dates", "Sessions", "Bar size", "Bars", "Filled", "Carried", "Smoothed", "From peers"},
	}
	for _, q := range quarters {
		var filled market.TierCounts
		for _, a := range q.Assets {
			filled.Carried += a.Filled.Carried
			filled.Smoothed += a.Filled.Smoothed
			filled.Regressed += a.Filled.Regressed
		}
		bars, layout := q.Bars*len(q.Assets), dateLayout([]int64{q.First.Unix(), q.Last.Unix()})
		t.add(plain(q.Quarter.String(), q.First.Format(layout)+"–"+q.Last.Format(layout),
			count(q.Sessions), q.Interval.String(), count(bars), percent(float64(filled.Total())/float64(bars)),
			count(filled.Carried), count(filled.Smoothed), count(filled.Regressed)))
	}
	t.explain("One missing bar carries the last close forward. Two to five come from a Kalman smoother, or are carried where no later bar may be used. More come from a regression on the asset’s peers.")
	return t
}

// coverageTable lists the assets that have gaps, the worst first.
func coverageTable(quarters []Imputation) *table {
	type gaps struct {
		filled     int
		worst      market.Quarter
		worstShare float64
	}
	byAsset, bars := map[string]gaps{}, map[string]int{}
	for _, q := range quarters {
		for _, a := range q.Assets {
			if bars[a.Asset] += q.Bars; a.Filled.Total() == 0 {
				continue
			}
			g := byAsset[a.Asset]
			g.filled += a.Filled.Total()
			if share := float64(a.Filled.Total()) / float64(q.Bars); share > g.worstShare {
				g.worst, g.worstShare = q.Quarter, share
			}
			byAsset[a.Asset] = g
		}
	}
	if len(byAsset) == 0 {
		return nil
	}
	worst := "Worst " + quarters[0].Quarter.Length().Noun()
	t := &table{Name: "coverage", Caption: "Bars filled in, by asset", Head: []string{"Asset", "Filled", "Share", worst, "Its share"}}
	assets := slices.SortedFunc(maps.Keys(byAsset), func(a, b string) int { return cmp.Or(byAsset[b].filled-byAsset[a].filled, cmp.Compare(a, b)) })
	for _, asset := range assets[:min(len(assets), maxRows)] {
		g := byAsset[asset]
		t.add(plain(asset, count(g.filled), percent(float64(g.filled)/float64(bars[asset])), g.worst.String(), percent(g.worstShare)))
	}
	if len(assets) > maxRows {
		t.explain(fmt.Sprintf("These are the %d with the most, of %s assets with gaps.", maxRows, count(len(assets))))
	} else if len(assets) < len(bars) {
		t.explain("The other assets have no gaps.")
	}
	return t
}

// diagnosed names the series that are tested, by their columns in the store.
var diagnosed = [][2]string{
	{"return", "Asset: return"},
	{"M", "Asset: balls that hold it"}, {"I", "Asset: isolated"}, {"D_max", "Asset: largest degree"}, {"D_mean", "Asset: mean degree"},
	{"B", "Market: balls"}, {"Z", "Market: isolated balls"}, {"C", "Market: edges"}, {"mean_degree", "Market: mean degree"},
}

func diagnosticsTable(all []Diagnosis) *table {
	if len(all) == 0 {
		return nil
	}
	t := &table{
		Name: "diagnostics", Caption: "Share of series in which each test rejects at 5%",
		Head: []string{"Series", "Count", "Not normal", "Stationary", "Volatility clusters", "Long memory", "Serial correlation"},
	}
	for _, series := range diagnosed {
		var tested, rejected [5]int
		rows := where(all, func(d Diagnosis) bool { return d.Series == series[0] })
		if len(rows) == 0 {
			continue
		}
		for _, d := range rows {
			var memory *diagnose.Test
			if d.GPH != nil {
				memory = &diagnose.Test{P: d.GPH.P}
			}
			for j, test := range []*diagnose.Test{d.JarqueBera, d.ADF, d.ARCH, memory, d.LjungBox} {
				if test != nil {
					if tested[j]++; test.P < level {
						rejected[j]++
					}
				}
			}
		}
		row := plain(series[1], count(len(rows)), missing, missing, missing, missing, missing)
		for j, n := range tested {
			if n > 0 {
				row[2+j].Text = percent(float64(rejected[j]) / float64(n))
			}
		}
		t.add(row)
	}
	t.explain("The tests are Jarque–Bera, augmented Dickey–Fuller, ARCH-LM, Geweke–Porter-Hudak (two-sided) and Ljung–Box. " +
		"A share leaves out the series that a test cannot be made on, such as constant ones.")
	return t
}

// collapsedKL is the mean KL below which a network ignores its latent variable.
const collapsedKL = 0.01

// lossCharts returns each variant's training curves, on one axis. Networks train
// for different numbers of epochs, so each curve is stretched to the full width.
func lossCharts(variants []string, all []Training) []*chart {
	var charts []*chart
	for _, variant := range variants {
		networks := where(all, func(t Training) bool { return t.Variant == variant && len(t.Loss) > 0 })
		if len(networks) == 0 {
			continue
		}
		kl := each(networks, func(t Training) float64 { return t.MeanKL })
		c := &chart{
			Title: "Variant " + variant, XLabel: "Share of the epochs", YLabel: "Loss", X: newAxis(0, 1),
			Gloss: fmt.Sprintf("%s; mean KL %s to %s.", plural(len(networks), "network"), twoDecimals(slices.Min(kl)), twoDecimals(slices.Max(kl))),
		}
		if n := len(where(kl, func(v float64) bool { return v < collapsedKL })); n > 0 {
			c.Gloss += fmt.Sprintf(" The latent variable collapsed in %s of them.", count(n))
		}
		c.add("", thinPen, each(sample(networks, maxRows), lossCurve)...)
		charts = append(charts, c)
	}
	fitY(charts...)
	return charts
}

func lossCurve(t Training) []point {
	if len(t.Loss) == 1 {
		return []point{{0, t.Loss[0]}, {1, t.Loss[0]}}
	}
	return each(sample(curve(0, t.Loss), 100), func(p point) point { return point{p.X / float64(len(t.Loss)-1), p.Y} })
}
