package barfile

import (
	"cmp"
	"fmt"
	"path"
	"slices"
	"strings"
	"time"
)

// nameAssets names the assets that no table does. The bars say whether 2002.csv
// is named for a year, and the files beside it whether its folder is an asset's.
func nameAssets(drafts []*draft) {
	drafts = slices.DeleteFunc(slices.Clone(drafts), func(d *draft) bool { return len(d.sheets) == 0 })
	selfNamed := map[string]map[string]bool{} // by folder, the symbols in its files' names
	var byFolder []*draft
	for _, d := range drafts {
		name := d.src.Name
		symbol, from := d.span().assetOfPath(name)
		blind, blindFrom := span{}.assetOfPath(name)
		if given := d.sheets[0].vendor.symbolIn(name); given != "" {
			d.src.Asset, from = given, path.Base(name)
		} else if d.src.Asset == "" || symbol != blind || from != blindFrom {
			d.src.Asset = symbol
		}
		if folder := path.Dir(name); from != path.Base(name) {
			byFolder = append(byFolder, d)
		} else if selfNamed[folder] == nil {
			selfNamed[folder] = map[string]bool{d.src.Asset: true}
		} else {
			selfNamed[folder][d.src.Asset] = true
		}
	}
	for _, d := range byFolder {
		base := stem(path.Base(d.src.Name))
		others := selfNamed[path.Dir(d.src.Name)]
		// One name in small letters may be a word such as "latest".
		shared := len(others) > 1
		for other := range others {
			shared = shared || other == strings.ToUpper(other)
		}
		if first := word.FindString(base); shared && !others[d.src.Asset] && len(first) <= 6 && !startsWithDate.MatchString(base) {
			d.src.Asset = first
		}
	}
	for _, d := range drafts {
		d.nameTracks()
	}
}

func (d *draft) span() span {
	const slack = 7 * 24 * 60 * 60
	s := d.sheets[0]
	return span{s.spacing.Step, time.Unix(s.from-slack, 0).UTC().Year(), time.Unix(s.to+slack, 0).UTC().Year()}
}

// nameTracks gives the source's asset, or a table's label, to the tracks that have none.
func (d *draft) nameTracks() {
	for _, s := range d.sheets {
		asset, naming := d.src.Asset, ""
		switch label := (span{}).assetOfName(s.label); {
		case s.label != "" && s.records: // A lone sheet is often called anything, but JSON gives only symbols.
			asset, naming = s.label, "from the JSON document"
		case len(d.sheets) > 1 && s.label != "" && (label != "" || interval.MatchString(s.label) && !d.span().isStep(s.label)):
			asset, naming = cmp.Or(label, s.label), "from the sheets' names"
		}
		if s.identified && !s.reading.byID {
			if len(s.tracks) > 1 {
				s.warn("the column %s has %d values, one after another, which are read as one asset; to keep them apart, name it in input.columns.asset",
					quote(s.detected.Columns.Asset), len(s.tracks))
			}
			s.detected.Columns.Asset = ""
			for _, t := range s.tracks {
				t.asset = ""
			}
		}
		if s.asset == none && s.tracks[0].asset != "" {
			s.detected.Naming = "from the header"
		}
		for _, t := range s.tracks {
			if t.asset != "" {
				continue
			}
			var err error
			if t.asset, err = cleanSymbol(asset); err != nil {
				s.err = s.errorf("%v; name the file after its asset, or add a column headed symbol", err)
			}
			if s.detected.Naming = naming; naming == "" {
				s.detected.Naming, d.pathNames = describeNaming(d.src), true
			}
		}
	}
}

// describeNaming says which part of a path gave its asset, and what was left off.
func describeNaming(src Source) string {
	before, after, found := strings.Cut(stem(path.Base(src.Name)), src.Asset)
	if !found {
		return "from the folder's name"
	}
	var rest []string
	for _, part := range []string{before, after} {
		if part = strings.Trim(part, "-_., "); part != "" {
			rest = append(rest, quote(part))
		}
	}
	if rest == nil {
		return "from the file's name"
	}
	return fmt.Sprintf("from the file's name, without %s", strings.Join(rest, " and "))
}
