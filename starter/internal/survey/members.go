package survey

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strings"
	"time"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/topogrid/topogrid/pkg/market"
)

// readMembers reads a CSV file with the columns asset, from and to.
func readMembers(path string) ([]market.Spell, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("universe.file: %w; name a CSV file with the columns asset, from and to", err)
	}
	defer f.Close()
	r := csv.NewReader(transform.NewReader(f, unicode.BOMOverride(transform.Nop)))
	header, _ := r.Read()
	var columns [3]int
	for k, name := range []string{"asset", "from", "to"} {
		columns[k] = slices.IndexFunc(header, func(h string) bool { return strings.EqualFold(strings.TrimSpace(h), name) })
		if columns[k] < 0 {
			return nil, fmt.Errorf("%s:1: no column is named %s; start the file with the line asset,from,to", path, name)
		}
	}
	var spells []market.Spell
	for {
		row, err := r.Read()
		switch {
		case errors.Is(err, io.EOF) && spells == nil:
			return nil, fmt.Errorf("%s lists no members; add rows such as AAPL,2015-03-19, with an empty to for a member that stays", path)
		case errors.Is(err, io.EOF):
			return spells, nil
		case err != nil:
			return nil, fmt.Errorf("%s: %w; give each row all the columns, with an empty to for a member that stays", path, err)
		}
		field := func(k int) string { return strings.TrimSpace(row[columns[k]]) }
		spell := market.Spell{Asset: field(0), From: field(1), To: field(2)}
		if err := spell.Validate(); err != nil {
			line, _ := r.FieldPos(0)
			return nil, fmt.Errorf("%s:%d: %w", path, line, err)
		}
		spells = append(spells, spell)
	}
}

// keepMembers reads the universe's file, and drops the assets that it does not name.
func (d *design) keepMembers(found []string) (err error) {
	if d.members, err = readMembers(d.Universe.File); err != nil {
		return err
	}
	named, due := map[string]bool{}, map[string]bool{}
	for _, s := range d.members {
		named[s.Asset] = true
		if (s.To == "" || s.To >= d.From) && (d.To == "" || s.From <= d.To) {
			due[s.Asset] = true
		}
	}
	strangers := lacking(d.Assets, named)
	if len(strangers) == len(d.Assets) {
		return fmt.Errorf("%s names %s, but the data holds %s; spell the assets alike", d.Universe.File, list(slices.Sorted(maps.Keys(named))), list(d.Assets))
	}
	if len(strangers) > 0 {
		d.notef("left out, since universe.file does not name them: %s", list(strangers))
	}
	if missing := lacking(slices.Sorted(maps.Keys(due)), setOf(found)); len(missing) > 0 {
		d.notef("the data holds no bars of these members: %s; if they are the delisted ones, the results suffer from survivorship bias", list(missing))
	}
	d.Assets = lacking(d.Assets, setOf(strangers))
	return nil
}

// longStudy is the time, a little under three years, in which any real universe loses some members.
const longStudy = 1000 * 24 * time.Hour

// noteSurvivors warns if no asset ever leaves a long study.
func (d *design) noteSurvivors() {
	first, last := market.DataRange(d.coverage, d.calendar)
	from, _ := d.Quarters[0].Dates()
	_, to := d.Quarters[len(d.Quarters)-1].Dates()
	if from, to = max(from, first, d.From), min(to, last); d.To != "" {
		to = min(to, d.To)
	}
	start, _ := time.Parse(time.DateOnly, from)
	end, _ := time.Parse(time.DateOnly, to)
	if end.Sub(start) < longStudy {
		return
	}
	// An asset has left if its bars or its membership stop before the study's last month.
	lately := end.AddDate(0, -1, 0).Format(time.DateOnly)
	stayed := market.Selection{Span: market.Span{Period: market.Whole, From: lately, To: to}, Changing: true, Members: d.members}
	rosters, _, err := stayed.Choose(d.coverage, d.calendar)
	if err == nil && len(lacking(d.Assets, setOf(slices.Concat(rosters[0].Assets, rosters[0].Partial)))) == 0 {
		d.notef("no asset leaves the study from %s to %s, which points to survivorship bias: assets picked with hindsight flatter a signal; "+
			"add the delisted ones, and set `universe: changing` or give universe.file", from, to)
	}
}
