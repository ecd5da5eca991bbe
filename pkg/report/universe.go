package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/plot/vg"
)

// A universe shows which assets were in the study in each period.
type universe struct {
	Summary string
	Chart   *chart
	Table   *table
}

// A tenure is the periods in which one asset was in.
type tenure struct {
	asset string
	in    []bool
}

func (t tenure) whole() bool { return !slices.Contains(t.in, false) }
func (t tenure) first() int  { return slices.Index(t.in, true) }

func (t tenure) last() int {
	i := len(t.in) - 1
	for !t.in[i] {
		i--
	}
	return i
}

// newUniverse returns nil if every asset is in throughout.
func newUniverse(periods []string, members [][]string) *universe {
	var all []tenure
	index := map[string]int{}
	for q, assets := range members {
		for _, asset := range assets {
			if _, ok := index[asset]; !ok {
				index[asset], all = len(all), append(all, tenure{asset, make([]bool, len(periods))})
			}
			all[index[asset]].in[q] = true
		}
	}
	changing := where(all, func(t tenure) bool { return !t.whole() })
	if len(changing) == 0 {
		return nil
	}
	slices.SortStableFunc(changing, func(a, b tenure) int { return cmp.Or(a.first()-b.first(), b.last()-a.last()) })
	joined := len(where(changing, func(t tenure) bool { return t.first() > 0 }))
	left := len(where(changing, func(t tenure) bool { return t.last() < len(periods)-1 }))
	return &universe{
		Summary: fmt.Sprintf("Of %s, %s joined after the start and %s left before the end.", plural(len(all), "asset"), count(joined), count(left)),
		Chart:   tenureChart(periods, changing, len(all)-len(changing)),
		Table:   turnoverTable(periods, members, changing),
	}
}

// tenureChart has a named row for each asset that came or went, or counts the
// assets if those are too many to name.
func tenureChart(periods []string, changing []tenure, steady int) *chart {
	c := &chart{Title: "Who was in when", X: namedAxis(periods, 4)}
	var bars [][]point
	add := func(in []bool, bottom, top float64) {
		for from, to := 0, 1; to <= len(in); to++ {
			if to == len(in) || in[to] != in[from] {
				if in[from] {
					bars = append(bars, box(float64(from)-0.5, float64(to)-0.5, bottom, top))
				}
				from = to
			}
		}
	}
	always := slices.Repeat([]bool{true}, len(periods))
	if len(changing) <= maxRows {
		if steady > 0 {
			changing = slices.Insert(slices.Clone(changing), 0, tenure{plural(steady, "other"), always})
		}
		names := make([]string, len(changing))
		for i, t := range changing {
			row := len(changing) - 1 - i
			names[row] = shorten(t.asset, 14)
			add(t.in, float64(row)-0.3, float64(row)+0.3)
		}
		c.Y, c.Height = namedAxis(names, len(names)), 17*len(names)
	} else {
		add(always, 0, float64(steady))
		// Neighbours with the same periods share their bars.
		for from, to := 0, 1; to <= len(changing); to++ {
			if to == len(changing) || !slices.Equal(changing[to].in, changing[from].in) {
				add(changing[from].in, float64(steady+from), float64(steady+to))
				from = to
			}
		}
		c.Y, c.YLabel, c.Height = newAxis(0, float64(steady+len(changing))), "Assets, in order of entry", 260
	}
	c.add("", barPen, bars...)
	return c
}

func turnoverTable(periods []string, members [][]string, changing []tenure) *table {
	noun := periodNoun(periods[0])
	t := &table{Name: "universe", Caption: "The assets in each " + noun, Labels: 2, Head: []string{capital(noun), "Joined", "Left", "Assets"}}
	for q, period := range periods {
		became := func(in bool) string {
			changed := where(changing, func(t tenure) bool { return q > 0 && t.in[q] == in && t.in[q-1] != in })
			return cmp.Or(strings.Join(abridge(each(changed, func(t tenure) string { return t.asset }), 4), ", "), missing)
		}
		t.add(plain(period, became(true), became(false), count(len(members[q]))))
	}
	t.explain("An asset is listed as having left in the first " + noun + " without it.")
	return t
}

func (u *universe) figure() figure {
	return chartsFigure("universe", "", textWidth, vg.Length(50+pointsPerPixel*float64(u.Chart.Height)), u.Chart)
}
