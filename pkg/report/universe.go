package report

import (
	"cmp"
	"fmt"
	"iter"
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

type presence int

const (
	absent  presence = iota
	partial          // with too few bars for a cell
	present
)

// A tenure gives one asset's presence in each period, and the first and the last that it has.
type tenure struct {
	asset       string
	by          []presence
	first, last int
}

// newUniverse returns nil if every asset is in throughout.
func newUniverse(periods []string, members, inPart [][]string) *universe {
	var all []*tenure
	byAsset := map[string]*tenure{}
	enter := func(lists [][]string, q int, p presence) {
		if q >= len(lists) {
			return
		}
		for _, asset := range lists[q] {
			if byAsset[asset] == nil {
				byAsset[asset] = &tenure{asset: asset, by: make([]presence, len(periods)), first: q}
				all = append(all, byAsset[asset])
			}
			byAsset[asset].by[q], byAsset[asset].last = p, q
		}
	}
	for q := range periods {
		enter(members, q, present)
		enter(inPart, q, partial)
	}
	changing := where(all, func(t *tenure) bool { return slices.Min(t.by) < present })
	if len(changing) == 0 {
		return nil
	}
	slices.SortStableFunc(changing, func(a, b *tenure) int { return cmp.Or(a.first-b.first, slices.Compare(b.by, a.by)) })
	steady := len(all) - len(changing)
	u := &universe{
		Summary: fmt.Sprintf("The study has %s, %s of them throughout.", plural(len(all), "asset"), count(steady)),
		Chart:   tenureChart(periods, changing, steady), Table: membersTable(periods, changing, steady),
	}
	if len(periods) > 1 {
		u.Summary += fmt.Sprintf(" After the first %s, %s joined; before the last, %s left.", periodNoun(periods[0]),
			count(len(where(changing, func(t *tenure) bool { return t.first > 0 }))),
			count(len(where(changing, func(t *tenure) bool { return t.last < len(periods)-1 }))))
	}
	return u
}

// runs yields the start and the end of each stretch of items that are alike.
func runs[T any](items []T, alike func(a, b T) bool) iter.Seq2[int, int] {
	return func(yield func(from, to int) bool) {
		for from, to := 0, 1; to <= len(items); to++ {
			if to == len(items) || !alike(items[from], items[to]) {
				if !yield(from, to) {
					return
				}
				from = to
			}
		}
	}
}

// tenureChart has a named row for each asset that came or went, or counts the
// assets if those are too many to name.
func tenureChart(periods []string, changing []*tenure, steady int) *chart {
	c := &chart{Title: "Who was in when", X: namedAxis(periods, 4)}
	bars := map[presence][][]point{}
	add := func(by []presence, bottom, top float64) {
		for from, to := range runs(by, func(a, b presence) bool { return a == b }) {
			bars[by[from]] = append(bars[by[from]], box(float64(from)-0.5, float64(to)-0.5, bottom, top))
		}
	}
	always := slices.Repeat([]presence{present}, len(periods))
	if len(changing) <= maxRows {
		if steady > 0 {
			changing = slices.Insert(slices.Clone(changing), 0, &tenure{asset: plural(steady, "other"), by: always})
		}
		names := make([]string, len(changing))
		for i, t := range changing {
			row := len(changing) - 1 - i
			names[row] = shorten(t.asset, 14)
			add(t.by, float64(row)-0.3, float64(row)+0.3)
		}
		c.Y, c.Height = namedAxis(names, len(names)), 17*len(names)
	} else {
		add(always, 0, float64(steady))
		for from, to := range runs(changing, func(a, b *tenure) bool { return slices.Equal(a.by, b.by) }) {
			add(changing[from].by, float64(steady+from), float64(steady+to))
		}
		c.Y, c.YLabel, c.Height = newAxis(0, float64(steady+len(changing))), "Assets, in order of entry", 260
	}
	c.add("", barPen, bars[present]...)
	c.add("", bandPen, bars[partial]...)
	if len(bars[partial]) > 0 {
		c.Note = "Pale: in for only part of the " + periodNoun(periods[0]) + "."
	}
	return c
}

func membersTable(periods []string, changing []*tenure, steady int) *table {
	noun := periodNoun(periods[0])
	t := &table{Name: "universe", Caption: "The assets in each " + noun, Labels: 2, Head: []string{capital(noun), "Joined", "Left", "Assets", "In part"}}
	for q, period := range periods {
		names := func(changed func(before, now presence) bool) string {
			some := where(changing, func(t *tenure) bool { return q > 0 && changed(t.by[q-1], t.by[q]) })
			return cmp.Or(strings.Join(abridge(each(some, func(t *tenure) string { return t.asset }), 4), ", "), missing)
		}
		var n [present + 1]int
		for _, t := range changing {
			n[t.by[q]]++
		}
		t.add(plain(period,
			names(func(before, now presence) bool { return before == absent && now != absent }),
			names(func(before, now presence) bool { return before != absent && now == absent }),
			count(steady+n[present]+n[partial]), count(n[partial])))
	}
	t.explain("An asset is listed as having left in the first " + noun + " without it. One that is in for only part of it counts only in the pooled test of a user’s signal.")
	return t
}

func (u *universe) figure() figure {
	return chartsFigure("universe", u.Chart.Note, textWidth, vg.Length(68+pointsPerPixel*float64(u.Chart.Height)), u.Chart)
}
