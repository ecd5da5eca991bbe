package market

import (
	"errors"
	"fmt"
	"slices"
)

// A Spell is a time during which an asset is a member of the universe.
type Spell struct {
	Asset string `json:"asset"`
	// From and To are its first and last date, as in 2025-07-01. Either may be empty.
	From string `json:"from,omitempty"`
	To   string `json:"to,omitempty"`
}

// Validate reports the first field that is wrong.
func (s Spell) Validate() error {
	if s.Asset == "" {
		return errors.New("asset is empty; name one, or remove the row")
	}
	_, _, err := parseDates(s.From, s.To)
	return err
}

// membership holds the first and last date of each of an asset's spells.
type membership [][2]day

func (m membership) on(d day) bool {
	return slices.ContainsFunc(m, func(spell [2]day) bool { return spell[0] <= d && d <= spell[1] })
}

func memberships(spells []Spell) (map[string]membership, error) {
	byAsset := map[string]membership{}
	for _, s := range spells {
		first, last, err := parseDates(s.From, s.To)
		if err != nil {
			return nil, fmt.Errorf("a spell of %s: %w", s.Asset, err)
		}
		byAsset[s.Asset] = append(byAsset[s.Asset], [2]day{first, last})
	}
	return byAsset, nil
}

// markNonMembers marks Absent the bars from a date on at which an asset with spells is in none.
func markNonMembers(p *Panel, spells []Spell, first day, cal *Calendar) error {
	members, err := memberships(spells)
	if err != nil || len(members) == 0 {
		return err
	}
	for t, opens := range p.SessionOpen {
		d := cal.dayOf(opens)
		for i, asset := range p.Assets {
			if m := members[asset]; m != nil && d >= first && !m.on(d) {
				p.Imputed[i][t] = Absent
			}
		}
	}
	return nil
}
