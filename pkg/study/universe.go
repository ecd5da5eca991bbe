package study

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/topogrid/topogrid/pkg/market"
)

// Universe says which assets a period uses. In a study file it is `fixed`,
// `changing` or `{file: members.csv}`.
type Universe struct {
	// Changing gives each period the assets that have enough bars in it.
	Changing bool `json:"changing"`
	// File names a table of asset, from, to. It implies Changing.
	File string `json:"file"`
	// Rosters is filled in from the data, for each period of a changing universe.
	Rosters []market.Roster `json:"rosters,omitempty" study:"-"`
}

// Changes reports whether the assets may differ from one period to the next.
func (u Universe) Changes() bool { return u.Changing || u.File != "" }

func parseUniverse(text string) (Universe, error) {
	if text != "fixed" && text != "changing" {
		return Universe{}, fmt.Errorf("cannot read %.40q; write fixed, changing or {file: members.csv}", text)
	}
	return Universe{Changing: text == "changing"}, nil
}

// Roster returns who takes part in a period, once Quarters and Assets are filled in.
func (s Study) Roster(q market.Period) market.Roster {
	if i := slices.IndexFunc(s.Universe.Rosters, func(r market.Roster) bool { return r.Period == q }); i >= 0 {
		return s.Universe.Rosters[i]
	}
	return market.Roster{Period: q, Assets: s.Assets}
}

// In returns the study with only the assets that have enough bars in a period.
// They are those that have scores and cells there.
func (s Study) In(q market.Period) Study {
	s.Assets = s.inOrder(s.Roster(q).Assets)
	return s
}

// TradedIn returns the assets that have any bar in a period, in alphabetical order.
func (s Study) TradedIn(q market.Period) []string {
	r := s.Roster(q)
	return slices.Sorted(slices.Values(slices.Concat(r.Assets, r.Partial)))
}

// inOrder returns some of the study's assets in the study's order.
func (s Study) inOrder(some []string) []string {
	wanted := make(map[string]bool, len(some))
	for _, asset := range some {
		wanted[asset] = true
	}
	return slices.DeleteFunc(slices.Clone(s.Assets), func(asset string) bool { return !wanted[asset] })
}

// Span returns the dates of the study, and how they are cut into periods.
func (s Study) Span() market.Span {
	span := market.Span{Period: s.Period, From: s.From, To: s.To}
	if s.Period == "" && len(s.Quarters) > 0 {
		span.Period = s.Quarters[0].Length()
	}
	return span
}

func (s Study) validatePeriods() error {
	span := s.Span()
	if err := span.Validate(); err != nil {
		return err
	}
	for _, q := range s.Quarters {
		if q.Length() != span.Period {
			return fmt.Errorf("quarters lists %s, which is no %s; list periods of one length, or choose the dates with from and to", q, span.Period.Noun())
		}
	}
	return nil
}

// A Switch is a setting that is on unless it is turned off. In a study file it is true or false.
type Switch uint8

// The positions of a Switch.
const (
	On Switch = iota
	Off
)

// MarshalText implements [encoding.TextMarshaler].
func (s Switch) MarshalText() ([]byte, error) { return strconv.AppendBool(nil, s == On), nil }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (s *Switch) UnmarshalText(text []byte) error {
	on, err := strconv.ParseBool(string(text))
	if err != nil {
		return fmt.Errorf("cannot read %.40q; write true or false", text)
	}
	if *s = Off; on {
		*s = On
	}
	return nil
}

// IsSet reports whether a study file or [Study.Set] gave the setting with a dotted key.
func (s Study) IsSet(key string) bool {
	_, ok := s.places[key]
	return ok
}
